"""Predicates on lists of `Key-Value` pairs, and on association lists.

`pairs_keys([a-1, b-2], Keys)` gives `Keys = [a, b]`.
"""

from chr2devil.builtins.defining import defined
from chr2devil.builtins.record import ANY, FROM_INPUTS, GROUND, IN, Answers, Builtin
from chr2devil.syntax.terms import Var, make, make_list

_ASSOC = make("t", "a", Var(), "<", "t", "t")

RECORDS = [
    defined(
        "pairs_keys_values",
        3,
        """
        pairs_keys_values([], [], []).
        pairs_keys_values([K-V|Pairs], [K|Ks], [V|Vs]) :- pairs_keys_values(Pairs, Ks, Vs).
        """,
    ),
    defined("pairs_keys", 2, "pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _)."),
    defined("pairs_values", 2, "pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values)."),
    defined(
        "group_pairs_by_key",
        2,
        """
        group_pairs_by_key([], []).
        group_pairs_by_key([K-V|Pairs], [K-[V|Vs]|Groups]) :-
            group(Pairs, K, Vs, Rest), group_pairs_by_key(Rest, Groups).
        group(List, Key, Values, Rest) :-
            (   List = [K-V|Pairs], Values = [V|Vs], K == Key
            ->  group(Pairs, Key, Vs, Rest)
            ;   Values = [], Rest = List
            ).
        """,
    ),
    Builtin("empty_assoc", (GROUND,)),
    Builtin("get_assoc", (IN, ANY, ANY), examples=(("a", _ASSOC, Var()),)),
    Builtin("gen_assoc", (ANY, ANY, ANY), answers=Answers.FINITELY_MANY, examples=((Var(), _ASSOC, Var()),)),
    Builtin("put_assoc", (IN, ANY, ANY, ANY), examples=(("b", _ASSOC, 1, Var()), ("a", "t", 1, Var()))),
    Builtin(
        "list_to_assoc", (IN, FROM_INPUTS), examples=((make_list([make("-", key, Var()) for key in "bca"]), Var()),)
    ),
]
