"""Random Prolog programs with cuts, negation and modes, and what the provers say of them against SWI-Prolog.

Most recursive calls take a part of an argument, or get one from a helper that gives the base case back unchanged. So
whether a program stops turns on its cuts, its tests and what is bound.
"""

import random
from contextlib import closing, suppress

from chr2devil.analysis.termination import TerminationClaims
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.frontend.entry_syntax import parse_entries
from chr2devil.frontend.loader import load
from chr2devil.ir.callgraph import CallGraph
from chr2devil.limits import Budget, OutOfTime
from chr2devil.search.nontermination.looping_queries import LoopSearch
from chr2devil.smt.solver import Solver
from differential.compare import LIMITS, QUERIES, Result, first_loop, text_of
from differential.programs import Sample

BOUNDS = (20_000, 30_000_000)
FAMILIES = [["z", "s({})"], ["[]", "[{}|{}]"], ["z", "f({}, {})"], ["z", "s({})", "[]", "[{}|{}]"]]
HELPERS = {
    "less(": "less(z, z).\nless([], []).\nless(s(X), X).\nless([_|X], X).\nless(f(_, X), X).",
    "base(": "base(z).\nbase([]).",
    "same(": "same(X, X).",
    "unless(": "unless(G) :- G, !, fail.\nunless(_).",
    "join(": "join([], L, L).\njoin(z, L, L).\njoin([X|A], B, [X|C]) :- join(A, B, C).\n"
    "join(s(A), B, s(C)) :- join(A, B, C).",
    "turn(": "turn(f(f(A, B), C), f(A, f(B, C))).\nturn(f(A, B), f(A, C)) :- turn(B, C).",
    "copy(": "copy(z, z).\ncopy([], []).\ncopy(s(X), [_|Y]) :- copy(X, Y).\ncopy([_|X], s(Y)) :- copy(X, Y).",
    "show(": "show([]).\nshow([X|T]) :- write(X), show(T).",
}
CONTROL = {
    "negation": ["\\+ {0}", "unless({0})", "\\+ \\+ {0}", "\\+ ( {0}, {1} )", "forall({0}, {1})"],
    "if-then-else": ["( {0} -> {1} ; {2} )", "( {0} *-> {1} ; {2} )", "( {0} -> {1} )", "( {0}, {1} -> true ; {2} )"],
    "disjunction": ["( {0} ; {1} )", "( {0}, ! ; {1} )", "( {0}, !, fail ; true )"],
    "one answer": ["once({0})", "ignore({0})", "call(( {0}, ! ))"],
    # A catch-all would also take the ball by which the oracle ends a run.
    "all answers": ["findall(x, {0}, _)", "catch({0}, error(_, _), true)"],
}


class Clause:
    def __init__(self, pick, shapes, arities, features):
        self.pick, self.shapes, self.arities, self.features = pick, shapes, arities, features
        self.known, self.parts = [], []

    def fresh(self):
        self.known.append(f"V{len(self.known)}")
        return self.known[-1]

    def part(self):
        self.parts.append(self.fresh())
        return self.parts[-1]

    def old(self):
        pool = self.parts * 3 + self.known
        return self.pick.choice(pool) if pool and self.pick.random() < 0.93 else self.shapes[0]

    def structure(self, inner):
        shape = self.pick.choice(self.shapes + self.shapes[1::2])
        return shape.format(*[inner() for _ in range(shape.count("{}"))])

    def pattern(self):
        roll = self.pick.random()
        if roll < 0.08:
            return self.structure(lambda: self.structure(self.part))
        return self.structure(self.part) if roll < 0.55 else self.old() if roll < 0.62 else self.fresh()

    def argument(self):
        roll = self.pick.random()
        return self.structure(self.old) if roll < 0.14 else self.fresh() if roll < 0.24 else self.old()

    def call(self, name=None):
        name = name or self.pick.choice(list(self.arities))
        return f"{name}({', '.join(self.argument() for _ in range(self.arities[name]))})"

    def simple(self):
        pick, x, y = self.pick, self.old(), self.old()
        roll = pick.random()
        if roll < 0.3:
            base = self.shapes[0]
            tests = (
                [f"base({x})"] * 3 + [f"{x} = {base}"] * 3 + [f"{x} == {base}", f"{x} \\= {base}", f"same({x}, {y})"]
            )
            return pick.choice([*tests, f"{x} \\== {y}", f"var({x})", f"nonvar({x})", f"atom({x})", f"{x} \\= {y}"])
        if roll < 0.42:
            return f"{x} = {self.structure(self.part)}"
        if roll < 0.62:
            return f"{pick.choice(['less'] * 5 + ['turn', 'copy', 'same'])}({x}, {self.part()})"
        if roll < 0.68:
            return pick.choice(["join({0}, {1}, {2})", "join({1}, {2}, {0})", "join({0}, {2}, {1})"]).format(
                x, y, self.part()
            )
        if roll < 0.74:
            return pick.choice(["nl", "fail", "true", f"show({x})", f"dif({x}, {self.shapes[0]})"])
        return self.call()

    def goal(self):
        roll = self.pick.random()
        if roll < 0.14:
            self.features.add("prolog: cut")
            return "!"
        if roll < 0.4:
            kind = self.pick.choice([*CONTROL, "negation", "negation"])
            self.features.add(f"prolog: {kind}")
            shape = self.pick.choice(CONTROL[kind])
            return shape.format(*[self.simple() for _ in range(shape.count("{"))])
        return self.simple()

    def text(self, name, is_last):
        pick = self.pick
        head = f"{name}({', '.join(self.pattern() for _ in range(self.arities[name]))})"
        goals = [self.goal() for _ in range(pick.choice([0, 1, 1, 2, 2, 3]))]
        if pick.random() < (0.85 if is_last else 0.2):
            goals.append(self.call(name if pick.random() < 0.75 else None))
        if pick.random() < (0.1 if is_last else 0.4):
            goals.append(pick.choice(["!", "!", "!", self.goal()]))
        return f"{head} :- {', '.join(goals)}." if goals else f"{head}."


def generate(seed):
    """The entry is the first predicate."""
    pick, features = random.Random(f"prolog {seed}"), {"prolog: all"}
    shapes = pick.choice(FAMILIES)
    arities = {name: pick.choice([1, 1, 2, 2, 3]) for name in "pqr"[: pick.choice([1, 1, 2, 2, 3])]}
    lines = [":- style_check(-singleton)."]
    for name in arities:
        count = pick.choice([1, 2, 2, 2, 3])
        lines += [Clause(pick, shapes, arities, features).text(name, at == count - 1) for at in range(count)]
    lines += [clauses for name, clauses in HELPERS.items() if any(name in line for line in lines)]
    modes = [pick.choice(["+", "+", "+", "?", "-", "+list"]) for _ in range(arities["p"])]
    return Sample(seed, "\n".join(lines) + "\n", {"p": shapes}, {"p": modes}, features=frozenset(features))


def random_query(pick, sample):
    shapes = sample.constraints["p"]

    def value(depth, is_ground):
        if depth and pick.random() < 0.8:
            shape = pick.choice(shapes[1::2])
            return shape.format(*[value(depth - 1, is_ground) for _ in range(shape.count("{}"))])
        return pick.choice([*shapes[::2] * 3, "a"] + ["X", "Y", "_"] * (not is_ground))

    def argument(mode):
        if mode == "+list":
            return f"[{', '.join(value(1, False) for _ in range(pick.randrange(4)))}]"
        return "_" if mode == "-" else value(pick.randrange(4), mode == "+")

    return f"p({', '.join(map(argument, sample.modes['p']))})"


def compare(sample, oracle):
    path = oracle.write(sample.files)
    oracle.consult(path)
    program = load(str(path), Budget(LIMITS))
    entries = tuple(parse_entries(f"p({', '.join(sample.modes['p'])})", program))
    proof, loop = theorems(program, entries, is_thorough=sample.seed % 4 == 0)
    result = Result("loops" if loop else "terminates" if proof else "unknown")
    queries = [text_of(loop.query, program)] if loop else []
    for query in queries:
        if (outcome := oracle.run(query, BOUNDS[0], all_answers=True)) != "running":
            result.faults.append(f"proved to loop, but {outcome}: {query}")
    if proof:
        pick = random.Random(sample.seed)
        queries += [random_query(pick, sample) for _ in range(QUERIES)]
        if proof.finite_terms:
            oracle.consult(oracle.write({path.name: f"{sample.text}:- set_prolog_flag(occurs_check, error).\n"}))
        for query in dict.fromkeys(queries):
            if all(oracle.run(query, bound, all_answers=True) == "running" for bound in BOUNDS):
                result.faults.append(f"proved to stop in the modes {sample.modes['p']}, but this runs on: {query}")
                break
    return result


def theorems(program, entries, is_thorough):
    """Both sides are searched, since a loop is the best query to try on a proof. Not all get the thorough search."""
    calls = CallGraph(program)
    with closing(Solver(Budget(LIMITS))) as solver, suppress(OutOfTime):
        prover = TerminationClaims(calls, program.rules, entries, solver, any_context=False)
        loop = first_loop(program, entries, LoopSearch(DevilsRules(calls, LIMITS), entries, solver), solver.budget)
        proof = prover.prove(thorough=False)
        return proof or (prover.prove(thorough=True) if is_thorough or not loop else None), loop
    return None, None
