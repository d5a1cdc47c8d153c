"""Random CHR programs, most of them near the line between stopping and looping, and random queries for them."""

import random
from dataclasses import dataclass, field

from hypothesis import strategies as st

from differential.oracle import MAIN

HELPERS = {
    "down": "down(N, M) :- N > 0, M is N - 1.",
    "tail": "tail([_|T], T).",
    "inner": "inner(s(X), X).\ninner(f(X, _), X).",
    "size": "size([], 0).\nsize([_|T], N) :- size(T, M), N is M + 1.",
    "drop": "drop([X|T], X, T).\ndrop([Y|T], X, [Y|R]) :- drop(T, X, R).",
    "each": "each([]).\neach([X|T]) :- t(X), each(T).",
    "count": "count(N) :- N =< 0, !.\ncount(N) :- n(N), M is N - 1, count(M).",
    "again": "again(X) :- t(X).",
}
# Each argument is meant for numbers (n) or for terms (t).
CONSTRAINTS = {"n": "n", "m": "nn", "t": "t", "u": "tt", "v": "tn", "go": ""}
PATTERNS = ["s({})", "s({})", "[{}|{}]", "f({}, {})", "a", "b", "[]"]
COMPARISONS = ["<", ">", "=<", ">=", "=:=", "=\\=", "<", ">"]
NUMBERS = ["0", "1", "2", "3", "5", "-1", "-2"]


@dataclass(frozen=True)
class Sample:
    """`text` is the main file, and `others` are the files beside it, by name."""

    seed: int
    text: str
    constraints: dict
    modes: dict
    others: dict = field(default_factory=dict)
    features: frozenset = frozenset({"rules: plain"})
    has_side_effects: bool = False  # a query can change what the next one does
    tours: tuple = ()  # queries that pass through all that the program is meant to call

    @property
    def files(self):
        return {MAIN: self.text, **self.others}

    @property
    def listing(self):
        return "".join(f"% {name}\n{text}" for name, text in self.files.items())


class Rule:
    def __init__(self, pick, constraints):
        self.pick, self.constraints = pick, constraints
        self.known = {"n": [], "t": []}
        self.count = 0

    def fresh(self, sort):
        self.count += 1
        self.known[sort].append(f"{sort.upper()}{self.count}")
        return self.known[sort][-1]

    def old(self, sort):
        if self.known[sort] and self.pick.random() < 0.92:
            return self.pick.choice(self.known[sort][-3:] + self.known[sort])
        return self.pick.choice(NUMBERS if sort == "n" else ["a", "b", "[]"])

    def structure(self, part):
        shape = self.pick.choice(PATTERNS)
        return shape.format(*[part("t") for _ in range(shape.count("{}"))])

    def pattern(self, sort):
        roll = self.pick.random()
        if roll < 0.2 and self.known[sort]:
            return self.pick.choice(self.known[sort])
        if sort == "n":
            return self.pick.choice(NUMBERS[:3]) if roll < 0.3 else self.fresh(sort)
        return self.structure(self.fresh) if roll < 0.6 else self.fresh(sort)

    def argument(self, sort):
        roll = self.pick.random()
        if sort == "n":
            return f"{self.old(sort)} - 1" if roll < 0.04 else self.old(sort)
        return self.structure(self.old) if roll < 0.15 else self.fresh(sort) if roll < 0.22 else self.old(sort)

    def constraint(self, part, name=None):
        name = name or self.pick.choice(list(self.constraints))
        args = [part(sort) for sort in self.constraints[name]]
        return f"{name}({', '.join(args)})" if args else name

    def expression(self):
        x, y = self.old("n"), self.old("n")
        shapes = [f"{x} - 1"] * 4 + [f"{x} + 1", f"{x} - {y}", f"{x} + {y}", f"{x} - 2", f"{x} // 2", f"{x} div 2"]
        shapes += [
            f"{x} mod 3",
            f"{x} rem {y}",
            f"{x} mod {y}",
            f"0 - {x}",
            f"min({x}, {y})",
            f"abs({x}) - 1",
            f"{x} / 2",
        ]
        return self.pick.choice(shapes)

    def test(self):
        pick = self.pick
        if self.known["n"] and (not self.known["t"] or pick.random() < 0.7):
            x, y = pick.choice(self.known["n"]), pick.choice([self.old("n"), "0", "0", "3"])
            return pick.choice(
                [f"{x} {pick.choice(COMPARISONS)} {y}"] * 7 + [f"{x} > 0"] * 4 + [f"integer({x})", f"{x} \\== {y}"]
            )
        x, y = self.old("t"), self.old("t")
        simple = [
            f"{x} \\== {y}",
            f"{x} == {y}",
            f"{x} \\= {y}",
            f"{x} @< {y}",
            f"var({x})",
            f"nonvar({x})",
            f"ground({x})",
        ]
        return pick.choice([*simple, f"atom({x})", f"\\+ {x} = a"])

    def binder(self):
        """A goal that gives a value to a new variable, or binds an old one."""
        pick = self.pick
        if self.known["n"] and (not self.known["t"] or pick.random() < 0.6):
            value, old = self.expression(), self.old("n")
            return f"{self.fresh('n')} is {value}" if pick.random() < 0.9 else f"down({old}, {self.fresh('n')})"
        x, kind = self.old("t"), pick.randrange(10)
        if kind < 4:
            return f"{x} = {self.old('t') if kind == 0 else self.structure(self.fresh)}"
        if kind < 6:
            return f"{pick.choice(['tail', 'inner'])}({x}, {self.fresh('t')})"
        if kind < 8:
            return f"{pick.choice(['drop({0}, {1}, {2})', 'select({1}, {0}, {2})'])}".format(
                x, self.fresh("t"), self.fresh("t")
            )
        return (
            f"member({self.fresh('t')}, {x})"
            if kind == 8
            else f"{pick.choice(['size', 'length'])}({x}, {self.fresh('n')})"
        )

    def post(self, names):
        roll = self.pick.random()
        if roll < 0.08 and "t" in self.constraints:
            return self.pick.choice(["each({})", "again({})", "maplist(t, {})", "call(t, {})"]).format(self.old("t"))
        if roll < 0.12 and "n" in self.constraints:
            return f"count({self.old('n')})"
        return self.constraint(self.argument, self.pick.choice(names) if roll < 0.7 else None)

    def branch(self, names):
        before = {sort: list(row) for sort, row in self.known.items()}
        text = self.body(names, False)
        self.known = before
        return text

    def body(self, names, branches=True):
        pick = self.pick
        goals = [self.binder() for _ in range(pick.choice([0, 1, 1, 1, 2]))]
        goals += [self.post(names) for _ in range(pick.choice([0, 1, 1, 1, 1, 2]))]
        if branches and pick.random() < 0.15:
            shape = pick.choice(["( {} -> {} ; {} )"] * 3 + ["( {}, {} ; {} )", "\\+ ( {}, {} ), {}"])
            goals.append(shape.format(self.test(), self.branch(names), self.branch(names)))
        if pick.random() < 0.08:
            goals.append(pick.choice([self.test, self.binder])())
        return ", ".join(goals) or "true"

    def text(self):
        pick = self.pick
        names = [pick.choice(list(self.constraints)) for _ in range(pick.choice([1, 1, 1, 2, 2, 2, 3]))]
        heads = [self.constraint(self.pattern, name) + " # passive" * (pick.random() < 0.04) for name in names]
        tests = [self.binder() if pick.random() < 0.15 else self.test() for _ in range(pick.choice([0, 1, 1, 2]))]
        right = f"{', '.join(tests)}{' | ' * bool(tests)}{self.body(names)}"
        kept = pick.choice([0, 0, len(heads) - 1, len(heads) - 1, len(heads)])
        if kept == len(heads):
            return f"{', '.join(heads)} ==> {right}"
        return " \\ ".join([", ".join(side) for side in (heads[:kept], heads[kept:]) if side]) + f" <=> {right}"


def duplicate_removal(pick, constraints):
    name = pick.choice([name for name, sorts in constraints.items() if sorts] or ["go"])
    old = [f"X{at}" for at in range(len(constraints.get(name, "")))]
    new, guard = list(old), ""
    if constraints.get(name, "").endswith("n") and pick.random() < 0.5:
        new[-1], guard = "Y", f"{old[-1]} {pick.choice(['=<', '>=', '<'])} Y | "
    kept, removed = [f"{name}({', '.join(args)})" if args else name for args in (old, new)]
    return f"{kept} \\ {removed} <=> {guard}true"


def generate(seed, most_rules=4):
    return _sample(random.Random(seed), seed, most_rules)


def samples(most_rules=4):
    """For hypothesis, which makes each choice itself, and so can shrink a program that fails."""
    return st.builds(_sample, st.randoms(use_true_random=False), st.integers(0, 999), st.just(most_rules))


def _sample(pick, seed, most_rules):
    constraints = {name: CONSTRAINTS[name] for name in pick.sample(list(CONSTRAINTS), pick.choice([1, 1, 2, 2, 3]))}
    rules = [Rule(pick, constraints).text() for _ in range(pick.randint(1, most_rules))]
    if most_rules > 1 and pick.random() < 0.3:
        rules.insert(pick.choice([0, 0, 0, len(rules)]), duplicate_removal(pick, constraints))
    declared = pick.random() < 0.2
    modes = {
        name: [("+int" if sort == "n" else "+") if declared else "?" for sort in sorts]
        for name, sorts in constraints.items()
    }
    lines = [":- use_module(library(chr))."]
    lines += [
        f":- chr_option({option})." for option in ("debug, off", "check_guard_bindings, off") if pick.random() < 0.08
    ]
    lines += [
        f":- chr_constraint {name}({', '.join(row)})." if row else f":- chr_constraint {name}/0."
        for name, row in modes.items()
    ]
    lines += [f"r{number} @ {rule}." for number, rule in enumerate(rules, 1)]
    lines += [clauses for name, clauses in HELPERS.items() if any(f"{name}(" in rule for rule in rules)]
    return Sample(seed, "\n".join(lines) + "\n", constraints, modes)


def random_query(pick, sample, integers=(), ground=(), all_integers=False):
    """A query that respects the modes, and gives integers or ground terms at these (name, index) positions."""

    def value(depth, closed):
        if depth and pick.random() < 0.6:
            shape = pick.choice([*PATTERNS, "[{}]", "[{}, {}]"])
            return shape.format(*[value(depth - 1, closed) for _ in range(shape.count("{}"))])
        return pick.choice(["a", "b", "[]"] + ["X", "Y", "X", "Y", "_"] * (not closed))

    def argument(name, at):
        mode, sort = sample.modes[name][at], sample.constraints[name][at]
        closed = mode != "?" or (name, at) in ground
        if mode == "+int" or (name, at) in integers:
            return pick.choice(NUMBERS)
        if sort == "t":
            return value(pick.choice([0, 1, 2, 3]), closed)
        return pick.choice(
            NUMBERS * 3 + ["0.5", "-1.5", "2.0", "1.0e20"] * (not all_integers) + ["1+1"] + ["N"] * (not closed)
        )

    goals = []
    for name in pick.choices(list(sample.constraints), k=pick.choice([1, 2, 2, 3, 4])):
        args = [argument(name, at) for at in range(len(sample.constraints[name]))]
        goals.append(f"{name}({', '.join(args)})" if args else name)
    if pick.random() < 0.2:
        goals.append(pick.choice(["X = Y", "X = a", "X = s(Y)", "Y = [a|_]", "N = 2"]))
    return ", ".join(goals)
