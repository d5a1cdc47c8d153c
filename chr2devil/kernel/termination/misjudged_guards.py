"""Whether guard simplification may draw a false conclusion, even though every earlier rule was tried.

    c(X) <=> X == 0 | true.      c(X) <=> X =\\= 0 | ...

The compiler concludes `X =\\= 0` from `X \\== 0`, so the second rule fires on `c(0.0)` and on `c(a)`. Each function
here covers one way in which the rules of its entailment checker are unsound.

Two more do no harm. It concludes `X =< 0` from the failure of `X > 0`, which is false of NaN; but nothing is concluded
from a comparison here unless its values are integers. And it drops `functor(Y, f, 1)` on a local `Y` that has a value;
but the record of `functor/3` says nothing of the term.
"""

from collections import Counter
from collections.abc import Iterator
from enum import Enum, auto
from itertools import combinations

from chr2devil.builtins.arithmetic import EXACT_FLOATS
from chr2devil.builtins.integers import gives_integer
from chr2devil.ir.goals import conjuncts
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.traversal import as_terms
from chr2devil.ir.trusted_rules import trusted_rules
from chr2devil.ir.types import INTEGER_TYPES, expand_type, is_built_in, typed_parts
from chr2devil.kernel.termination.entailment import (
    EQUATIONS,
    TYPE_TESTS,
    Theory,
    functor_of,
    goals_of,
    has_patterns,
    repeats_a_variable,
    tests_of,
    theory_of,
)
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.syntax.terms import (
    Float,
    Key,
    Term,
    Var,
    args_of,
    is_a,
    is_ground,
    is_number,
    occurrences,
    subterms,
    variables,
)

# What these say of a variable can cease to hold when it is bound.
_PASSING = (Key("var", 1), Key("\\==", 2), Key("\\=", 2), Key("\\+", 1))


class Misjudgement(Enum):
    CONDITIONAL = auto()
    NOT_INTEGERS = auto()
    BOUND_LATER = auto()
    MISREAD_TYPE = auto()
    UNIFIABLE = auto()


def misjudged_guard(fixpoint: Fixpoint) -> tuple[Node, Misjudgement] | None:
    program = fixpoint.program
    for node in (
        fixpoint.nodes if program.compilation.simplifies_guards and not fixpoint.query_class.any_context else ()
    ):
        if (rule := node.rule) is None:
            continue
        earlier = trusted_rules(rule, program)
        if any(map(_is_conditional, [goal for other in (rule, *earlier) for goal in goals_of(other)])):
            return node, Misjudgement.CONDITIONAL
        if _misjudges_numbers(rule, earlier, fixpoint) or _confuses_term_and_value([rule, *earlier], fixpoint):
            return node, Misjudgement.NOT_INTEGERS
        if _trusts_a_loose_argument(rule, earlier, fixpoint) or _binds_between_tests(node, rule, earlier, program):
            return node, Misjudgement.BOUND_LATER
        if _repeats_an_opaque_test(rule, program):
            return node, Misjudgement.BOUND_LATER
        if _takes_unifiable_for_identical(rule, earlier, fixpoint):
            return node, Misjudgement.UNIFIABLE
        if any(map(is_built_in, _constructors(rule, program))):  # `t ---> int ; bool` is read as "an integer, or bool"
            return node, Misjudgement.MISREAD_TYPE
    return None


def _is_conditional(goal: Term) -> bool:
    """`( X =< 0 -> fail ; true )` is read as a disjunction, which its last branch makes true."""
    return is_a(goal, ";", 2) and (is_a(goal.args[0], "->", 2) or is_a(goal.args[0], "*->", 2))


def _arguments(rule: Rule, fixpoint: Fixpoint) -> Iterator[tuple[Term, str, Term, Mode]]:
    """Each argument of a head, with its declared mode and type, and the mode that it is known to have."""
    for head in rule.heads:
        declared = fixpoint.program.constraints[head.key]
        yield from zip(args_of(head.goal), declared.modes, declared.types, fixpoint.store[head.key], strict=True)


def _constructors(rule: Rule, program: Program) -> list[Term]:
    """Of the types of the heads, and of the types in those."""
    pending = [type_ for head in rule.heads for type_ in program.constraints[head.key].types]
    found, seen = list[Term](), set()
    while pending:
        for type_ in subterms(pending.pop()):
            if (key := functor_of(type_)) and key in program.types and key not in seen:
                seen.add(key)
                definition = program.types[key]
                found += definition.constructors
                pending += [arg for constructor in definition.constructors for arg in args_of(constructor)]
                pending += [] if definition.alias is None else [definition.alias]
    return found


def _integers(rule: Rule, fixpoint: Fixpoint) -> set[Term]:
    """The variables that hold integers wherever the guard evaluates them."""
    types, found = fixpoint.program.types, set[Term]()
    for arg, sign, type_, mode in _arguments(rule, fixpoint):
        parts = typed_parts(arg, type_, types) if sign == "+" else None
        found |= {part for part, wanted in parts or () if expand_type(wanted, types) in INTEGER_TYPES}
        found |= {arg} if mode == Mode.INT else set()
    seen, evaluated = set(rule.head_variables), set[Var]()
    for goal in as_terms(conjuncts(rule.guard)):
        if (is_a(goal, "integer", 1) and goal.args[0] not in evaluated) or (
            is_a(goal, "is", 2) and goal.args[0] not in seen and gives_integer(goal.args[1], found.__contains__)
        ):
            found.add(goal.args[0])
        seen.update(variables(goal))
        evaluated.update(variables(*[part for part in subterms(goal) if theory_of(part) is Theory.NUMBERS]))
    return found


def _comparisons(rule: Rule) -> list[Term]:
    """The arithmetic tests of a guard. An `is` that gives a new variable its value tests nothing."""
    found, seen = [], set(rule.head_variables)
    for test in tests_of(rule):
        assigns = is_a(test, "is", 2) and isinstance(test.args[0], Var)
        if theory_of(test) is Theory.NUMBERS and not (
            assigns and args_of(test)[0] not in {*seen, *variables(args_of(test)[1])}
        ):
            found.append(test)
        seen.update(variables(test))
    return found


def _equations(*rules: Rule) -> list[Term]:
    return [test for rule in rules for test in tests_of(rule) if functor_of(test) in EQUATIONS]


def _misjudges_numbers(rule: Rule, earlier: list[Rule], fixpoint: Fixpoint) -> bool:
    """The checker takes `\\==` on a number for `=\\=`, and `is` for `=:=`; and it forgets that arithmetic can raise."""
    rules = (rule, *earlier)
    equations = _equations(*rules)
    data = [*equations, *[goal for other in rules for goal in other.goals], *_constructors(rule, fixpoint.program)]
    numbers = [term for term in subterms(*data) if is_number(term)]
    is_told_apart = (
        any(is_a(goal, "\\==", 2) or is_a(goal, "\\+", 1) for goal in goals_of(rule))
        or any(is_a(goal, "==", 2) or is_a(goal, "\\+", 1) for other in earlier for goal in goals_of(other))
        or any(map(repeats_a_variable, earlier))
    )
    if is_told_apart and not all(isinstance(number, int) for number in numbers):
        return True
    integers = _integers(rule, fixpoint)
    loose = [test for test in _comparisons(rule) if not integers.issuperset(variables(test))]
    if not loose:
        return False
    if (is_told_apart and numbers) or any(is_a(test, "is", 2) for other in rules for test in _comparisons(other)):
        return True
    # What holds of every number is dropped, and then holds of any term: `X =< X`, or `X > 0 ; X =< 0`.
    if any(is_a(goal, ";", 2) and not set(loose).isdisjoint(subterms(goal)) for goal in goals_of(rule)):
        return True
    may_equate = any(not any(map(is_ground, args_of(equation))) for equation in equations)
    sides = [args_of(test) for test in loose]
    return any(left == right or (may_equate and not is_ground(left) and not is_ground(right)) for left, right in sides)


def _confuses_term_and_value(rules: list[Rule], fixpoint: Fixpoint) -> bool:
    """What goes wrong even where every variable holds an integer.

    To the checker, the failure of `X is 2.0` means `X =\\= 2.0`, and `X + 0 \\== 2` means `X + 0 =\\= 2`. It also
    chains comparisons through a float so large that several integers are equal to it.
    """
    for rule in rules:
        integers = _integers(rule, fixpoint)
        for left, right in [test.args for test in _comparisons(rule) if is_a(test, "is", 2)]:
            if not (isinstance(left, Var | int) and gives_integer(right, integers.__contains__)):
                return True
    evaluated = [side for rule in rules for test in _comparisons(rule) for side in args_of(test)]
    equated = [side for equation in _equations(*rules) for side in args_of(equation)]
    if set(filter(None, map(functor_of, evaluated))).intersection(map(functor_of, equated)):
        return True
    terms = list(subterms(*evaluated, *equated, *[goal for rule in rules for goal in rule.goals]))
    has_large_float = any(isinstance(term, Float) and abs(term.value) >= EXACT_FLOATS for term in terms)
    return has_large_float and any(isinstance(term, int) and abs(term) >= EXACT_FLOATS for term in terms)


def _trusts_a_loose_argument(rule: Rule, earlier: list[Rule], fixpoint: Fixpoint) -> bool:
    """The checker takes a `-` argument to stay unbound, and a `?` argument to have its type once it is ground."""
    for other in (rule, *earlier):
        tests, counts = tests_of(other), Counter(occurrences(*other.goals))
        for arg, sign, type_, mode in _arguments(other, fixpoint):
            if sign == "-":
                inspected = variables(*[test for test in tests if functor_of(test) in TYPE_TESTS])
                if inspected and not set(variables(arg)).isdisjoint(variables(*tests)):
                    return True
            elif sign == "?" and mode > Mode.GROUND and expand_type(type_, fixpoint.program.types) != "any":
                is_shared = any(counts[var] > 1 for var in variables(arg))
                may_be_ground = any(is_a(test, "ground", 1) or functor_of(test) in EQUATIONS for test in tests)
                is_tested = any(tests_of(some) for some in (rule, *earlier))
                if is_tested and (is_shared or may_be_ground):
                    return True
    return False


def _takes_unifiable_for_identical(rule: Rule, earlier: list[Rule], fixpoint: Fixpoint) -> bool:
    """From the failure of `X \\= 1` the checker concludes `X == 1`, which holds only if `X` is ground or locked."""
    if fixpoint.program.compilation.guards_lock or all(mode <= Mode.GROUND for *_, mode in _arguments(rule, fixpoint)):
        return False
    is_tested = bool(tests_of(rule)) or has_patterns(rule)
    return is_tested and any(_tries_to_unify(goal) for other in earlier for goal in goals_of(other))


def _tries_to_unify(goal: Term) -> bool:
    return is_a(goal, "\\=", 2) or (is_a(goal, "\\+", 1) and any(is_a(part, "=", 2) for part in subterms(goal)))


def _binds_between_tests(node: Node, rule: Rule, earlier: list[Rule], program: Program) -> bool:
    """The checker takes `var(X)` or `X \\== a` to hold still after a later goal of the guard has bound `X`."""
    has_locks = program.compilation.guards_lock
    if earlier and node.tried.binds and not has_locks and len(tests_of(rule)) > 1:
        return True
    fixed = set(rule.head_variables) if has_locks else set()
    tested, is_stale = set[Var](), False
    for goal in _literals(rule):
        own = _with_aliases(set(variables(goal)) - fixed, rule) - fixed
        if is_stale and not tested.isdisjoint(own) and theory_of(goal) is not Theory.NUMBERS:
            return True
        if functor_of(goal) in _PASSING:
            tested |= own
        elif tested and functor_of(goal) not in TYPE_TESTS:
            is_stale = True
    return False


def _literals(rule: Rule) -> Iterator[Term]:
    """The goals of the guard in the order of the text, those in its branches too. A negation is one goal."""
    pending = as_terms(conjuncts(rule.guard))[::-1]
    while pending:
        goal = pending.pop()
        if any(is_a(goal, name, 2) for name in (",", ";", "->", "*->")):
            pending += args_of(goal)[::-1]
        else:
            yield goal


def _with_aliases(start: set[Var], rule: Rule) -> set[Var]:
    """The variables, and those that a chain of equations in the guard links to them."""
    found, groups = set(start), [set(variables(equation)) for equation in _equations(rule)]
    while linked := [group for group in groups if group & found and not group <= found]:
        found.update(*linked)
    return found


def _repeats_an_opaque_test(rule: Rule, program: Program) -> bool:
    """In `p(Y), Y = 1, p(Y)`, and in `p(Y), p(Y)`, the checker drops the second call, though `Y` may have changed."""
    fixed = set(rule.head_variables) if program.compilation.guards_lock else set()
    opaque = [test for test in tests_of(rule) if isinstance(theory_of(test), Key)]
    equated = set(variables(*_equations(rule)))
    return any(
        not fixed.issuperset(variables(first, second)) and _may_be_identical(first, second, equated)
        for first, second in combinations(opaque, 2)
    )


def _may_be_identical(first: Term, second: Term, equated: set[Var]) -> bool:
    """Whether two terms differ only where one has a variable that an equation may give any value."""
    pending = [(first, second)]
    while pending:
        left, right = pending.pop()
        if left == right or left in equated or right in equated:
            continue
        if functor_of(left) is None or functor_of(left) != functor_of(right):
            return False
        pending += zip(args_of(left), args_of(right), strict=True)
    return True
