"""The clauses for `error:has_type/2` that change nothing but which terms `must_be/2` accepts as a new type.

    error:has_type(pair_tree, X) :- compound(X), functor(X, node, 3).

only looks at its argument. Any other clause for that hook is not modelled.
"""

from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.modules import Modules
from chr2devil.frontend.rules import ClauseText
from chr2devil.syntax.terms import Key, Term, Var, args_of, flatten, is_a, is_callable, is_ground, key_of

HAS_TYPE = ("error", Key("has_type", 2))
# The library relies on these, so a clause that widens one can let any of its predicates run on.
STANDARD_TYPES = frozenset(
    [
        "acyclic",
        "any",
        "atom",
        "atomic",
        "between",
        "boolean",
        "callable",
        "char",
        "chars",
        "code",
        "codes",
        "compound",
        "constant",
        "cyclic",
        "dict",
        "encoding",
        "float",
        "ground",
        "integer",
        "list",
        "list_or_partial_list",
        "negative_integer",
        "nonneg",
        "nonvar",
        "number",
        "oneof",
        "pair",
        "positive_integer",
        "proper_list",
        "rational",
        "stream",
        "string",
        "symbol",
        "text",
        "type",
        "var",
    ]
)
_SHAPES = (Key("functor", 3), Key("compound_name_arity", 3))


def only_tests(clause: ClauseText, module: str, modules: Modules) -> bool:
    """Whether it is for a new type, ends, and binds nothing."""
    type_, value = args_of(clause.head)
    if not (isinstance(type_, str) and type_ not in STANDARD_TYPES and isinstance(value, Var)):
        return False
    for branch in flatten(clause.body.term, ";", "->"):
        goals = flatten(branch, ",")
        for at, goal in enumerate(goals):
            is_system = is_callable(goal) and modules.resolve(module, key_of(goal)) is None
            if not (is_system and (_is_test(goal) or _is_shape_of_a_compound(goal, goals[:at]))):
                return False
    return True


def _is_test(goal: Term) -> bool:
    record = BUILTINS.get(key_of(goal)) if is_callable(goal) else None
    return goal in ("true", "fail", "!") or (record is not None and record.is_test)


def _is_shape_of_a_compound(goal: Term, earlier: list[Term]) -> bool:
    if not (is_callable(goal) and key_of(goal) in _SHAPES):
        return False
    term, *shape = args_of(goal)
    return all(map(is_ground, shape)) and any(is_a(test, "compound", 1) and test.args[0] is term for test in earlier)
