"""The program whose predicates are handed to a built-in as goals and closures. Each is there with every arity."""

from chr2devil.builtins.table import BUILTINS

NAMES = ("one", "two", "none", "same", "endless", "wrong", "blames")
_MOST_ARGUMENTS = max(key.arity for key in BUILTINS) + 2


def _clauses(arity):
    def head(name, *last, others="_"):
        return f"{name}({', '.join([*[others] * arity, *last][-arity:])})" if arity else name

    return f"""
        {head("one", "1")} :- called.
        {head("two", "b")} :- called.
        {head("two", "1")}.
        {head("none")} :- called, fail.
        {head("same", others="X")} :- called.
        {head("endless", "X")} :- called, numeral(X).
        {head("wrong")} :- called, X = a, _ is X + 1.
        {head("blames", "X")} :- called, atom_length(f(X), _).
        """


# It lacks `called/0`, by which the oracle notes the call. `numeral/1` fills the stack, so that it cannot run unchecked.
TEXT = "numeral(z).\nnumeral(s(X)) :- numeral(X).\n" + "".join(map(_clauses, range(_MOST_ARGUMENTS + 1)))
