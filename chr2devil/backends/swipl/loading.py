"""Has SWI-Prolog load a program's own text, and holds what it read against what was analysed.

The engine gets the decoded text of each file, and decides by itself which directives to obey and which files to load.
It answers with notes, such as `rule(-1, user)` or `skipped(expansion)`, each at a place in a file.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum

from chr2devil.backends.swipl.process import Engine
from chr2devil.backends.swipl.spawning import as_utf_8
from chr2devil.errors import Error, InputError, Source, Span
from chr2devil.ir.program import Program, Rule
from chr2devil.limits import Limits
from chr2devil.syntax.source import read_source
from chr2devil.syntax.terms import Key, String, Term, args_of, is_callable, key_of, make, make_list, split_list
from chr2devil.values import frozen

_CHR_IMPORT = re.compile(r"^[^%\n]*library\(\s*chr\s*\)", re.MULTILINE)
_CHR_DECLARATION = re.compile(r"^[^%\n]*\bchr_(?:constraint|type|option)\b", re.MULTILINE)
_REFUSED = "its CHR compiler reports an error; `swipl -g halt` on the file shows it"
_SKIPPED = {
    "directive": "a directive that may load a file or set a flag cannot be obeyed without running the program",
    "expansion": "the program rewrites itself while it loads",
    "compiled": "a compiled file would be loaded",
    "unread": "SWI-Prolog loads a file that was not analysed",
}


class Mode(Enum):
    """The values are the engine's words."""

    UNTRUSTED = "untrusted"
    TRUSTED = "trusted"  # any library is loaded, and hooks are added when the load is over
    COUNTING = "counting"  # as trusted, and each rule reports its firings


class NotLoaded(Error):
    """SWI-Prolog does not accept the program."""

    def __init__(self, path: str, why: str) -> None:
        super().__init__(f"{path}: {why}")
        self.why = why


@frozen
class Note:
    """What the engine has to say about the sentence that starts at `offset`."""

    kind: str
    details: tuple[Term, ...]
    file: str
    line: int
    offset: int

    def is_in(self, span: Span) -> bool:
        return span.start <= self.offset < span.end and self.file == _engine_name(span.path)

    @property
    def place(self) -> str:
        return f"{os.path.basename(self.file)}:{self.line}"

    @property
    def key(self) -> Key:
        name, arity = self.details
        assert isinstance(arity, int)
        return Key(text_of(name), arity)


def text_of(term: Term) -> str:
    return term.text if isinstance(term, String) else str(term)


def start_loading(program: Program, engine: Engine, mode: Mode, limits: Limits, *, guarded: bool = False) -> None:
    """With `guarded`, the engine puts up its own guard first."""
    with_rules = {rule.span.path for rule in program.rules}
    may_declare = bool(program.constraints or program.types)
    files: list[Term] = []
    for source in _sources(program, limits):
        holds_chr = source.path in with_rules or (may_declare and _CHR_DECLARATION.search(source.text) is not None)
        needs_chr = holds_chr and not _CHR_IMPORT.search(source.text)
        copy = engine.put(f"text{len(files)}", source.text)
        files.append(make("file", _engine_name(source.path), copy, str(needs_chr).lower()))
    main, folder = _engine_name(program.path), "/"
    with suppress(OSError):  # the current folder may have been removed
        folder = as_utf_8(os.getcwd())
    engine.send(make("program", main, make_list(files), folder, mode.value, str(guarded).lower()))


def await_notes(engine: Engine, seconds: float) -> list[Note]:
    notes = []
    for pair in split_list(args_of(engine.receive(seconds))[0])[0]:
        what, place = args_of(pair)
        file, line, offset = args_of(place)
        assert is_callable(what) and isinstance(line, int) and isinstance(offset, int)
        notes.append(Note(key_of(what).name, tuple(args_of(what)), text_of(file), line, offset))
    return notes


def require_no_error(path: str, notes: Iterable[Note]) -> None:
    for note in notes:
        if note.kind in ("error", "refused"):
            why = text_of(note.details[0]) if note.details else _REFUSED
            raise NotLoaded(path, f"SWI-Prolog cannot load the program: {why}")


def require_loaded(program: Program, notes: list[Note]) -> None:
    """An error counts unless it lies in a file from which the analysis took no rule or clause."""
    ignored = set(map(_engine_name, program.files)) - {_engine_name(source.path) for source in _analysed(program)}
    require_no_error(program.path, [note for note in notes if note.file not in ignored])


def require_same_program(program: Program, notes: list[Note]) -> None:
    """Raises `NotLoaded` if plain SWI-Prolog may come to another program than the engine or the analysis did."""
    if difference := next(_differences(program, notes), None):
        raise NotLoaded(program.path, difference)


def rules_by_number(program: Program, notes: list[Note]) -> dict[Term, Rule | None]:
    """The engine's number for each rule that it compiled."""
    by_line: dict[int, list[Rule]] = {}
    for rule in program.rules:
        for line in range(rule.span.line, rule.span.end_line + 1):
            by_line.setdefault(line, []).append(rule)
    found: dict[Term, Rule | None] = {}
    for note in [note for note in notes if note.kind == "rule"]:
        number, module = note.details
        rules = [rule for rule in by_line.get(note.line, ()) if note.is_in(rule.span)]
        if len(rules) > 1:  # a file can be included more than once
            rules.sort(key=lambda rule: (rule in found.values(), rule.module != module))
        found[number] = next(iter(rules), None)
    return found


def _differences(program: Program, notes: list[Note]) -> Iterator[str]:
    for note in notes:
        if note.kind == "skipped":
            yield f"{_SKIPPED[text_of(note.details[0])]} ({note.place})"
        elif note.kind == "called":
            yield f"SWI-Prolog would call the program's own {note.key} while it loads"
    compiled = rules_by_number(program, notes)
    analysed = {_engine_name(source.path) for source in _analysed(program)}
    for note in notes:
        if note.kind == "rule" and compiled[note.details[0]] is None and note.file in analysed:
            yield f"SWI-Prolog compiles a rule that was not analysed ({note.place})"
    seen = set(compiled.values())
    for rule in program.rules:
        if rule not in seen:
            yield f"SWI-Prolog does not load the rule {rule.name} ({os.path.basename(rule.span.path)}:{rule.span.line})"


def _engine_name(path: str) -> str:
    return as_utf_8(os.path.abspath(path))


def _analysed(program: Program) -> list[Source]:
    clauses = [clause for clauses in program.clauses.values() for clause in clauses]
    sources = [rule.span.source for rule in program.rules] + [clause.span.source for clause in clauses]
    return list(dict.fromkeys([program.source, *sources]))


def _sources(program: Program, limits: Limits) -> Iterator[Source]:
    """The very text that was analysed, where the program still holds it."""
    held = {source.path: source for source in _analysed(program)}
    for path in dict.fromkeys([program.path, *program.files]):
        with suppress(InputError):
            yield held.get(path) or read_source(path, limits)
