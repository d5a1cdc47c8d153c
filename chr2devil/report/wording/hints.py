"""Hints: a guess at the cure for a loop, and the declarations that would help a proof."""

from chr2devil.ir.goals import ConstraintCall, conjuncts
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.queries import QueryClass
from chr2devil.ir.traversal import as_terms
from chr2devil.kernel.theorems import Nontermination, Termination
from chr2devil.report.wording.loops import recurring_state
from chr2devil.report.wording.phrases import listed
from chr2devil.semantics.concrete.symbolic import Sort, is_unbound
from chr2devil.syntax.terms import Key, args_of, is_a, key_of, variables
from chr2devil.syntax.writer import write_atom


def guess_text(loop: Nontermination, program: Program) -> str:
    """From the shape of the loop alone."""
    state, rules = recurring_state(loop.lasso)[1], loop.rules
    names, key = listed(f"`{rule.name}`" for rule in rules), key_of(state.goals[0])
    sorts = {var.sort for var in state.symbolic_variables}
    if loop.observation is not None:
        return (
            f"on backtracking {state.callee} counts on past its base case; give that a cut, or the other clauses a test"
        )
    if loop.dropped:
        return f"the calls of {state.callee} never run out; bind what it recurses on first, or commit to an answer"
    if len(state.goals) > 1:
        return "the answers never run out; bind the generator's arguments first, or commit to an answer"
    if not rules:
        return f"give {state.callee} a test or a cut that stops it"
    posts = [goal for rule in rules for goal in conjuncts(rule.body) if isinstance(goal, ConstraintCall)]
    for arg in [arg for goal in posts for arg in args_of(goal.term)]:
        is_step = (is_a(arg, "+", 2) or is_a(arg, "-", 2)) and any(isinstance(part, int) for part in args_of(arg))
        if is_step and sorts - {Sort.INT}:
            return f"`{program.writer.write(arg)}` is passed as a term, not as its value; work it out first with `is`"
    bases = [rule for rule, _ in program.occurrences.get(key, ()) if rule not in rules and _has_number(rule)]
    if Sort.INT in sorts and bases:
        return f"the numbers never meet the base case `{bases[0].name}`; give {names} a guard that stops them"
    if variables(loop.query) and any(map(is_unbound, variables(*state.terms))):
        return f"{names} binds a variable and so makes itself more work; test it with `nonvar/1` or `ground/1` first"
    if Sort.INT in sorts and (any(loop.lasso.recurrent.values()) or not any(conjuncts(rule.guard) for rule in rules)):
        return f"nothing bounds the numbers; give {names} a guard that does"
    if all(rule.kind == "propagation" for rule in rules):
        return f"{names} may add the same constraint again and again; drop duplicates in a rule above"
    if len(rules) == 1:
        return f"{names} matches its own result; add a guard that the result fails"
    return f"{names} undo each other; let one of them use something up, or guard it"


def _has_number(rule: Rule) -> bool:
    goals = (*rule.goals, *as_terms(conjuncts(rule.guard)))
    return any(isinstance(arg, int) for goal in goals for arg in args_of(goal))


def declaration_text(proof: Termination, program: Program) -> str | None:
    """The declaration that says what a proof has assumed of its entries."""
    queries = proof.queries
    keys = sorted({key for key, _ in queries.integers | queries.ground} & set(program.constraints))
    items = [
        f"{write_atom(key.name)}({', '.join([_mode(program, queries, key, at) for at in range(key.arity)])})"
        for key in keys
    ]
    return f"`:- chr_constraint {', '.join(items)}.`" if items else None


def _mode(program: Program, queries: QueryClass, key: Key, at: int) -> str:
    declared = program.constraints[key]
    if (key, at) in queries.integers:
        return "+int"
    mode = "+" if (key, at) in queries.ground else declared.modes[at]
    return mode + ("" if declared.types[at] == "any" else program.writer.write(declared.types[at]))
