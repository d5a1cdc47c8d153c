"""For the predicates that are given as clauses, and analysed like a program's.

The clauses of a record see only one another and the built-ins, so a program's own definitions cannot capture a call.
`'$error'` stands for any error, and `'$unmodelled'` for a case that they leave open.
"""

from chr2devil.builtins.record import ANY, Answers, Builtin, Clauses


def defined(name: str, arity: int, text: str, protected: bool = False, binds_alike: bool = False) -> Builtin:
    return Builtin(name, (ANY,) * arity, Clauses(text, binds_alike), answers=Answers.ANY_NUMBER, protected=protected)


# Some predicates raise an error on anything but a list, where a plain clause would bind or fail.
CELL = "cell(List) :- ( nonvar(List), ( List = [] ; List = [_|_] ) -> true ; '$error' )."
# Some raise an error on a cyclic list, where plain clauses would run for ever. No type test is decided on such a term.
FINITE = "finite(List) :- ( nonvar(List) -> true ; true )."
