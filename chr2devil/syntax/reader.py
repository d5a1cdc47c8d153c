"""Tokens to terms with their places, by operator precedence parsing, accepting what SWI-Prolog 9 accepts.

`a :- b, c.` is read as `:-(a, ','(b, c))`, with a span for each of its five subterms.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lark import Token

from chr2devil.errors import Diagnostic, InputError, Source, Span
from chr2devil.limits import Limits
from chr2devil.syntax import literals
from chr2devil.syntax.characters import MARK, SOLO, stand_ins
from chr2devil.syntax.flags import default_flags
from chr2devil.syntax.located import Located, Position
from chr2devil.syntax.operators import Operator, Operators
from chr2devil.syntax.terms import CONS, DICT, NIL, Float, Nil, String, Struct, Term, Var, make_list
from chr2devil.syntax.tokens import Lexis, script_line_end, tokenize
from chr2devil.values import frozen

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_Parsed = tuple[Term, Position]


@dataclass
class Syntax:
    """What a file's directives can change about the way it is read."""

    operators: Operators = field(default_factory=Operators)
    flags: dict[str, str] = field(default_factory=default_flags)
    limits: Limits = field(default_factory=Limits)


@frozen
class Sentence:
    """A term and its full stop."""

    located: Located
    span: Span

    @property
    def term(self) -> Term:
        return self.located.term


class _Fault(Exception):
    def __init__(self, token: Token, message: str) -> None:
        self.token, self.message = token, message


def read_sentences(source: Source, syntax: Syntax) -> Iterator[Sentence | Diagnostic]:
    """Each sentence in turn, or what is wrong with it. Changes to `syntax` take effect from the next one."""
    return _sentences(source, syntax, script_line_end(source.text))


def _tokens(source: Source, syntax: Syntax, position: int) -> Iterator[Token]:
    """Starts afresh after each sentence that changes what a token is."""
    while True:
        lexis = Lexis.of(syntax.flags)
        for token in tokenize(source.text, position, lexis):
            yield _with_line_ends(token, source) if source.returns and "\n" in token else token
            if token.type == "END" and Lexis.of(syntax.flags) != lexis:
                position = token.end_pos or 0
                break
        else:
            return


def _with_line_ends(token: Token, source: Source) -> Token:
    """A carriage return between quotes is part of the text."""
    written = "".join([source.returns.get(at, character) for at, character in enumerate(token, token.start_pos or 0)])
    return token.update(value=written if token.type == "QUOTED" else written[:3] if token == "0'\n" else str(token))


def _sentences(source: Source, syntax: Syntax, start: int) -> Iterator[Sentence | Diagnostic]:
    tokens: list[Token] = []
    for count, token in enumerate(_tokens(source, syntax, start)):
        if count > (most := syntax.limits.file_tokens):
            raise InputError([Diagnostic(_span(source, token), f"more than the limit of {most:,} tokens")])
        tokens.append(token)
        if token.type == "END":
            try:
                term, position = _Parser(tokens, syntax).sentence()
            except _Fault as fault:
                yield Diagnostic(_span(source, fault.token), f"syntax error: {fault.message}")
            else:
                if term == "end_of_file":
                    return
                yield Sentence(Located(term, source, position), _span(source, tokens[0], token))
            tokens = []
    if tokens:
        culprit = next((token for token in tokens if token.type in ("STRAY", "COMMENT")), None)
        message = "the file ends before this clause has its full stop" if culprit is None else _stray(culprit)
        yield Diagnostic(_span(source, culprit or tokens[-1]), f"syntax error: {message}")


def read_term(text: str, syntax: Syntax, label: str) -> Term:
    """Read one term, with or without a full stop. `label` stands for the file in an error."""
    lexis = Lexis.of(syntax.flags)
    endings = (end for end in ("", " .") if [token.type for token in tokenize(text + end, 0, lexis)][-1:] == ["END"])
    ending = next(endings, "\n.")
    source = Source(label, text + ending)
    match list(_sentences(source, syntax, 0)):
        case [Sentence(located)]:
            return located.term
        case [Diagnostic() as fault, *_]:
            raise InputError([fault])
    raise InputError([Diagnostic(Span.at(source, 0), "expected exactly one term")])


def _span(source: Source, first: Token, last: Token | None = None) -> Span:
    return Span(source, first.start_pos or 0, (last or first).end_pos or 0)


def _position(first: Token, last: Token, parts: Sequence[_Parsed] = ()) -> Position:
    return first.start_pos or 0, last.end_pos or 0, tuple([position for _, position in parts])


def _stray(token: Token) -> str:
    if token.type == "COMMENT":
        return "this comment is never closed (a /* inside a comment opens another)"
    return "this quote is never closed" if token in "'\"`" else f"the character U+{ord(token):04X} is not allowed here"


def _is_variable(word: str) -> bool:
    return word[0] == "_" or word[0].isupper()


class _Stacks:
    """The operands and the pending operators of one expression."""

    def __init__(self) -> None:
        self.operands: list[tuple[Term, Position, int]] = []  # each with its priority
        self.pending: list[tuple[Operator, Token]] = []
        self.complete = False  # the last thing read was an operand

    def push(self, term: Term, position: Position) -> None:
        self.operands.append((term, position, 0))
        self.complete = True

    def settle(self, priority: int, operators: Operators) -> None:
        """An operator still waits for its operand, but none comes: it is an atom, or postfix after all."""
        if self.complete or not self.pending:
            return
        operator, token = self.pending[-1]
        if len(operator.shape) == 2:
            if priority > operator.priority:
                self.pending.pop()
                self.push(operator.name, _position(token, token))
        elif priority >= operator.priority and (postfix := operators.postfix.get(operator.name)):
            self.pending.pop()
            term, position, _ = self.operands.pop()
            place = (position[0], token.end_pos or 0, (position,))
            self.operands.append((Struct(operator.name, (term,)), place, postfix.priority))
            self.complete = True

    def reduce(self, priority: int) -> None:
        while self.pending and self.pending[-1][0].priority <= priority:
            operator, token = self.pending.pop()
            allowed = [operator.left] * (operator.shape[0] != "f") + [operator.right] * (operator.shape[-1] != "f")
            taken = self.operands[-len(allowed) :]
            if any(found > most for (_, _, found), most in zip(taken, allowed, strict=True)):
                raise _Fault(token, f"operator priority clash at `{token}`; add parentheses")
            del self.operands[-len(allowed) :]
            terms, positions, _ = zip(*taken, strict=True)
            start, end = min(positions[0][0], token.start_pos or 0), max(positions[-1][1], token.end_pos or 0)
            self.operands.append((Struct(operator.name, terms), (start, end, positions), operator.priority))


class _Parser:
    def __init__(self, tokens: list[Token], syntax: Syntax) -> None:
        self.tokens, self.syntax = tokens, syntax
        self.next = 0
        self.depth = 0
        self.variables: dict[str, Var] = {}
        self.escapes = syntax.flags["character_escapes"] == "true"
        self.needs_prefix = syntax.flags["var_prefix"] == "true"

    def is_variable(self, word: str) -> bool:
        return word[0] == "_" if self.needs_prefix else _is_variable(word)

    def sentence(self) -> _Parsed:
        term, position = self.expression("")
        token = self.tokens[self.next]
        if token.type != "END":
            raise _Fault(token, f"this `{token}` closes nothing")
        if len(self.tokens) > self.syntax.limits.nesting and _nesting(term) > self.syntax.limits.nesting:
            raise self.too_deep(self.tokens[0])
        return term, position

    def too_deep(self, token: Token) -> _Fault:
        return _Fault(token, f"this term is nested deeper than the limit of {self.syntax.limits.nesting:,} levels")

    def expression(self, separators: str) -> _Parsed:
        """Read up to a closing bracket, the full stop or one of the separators."""
        operators, stacks = self.syntax.operators, _Stacks()
        while True:
            token = self.tokens[self.next]
            if token.type == "END" or (token.type == "PUNCTUATION" and (token in ")]}" or token in separators)):
                break
            self.next += 1
            name = self.operator_name(token, stacks.complete)
            if name is not None and self.shift(name, token, stacks):
                continue
            if stacks.complete:
                if token.type in ("STRAY", "COMMENT"):
                    raise _Fault(token, _stray(token))
                raise _Fault(token, f"expected an operator, a comma or a full stop before `{token[:40]}`")
            stacks.push(*self.operand(token))
        stacks.settle(1201, operators)
        if not stacks.complete:
            raise _Fault(token, f"expected a term before `{token}`")
        stacks.reduce(1200)
        return stacks.operands[0][:2]

    def operator_name(self, token: Token, after_operand: bool) -> str | None:
        """The token's text, if it may act as an operator here."""
        kind = token.type
        if kind == "PUNCTUATION":
            return str(token) if token.value == "," or (token.value == "|" and after_operand) else None
        if kind == "QUOTED":
            # Quotes take an operator's power away, unless the name cannot be written without them.
            name = self.text(token) if token[0] == "'" else None
            if name is None or name not in self.syntax.operators or _reads_bare(name):
                return None
        elif kind == "SYMBOL" or (kind == "WORD" and not self.is_variable(token)):
            name = str(token)
        else:
            return None
        if not after_operand and (self.touches("(") or self.is_tag(token) or self.is_sign(token)):
            return None
        return name

    def shift(self, name: str, token: Token, stacks: _Stacks) -> bool:
        operators = self.syntax.operators
        if not stacks.complete and name in operators.prefix:
            stacks.pending.append((operators.prefix[name], token))
            return True
        for table in (operators.infix, operators.postfix):
            if operator := table.get(name):
                stacks.settle(operator.left, operators)
                if stacks.complete:
                    stacks.reduce(operator.left)
                    stacks.pending.append((operator, token))
                    stacks.complete = table is operators.postfix
                    return True
        return False

    def touches(self, bracket: str) -> bool:
        """Whether the bracket comes next, with no layout before it."""
        token = self.tokens[self.next]
        return token.value == bracket and token.start_pos == self.tokens[self.next - 1].end_pos

    def is_tag(self, name: Token) -> bool:
        """Whether a dict follows. Even an operator is a tag, so `\\+{a}` is an error."""
        return self.touches("{") and name.value not in ("!", ";") and stand_ins(name) not in (SOLO, MARK)

    def is_sign(self, token: Token) -> bool:
        following = self.tokens[self.next]
        return token.value == "-" and following.type == "NUMBER" and following.start_pos == token.end_pos

    def since(self, first: Token, term: Term, parts: Sequence[_Parsed] = ()) -> _Parsed:
        """A term that was read from this token up to here."""
        return term, _position(first, self.tokens[self.next - 1], parts)

    def operand(self, token: Token) -> _Parsed:
        if token.type == "NUMBER":
            return self.since(token, self.number(token, 1))
        if self.is_sign(token):
            self.next += 1
            return self.since(token, self.number(self.tokens[self.next - 1], -1))
        if token.type == "PUNCTUATION":
            return self.bracketed(token)
        if token.type == "WORD" and self.is_variable(token):
            if self.touches("(") and self.syntax.flags["allow_variable_name_as_functor"] == "true":
                return self.applied(token, str(token))
            var = Var() if token.value == "_" else self.variables.setdefault(str(token), Var(str(token)))
            return self.dictionary(token, var) if self.touches("{") else self.since(token, var)
        if token.type == "QUOTED" and token[0] != "'":
            return self.since(token, self.string(token))
        if token.type in ("STRAY", "COMMENT"):
            raise _Fault(token, _stray(token))
        name = self.text(token) if token.type == "QUOTED" else str(token)
        return self.dictionary(token, name) if self.is_tag(token) else self.applied(token, name)

    def applied(self, first: Token, name: str) -> _Parsed:
        if not self.touches("("):
            return self.since(first, name)
        self.next += 1
        args, _ = self.items(self.tokens[self.next - 1], ",")
        return self.since(first, Struct(name, tuple([term for term, _ in args])), args)

    def bracketed(self, opener: Token) -> _Parsed:
        if opener not in _CLOSERS:
            raise _Fault(opener, f"expected a term before `{opener}`")
        if opener.value == "{" and self.touches("|"):
            raise _Fault(opener, "quasi-quotations are not read")
        items, tail = self.items(opener, ",|" if opener.value == "[" else "")
        if opener.value == "{":
            return self.since(opener, Struct("{}", (items[0][0],)), items) if items else self.applied(opener, "{}")
        if opener.value == "(":
            if not items:
                raise _Fault(opener, "expected a term between the parentheses")
            term, position = items[0]
        elif not items and self.touches("("):
            return self.applied(opener, "[]")
        else:
            closer = self.tokens[self.next - 1]
            term, position = tail or self.since(closer, NIL)
            for item, place in reversed(items):
                term, position = Struct(CONS, (item, term)), (place[0], closer.end_pos or 0, (place, position))
        return term, (*_position(opener, self.tokens[self.next - 1])[:2], position[2])

    def items(self, opener: Token, separators: str) -> tuple[list[_Parsed], _Parsed | None]:
        """The terms up to the bracket that closes `opener`, and the tail of a list if it has one."""
        self.depth += 1
        if self.depth > self.syntax.limits.nesting:
            raise self.too_deep(opener)
        closer = _CLOSERS[opener]
        items: list[_Parsed] = []
        tail = None
        if self.tokens[self.next].value != closer:
            items.append(self.expression(separators))
            while self.tokens[self.next].value == ",":
                self.next += 1
                items.append(self.expression(separators))
            if self.tokens[self.next].value == "|":
                self.next += 1
                tail = self.expression(separators)
        token = self.tokens[self.next]
        if token.value != closer:
            raise _Fault(token, f"expected `{closer}` for the `{opener}` at line {opener.line}, column {opener.column}")
        self.next += 1
        self.depth -= 1
        return items, tail

    def dictionary(self, first: Token, tag: Term) -> _Parsed:
        parts, opener = [self.since(first, tag)], self.tokens[self.next]
        self.next += 1
        pairs: dict[Term, tuple[_Parsed, _Parsed]] = {}
        for item in self.items(opener, ",")[0]:
            pair = _dictionary_pair(*item)
            if (
                pair is None
                or not isinstance(key := pair[0][0], str | int | Nil)
                or key in pairs
                or item[1][0] != pair[0][1][0]
            ):
                if first.value in self.syntax.operators.prefix:
                    raise _Fault(opener, f"`{first}{{` opens a dict; put a space before the brace")
                raise _Fault(opener, "a dict holds Key:Value pairs whose keys are distinct atoms or integers")
            pairs[key] = pair
        parts += [part for key in sorted(pairs, key=repr) for part in pairs[key]]
        return self.since(first, Struct(DICT, tuple([term for term, _ in parts])), parts)

    def number(self, token: Token, sign: int) -> Term:
        try:
            value = literals.number(token, self.syntax.limits.literal_digits, escapes=self.escapes)
        except ValueError as error:
            raise _Fault(token, str(error)) from None
        return Float(sign * value.value) if isinstance(value, Float) else sign * value

    def text(self, token: Token) -> str:
        try:
            return literals.unquote(token, escapes=self.escapes)
        except ValueError as error:
            raise _Fault(token, str(error)) from None

    def string(self, token: Token) -> Term:
        text = self.text(token)
        match self.syntax.flags["double_quotes" if token[0] == '"' else "back_quotes"]:
            case "codes":
                return make_list([ord(character) for character in text])
            case "chars":
                return make_list(list(text))
            case "atom":
                return text
        return String(text)


def _reads_bare(name: str) -> bool:
    found = list(tokenize(name + " "))
    return len(found) == 1 and found[0] == name and found[0].type in ("WORD", "SYMBOL") and not _is_variable(name)


def _dictionary_pair(term: Term, position: Position) -> tuple[_Parsed, _Parsed] | None:
    """Split `Key:Value`, where the value may hold operators that bind less tightly than the colon."""
    if not isinstance(term, Struct) or len(position[2]) != 2:
        return None
    left, right = zip(term.args, position[2], strict=True)
    if term.name == ":":
        return left, right
    if (pair := _dictionary_pair(*left)) is None:
        return None
    key, (value, place) = pair
    return key, (Struct(term.name, (value, right[0])), (place[0], position[1], (place, right[1])))


def _nesting(term: Term) -> int:
    """How deep a term is. The length of a list or a conjunction does not count."""
    deepest, pending = 0, [(term, 0)]
    while pending:
        term, depth = pending.pop()
        deepest = max(deepest, depth)
        if isinstance(term, Struct) and term.args:
            pending.extend((arg, depth + 1) for arg in term.args[:-1])
            pending.append((term.args[-1], depth + (term.name not in (CONS, ","))))
    return deepest
