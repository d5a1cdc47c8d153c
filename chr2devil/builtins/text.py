"""Text in terms: what `format/2` makes of its arguments, and the built-ins on atoms that are modelled exactly."""

import re

from chr2devil.builtins.arithmetic import Undefined
from chr2devil.syntax.terms import NIL, String, Term, Var, make, make_list, split_list

_DIRECTIVE = re.compile(r"~(`.|\*|\d*):?(.?)", re.DOTALL)
_LONGEST_ATOM = 10_000
_TAKES_ANYTHING, _TAKES_NOTHING = "wpqki", "nN~t|+"
_HARMLESS = f"{_TAKES_ANYTHING}{_TAKES_NOTHING}acdDefgIrRs"


def text_of(term: Term) -> str | None:
    """The text of an atom, a string or a list of codes."""
    codes, tail = split_list(term)
    if tail == NIL and all(isinstance(code, int) and 0 <= code < 0x110000 for code in codes):
        return "".join([chr(code) for code in codes if isinstance(code, int)])
    return term.text if isinstance(term, String) else term if isinstance(term, str) else None


def may_call_a_goal(template: Term) -> bool:
    text = text_of(template)
    return text is None or any(letter not in _HARMLESS for _, letter in _DIRECTIVE.findall(text))


def needs_of_format(template: Term) -> list[str] | None:
    """For each argument the type test that it must pass, or `""`. None if the template has more to it than that."""
    text, needs = text_of(template), []
    for column, letter in _DIRECTIVE.findall(text or ""):
        if not letter or column == "*" or letter not in f"{_TAKES_ANYTHING}{_TAKES_NOTHING}adD":
            return None
        if letter not in _TAKES_NOTHING:
            needs.append({"a": "atomic", "d": "integer", "D": "integer"}.get(letter, ""))
    return None if text is None else needs


def _spelling(term: Term) -> str:
    if not isinstance(term, str | int | String):
        raise Undefined("the text of this term")
    return term.text if isinstance(term, String) else str(term)


def atom_length(atom: Term, length: Term) -> Term:
    if not (isinstance(length, Var) or (isinstance(length, int) and length >= 0)):
        raise Undefined("a length that is no natural number")
    return make("=", length, len(_spelling(atom)))


def atom_chars(atom: Term, characters: Term) -> Term:
    items, tail = split_list(characters)
    letters = [item for item in items if isinstance(item, str) and len(item) == 1]
    if isinstance(atom, Var) and tail == NIL and letters == items:
        return make("=", atom, "".join(letters))
    if not all(isinstance(part, Var) or part in letters for part in items) or not (
        tail == NIL or isinstance(tail, Var)
    ):
        raise Undefined("a list that holds more than characters")
    return make("=", characters, make_list(list(_spelling(atom))))


def atom_concat(first: Term, second: Term, both: Term) -> Term:
    joined = _spelling(first) + _spelling(second)
    if len(joined) > _LONGEST_ATOM or not isinstance(both, Var | str):
        raise Undefined("a very long atom, or a result that is none")
    return make("=", both, joined)
