"""Terms to text that SWI-Prolog reads back as the same terms. All quoting, brackets and spacing are decided here.

`-(1)` keeps its brackets, since `-1` is a number, and the atom `don't` gets quotes and an escape.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction

from chr2devil.syntax.operators import Operator, Operators
from chr2devil.syntax.terms import (
    CONS,
    DICT,
    NIL,
    Float,
    Nil,
    String,
    Struct,
    Term,
    Var,
    is_a,
    is_number,
    occurrences,
    split_list,
)

ARGUMENT = 999
_SYMBOLS = r"[-+*/\\^<>=~:.?@#&$\u00ac\u00d7\u2190-\u2307]+"
_BARE = re.compile(rf"(?!\.\Z|/\*){_SYMBOLS}|[a-z][a-zA-Z0-9_]*|[!;]|\{{\}}")
_WORD = re.compile(r"[a-zA-Z0-9_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u017f\u03b1-\u03c9\u0410-\u044f]+")
_TIGHT = {":", "^", "**", "..", "."}
_ESCAPES = {"\\": "\\\\", "\n": "\\n", "\t": "\\t"}


def quote(text: str, mark: str = "'") -> str:
    """Text between quotes. Line breaks and control characters are escaped, so it is safe in a comment too."""
    escapes = {**_ESCAPES, mark: "\\" + mark}
    return mark + "".join([escapes.get(c) or (c if c.isprintable() else f"\\x{ord(c):x}\\") for c in text]) + mark


def write_atom(name: str) -> str:
    return name if _BARE.fullmatch(name) or (name[:1].islower() and _WORD.fullmatch(name)) else quote(name)


def name_variables(terms: Iterable[Term], singletons: bool = False) -> dict[Var, str]:
    """Distinct names, as near to the user's as can be. A variable that occurs once is `_` unless `singletons`."""
    counts = Counter(occurrences(*terms))
    names: dict[Var, str] = {}
    wanted = {var: _wanted_name(var) for var, count in counts.items() if count > 1 or singletons}
    reserved, taken = set(wanted.values()), set()
    suffixes: Counter[str] = Counter()
    for var in counts:
        name = stem = wanted.get(var, "_")
        while name in taken or (name != stem and name in reserved):
            suffixes[stem] += 1
            name = f"{stem}{'_' * stem[-1].isdigit()}{suffixes[stem]}"
        if name != "_":
            taken.add(name)
        names[var] = name
    return names


def _wanted_name(var: Var) -> str:
    name = var.name.lstrip("_")
    return name if name[:1].isupper() else "V"


class Writer:
    """Writes terms under one operator table and one naming of their variables."""

    def __init__(self, operators: Operators, names: Mapping[Var, str] | None = None) -> None:
        self.operators = operators
        self.names = names or {}

    def about(self, *terms: Term, singletons: bool = False) -> "Writer":
        """A writer for terms that share their variables, such as the parts of a clause."""
        return Writer(self.operators, name_variables(terms, singletons))

    def sentence(self, term: Term) -> str:
        return full_stop(self.about(term).write(term))

    def write(self, term: Term, priority: int = 1200) -> str:
        """The term as an operand of at most this priority."""
        if isinstance(term, Struct):
            return self._compound(term, priority)
        if isinstance(term, Var):
            return self.names.get(term, term.name)
        if isinstance(term, str):
            return f"({write_atom(term)})" if term in self.operators else write_atom(term)
        if isinstance(term, String):
            return quote(term.text, '"')
        if isinstance(term, Nil):
            return "[]"
        if isinstance(term, Fraction):
            return f"{term.numerator}r{term.denominator}"
        return _float(term.value) if isinstance(term, Float) else str(term)

    def _argument(self, term: Term) -> str:
        return write_atom(term) if isinstance(term, str) and self._is_weak(term) else self.write(term, ARGUMENT)

    def _is_weak(self, name: str) -> bool:
        """Whether an atom can stand bare between commas, even if it is an operator."""
        prefix = self.operators.prefix.get(name)
        return name not in (",", "|") and (prefix is None or prefix.priority < ARGUMENT)

    def _compound(self, term: Struct, priority: int) -> str:
        name, args = term.name, term.args
        if name == CONS and len(args) == 2:
            items, tail = split_list(term)
            rest = "" if tail == NIL else "|" + self._argument(tail)
            return f"[{', '.join([self._argument(item) for item in items])}{rest}]"
        if name == "{}" and len(args) == 1:
            return f"{{{self.write(args[0])}}}"
        if name == DICT and len(args) % 2:
            pairs = [f"{self._argument(k)}: {self.write(v, 599)}" for k, v in zip(args[1::2], args[2::2], strict=True)]
            tag = quote(args[0]) if isinstance(args[0], str) else self.write(args[0])
            return f"{tag}{{{', '.join(pairs)}}}"
        if found := self._operation(term):
            operator, text = found
            return f"({text})" if operator.priority > priority else text
        return f"{write_atom(name)}({', '.join([self._argument(arg) for arg in args])})"

    def _operation(self, term: Struct) -> tuple[Operator, str] | None:
        name, args, operators = term.name, term.args, self.operators
        if len(args) == 2 and name in operators.infix and name not in operators.postfix:
            text = self._infix(term, operators.infix[name])
            return (operators.infix[name], text) if text else None
        if len(args) != 1 or not _BARE.fullmatch(name):
            return None
        if operator := operators.prefix.get(name):
            operand = self._right(args[0], operator)
            if name in "+-" and (is_number(args[0]) or operand[0].isdigit()):
                return None
            if self._starts_with_infix(operand):
                return None
            tight = not name[0].isalpha() and operand[0].isalnum() and operator.priority < 700
            return operator, f"{name}{'' if tight else ' '}{operand}"
        if (operator := operators.postfix.get(name)) and name not in operators.infix:
            return operator, f"{self._left(args[0], operator)} {name}"
        return None

    def _starts_with_infix(self, text: str) -> bool:
        """After a prefix operator, such a start could be read as an operator between two atoms."""
        first = _BARE.match(text)
        return first is not None and first[0] in self.operators.infix and first[0] not in "+-"

    def _left(self, term: Term, operator: Operator) -> str:
        # `fy a yfx b` at equal priorities would read either way, so only a like operator goes unbracketed.
        inner = self.operators.infix.get(term.name) if isinstance(term, Struct) and len(term.args) == 2 else None
        return self.write(term, operator.left if inner and inner.shape == "yfx" else operator.priority - 1)

    def _right(self, term: Term, operator: Operator) -> str:
        tables = {2: self.operators.infix, 1: self.operators.postfix}
        inner = tables.get(len(term.args), {}).get(term.name) if isinstance(term, Struct) else None
        return self.write(term, operator.priority - 1 if inner and inner.shape[0] == "y" else operator.right)

    def _infix(self, term: Struct, operator: Operator) -> str | None:
        name = term.name
        if name == ",":
            goals, rest = [], term.args[1]
            while is_a(rest, ",", 2):
                goals.append(rest.args[0])
                rest = rest.args[1]
            return ", ".join([self.write(goal, ARGUMENT) for goal in (term.args[0], *goals, rest)])
        left, right = self._left(term.args[0], operator), self._right(term.args[1], operator)
        if name in _TIGHT and _is_plain(left[-1]) and _is_plain(right[0]) and not (name == "." and right[0].isdigit()):
            return f"{left}{name}{right}"
        if name == "/" and isinstance(term.args[0], str) and isinstance(term.args[1], int) and _is_plain(left[-1]):
            return f"{left}/{right}" if term.args[1] >= 0 else f"{left} / {right}"
        return f"{left} {name} {right}" if name == "|" or _BARE.fullmatch(name) else None


def full_stop(text: str) -> str:
    return text + ("." if _is_plain(text[-1]) or text[-1] == "!" else " .")


def _is_plain(character: str) -> bool:
    """Whether a symbol can touch this character without fusing with it."""
    return character.isalnum() or character in "_'\"()[]}"


def _float(value: float) -> str:
    if math.isnan(value):
        return "1.5NaN"
    if math.isinf(value):
        return "1.0Inf" if value > 0 else "-1.0Inf"
    digits, _, exponent = repr(value).partition("e")
    return (digits if "." in digits else digits + ".0") + (f"e{int(exponent)}" if exponent else "")
