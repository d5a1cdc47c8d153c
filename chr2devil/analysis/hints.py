"""Hints for the known causes of a loop, and for declarations that would help a proof.

A repair is suggested only after trying it: with the change, the looping query ends on the machine.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Conjunction, conjoin, conjuncts
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.traversal import as_term, as_terms
from chr2devil.kernel.rejection import listed
from chr2devil.kernel.theorems import Nontermination
from chr2devil.limits import Budget
from chr2devil.semantics.abstract.fixpoint import QueryClass
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.semantics.concrete.symbolic import Sort, is_unbound
from chr2devil.syntax.layout import rule_text
from chr2devil.syntax.terms import Key, Var, args_of, is_a, is_callable, key_of, make, variables
from chr2devil.syntax.writer import write_atom

_MAX_TRIALS = 30
_STEPS = 3_000


def loop_hints(calls: CallGraph, loop: Nontermination, rules: Sequence[Rule], budget: Budget) -> list[str]:
    program = calls.program
    for count, (changed, hint) in enumerate(_repairs(program, rules)):
        budget.tick()
        if count == _MAX_TRIALS:
            break
        machine = Machine(CompiledProgram(replace(program, rules=tuple(changed)), budget.limits))
        if machine.solve(program.lower(loop.query), _STEPS) in (End.SUCCEEDED, End.FAILED):
            return [hint]
    return list(_causes(program, loop, rules))[:1]


def _repairs(program: Program, rules: Sequence[Rule]) -> Iterator[tuple[list[Rule], str]]:
    if not rules:
        return
    first, keys = (
        min(rules, key=lambda rule: rule.number),
        dict.fromkeys(head.key for rule in rules for head in rule.heads),
    )
    before, after = list(program.rules[: first.number - 1]), list(program.rules[first.number - 1 :])
    for rule in after[1:]:
        if rule not in rules and any(head.key in keys and not head.kept for head in rule.heads):
            yield (
                [*before, rule, *[other for other in after if other is not rule]],
                f"move `{rule.name}` above `{first.name}`",
            )
    for rule in rules:
        body = as_terms(conjuncts(rule.body))
        if rule.kind == "simplification" and all(goal in body for goal in rule.goals) and len(body) > len(rule.heads):
            kept = replace(
                rule,
                heads=tuple([replace(head, kept=True) for head in rule.heads]),
                body=conjoin(
                    [goal for goal in conjuncts(rule.body) if as_term(goal) not in rule.goals], rule.body.source
                ),
            )
            hint = (
                f"`{rule.name}` puts back what it removes, and so fires again; make it a propagation rule, with `==>`"
            )
            yield [kept if other is rule else other for other in program.rules], hint
    if any(rule.kind == "propagation" for rule in rules):
        for key in keys:
            goal = make(key.name, *[Var(chr(65 + at % 26)) for at in range(key.arity)])
            true = Conjunction((), first.body.source)
            once = Rule(
                "once",
                0,
                first.span,
                (
                    replace(first.heads[0], goal=goal, kept=True, passive=False),
                    replace(first.heads[0], goal=goal, kept=False, passive=False),
                ),
                true,
                true,
            )
            text = rule_text(program.writer.about(goal, goal), [goal], [goal], [], [])
            yield [once, *program.rules], f"remove duplicates before they are used: add `{text}` above `{first.name}`"


def _causes(program: Program, loop: Nontermination, rules: Sequence[Rule]) -> Iterator[str]:
    state = loop.lasso.states[next(iter(loop.lasso.recurrent))[0]]
    names, call = listed([f"`{rule.name}`" for rule in rules]), state.goals[0]
    sorts = {symbolic.sort for symbolic in state.symbolic_variables}
    assert is_callable(call)
    if len(state.goals) > 1:
        yield "each answer is followed by a failure, and the answers never run out; a rule commits, and is not retried"
    if not rules:
        yield f"no rule fires: the recursion is in the Prolog predicate {key_of(call)}"
    posts = [goal for rule in rules for goal in as_terms(conjuncts(rule.body)) if is_callable(goal)]
    for arg in [arg for goal in posts if key_of(goal) in program.constraints for arg in args_of(goal)]:
        is_step = (is_a(arg, "+", 2) or is_a(arg, "-", 2)) and any(isinstance(part, int) for part in args_of(arg))
        if is_step and sorts - {Sort.INT}:
            yield f"`{program.writer.write(arg)}` is passed as a term, not as its value; work it out first with `is`"
    bases = [rule for rule, _ in program.occurrences.get(key_of(call), ()) if rule not in rules and _has_number(rule)]
    if Sort.INT in sorts and bases:
        yield f"the numbers never meet the base case `{bases[0].name}`; give {names} a guard that stops them"
    if variables(loop.query) and any(map(is_unbound, variables(*state.terms))):
        yield f"{names} binds a variable and so makes itself more work; test it with `nonvar/1` or `ground/1` first"
    if Sort.INT in sorts and (any(loop.lasso.recurrent.values()) or all(not conjuncts(rule.guard) for rule in rules)):
        yield f"nothing bounds the numbers; give {names} a guard that does"
    if len(rules) == 1:
        yield f"{names} matches its own result; add a guard that the result fails"
    yield f"{names} undo each other; let one of them use something up, or guard it"


def _has_number(rule: Rule) -> bool:
    return any(
        isinstance(arg, int) for goal in (*rule.goals, *as_terms(conjuncts(rule.guard))) for arg in args_of(goal)
    )


def declarations(program: Program, query_class: QueryClass) -> list[str]:
    """The declarations that say what a proof has assumed of its entries."""
    found = []
    for key in sorted({key for key, _ in query_class.integers | query_class.ground} & set(program.constraints)):
        found.append(
            f"{write_atom(key.name)}({', '.join([_mode(program, query_class, key, at) for at in range(key.arity)])})"
        )
    return found


def _mode(program: Program, query_class: QueryClass, key: Key, at: int) -> str:
    declared = program.constraints[key]
    if (key, at) in query_class.integers:
        return "+int"
    mode = "+" if (key, at) in query_class.ground else declared.modes[at]
    return mode + ("" if declared.types[at] == "any" else program.writer.write(declared.types[at]))
