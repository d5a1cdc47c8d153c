"""A term together with the place of each of its subterms.

Terms are shared values, and an atom or a number has no identity, so the places are a second tree of the same shape.
In `c(N - 1)`, `args[0].args[1]` is the term `1` with the span of that one character.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from chr2devil.errors import Source, Span
from chr2devil.syntax.terms import CONS, Struct, Term, Var, args_of, is_a, make

# The offsets of a term's start and end, and the positions of its arguments. Without those, the arguments were not
# written where the term stands, and have the span of the whole.
Position: TypeAlias = "tuple[int, int, tuple[Position, ...]]"


class Located(NamedTuple):
    term: Term
    source: Source
    position: Position

    @staticmethod
    def at(term: Term, span: Span) -> "Located":
        return Located(term, span.source, (span.start, span.end, ()))

    @property
    def span(self) -> Span:
        return Span(self.source, self.position[0], self.position[1])

    @property
    def args(self) -> "list[Located]":
        args = args_of(self.term)
        start, end, positions = self.position
        positions = positions if len(positions) == len(args) else ((start, end, ()),) * len(args)
        return [Located(arg, self.source, position) for arg, position in zip(args, positions, strict=True)]

    def is_a(self, name: str, arity: int) -> bool:
        return is_a(self.term, name, arity)

    def here(self, term: Term) -> "Located":
        """A term that was not written, in the place of this one."""
        return Located(term, self.source, (self.position[0], self.position[1], ()))

    def instance(self, term: Term) -> "Located":
        """An instance of this term, whose written parts keep their places."""
        return Located(term, self.source, self.position)

    def make(self, name: str, *args: "Located | Term") -> "Located":
        """A compound in the place of this term. The arguments that have places keep them."""
        parts = [arg if isinstance(arg, Located) else self.here(arg) for arg in args]
        position = (self.position[0], self.position[1], tuple([part.position for part in parts]))
        return Located(make(name, *[part.term for part in parts]), self.source, position)

    def fill(self, template: Term, values: "Mapping[Var, Located]") -> "Located":
        """A template in the place of this term, with values for all its variables."""
        if isinstance(template, Var):
            return values[template]
        if isinstance(template, Struct) and not template.ground:
            return self.make(template.name, *[self.fill(arg, values) for arg in template.args])
        return self.here(template)

    def items(self) -> "list[Located]":
        """Of a list, up to its tail."""
        found, rest = [], self
        while rest.is_a(CONS, 2):
            item, rest = rest.args
            found.append(item)
        return found

    def flatten(self, *operators: str) -> "list[Located]":
        """The operands of a nest of binary operators, left to right."""
        found, pending = [], [self]
        while pending:
            term = (part := pending.pop()).term
            if isinstance(term, Struct) and term.name in operators and len(term.args) == 2:
                pending.extend(reversed(part.args))
            else:
                found.append(part)
        return found
