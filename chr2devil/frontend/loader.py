"""Reads a file, with what it includes and imports, into a `Program`. Nothing in the file is ever run.

Of `:- use_module(help), main.`, the first goal has `help.pl` read. The second is only noted as one that runs code.
"""

import os
import re
from contextlib import suppress

from chr2devil.errors import Diagnostic, InputError, Source, Span
from chr2devil.frontend.contents import Contents
from chr2devil.frontend.files import File, Load
from chr2devil.frontend.importing import Importer, Request
from chr2devil.frontend.linking import link
from chr2devil.frontend.locate import Found
from chr2devil.frontend.modules import Import, Strength
from chr2devil.frontend.rules import Malformed
from chr2devil.frontend.sentences import Reading
from chr2devil.ir.program import Program
from chr2devil.limits import Budget, OutOfTime, allow_deep_terms
from chr2devil.syntax.operators import CHR
from chr2devil.syntax.reader import Sentence, Syntax, read_sentences
from chr2devil.syntax.source import encoding_at, read_source
from chr2devil.syntax.terms import Term, Var, is_a, is_callable, key_of

_CHR_IMPORT = re.compile(r"^[^%\n]*library\(\s*chr\s*\)", re.MULTILINE)
_CHR_SIGN = re.compile(r"^[^%\n]*(?:\bchr_constraint\b|library\(\s*chr\s*\)|(?<![#<])(?:<=>|==>))", re.MULTILINE)
_OWN_ARROW = re.compile(r"\bop\([^.]*?(?:<=>|==>)")
_BEFORE_A_HEADER = ("encoding", "expects_dialect", "elif", "else")


def may_hold_chr(source: Source) -> bool:
    return _CHR_SIGN.search(source.text) is not None


def declares_chr(source: Source) -> bool:
    """Surer than `may_hold_chr`, which an arrow in any other language satisfies."""
    return _CHR_IMPORT.search(source.text) is not None or "chr_constraint" in source.text


def load(path: str, budget: Budget) -> Program:
    """The program in a file. Raises `InputError` with every error in it."""
    return load_source(read_source(path, budget.limits), budget)


def load_source(source: Source, budget: Budget, query: Term = "true") -> Program:
    allow_deep_terms()
    state, main = _read_main(source, Load(budget, query))
    if state.implies_chr:  # the signs may be in a comment, or be operators from an import
        plain = _read_main(source, Load(budget, query, may_imply_chr=False))
        state, main = (state, main) if _has_faults(plain[0]) else plain
    if main.errors:
        raise InputError(main.errors)
    for key in state.exports.get(main.home, ()):
        state.modules.add_import(
            "user", key, Import(main.home, False, Strength.WEAK, main.imported_at, state.modules.now())
        )
    return link(state)


def _read_main(source: Source, state: Load) -> tuple[Load, File]:
    return state, _read_file(state, source, "user", Span.at(source, 0), is_missed=False, needs_module=False)


def _has_faults(state: Load) -> bool:
    """Whether some text cannot be read, or declares constraints though library(chr) is missing."""
    return any(
        file.errors
        or file.contents.caveats
        or file.contents.rejections
        or (file.contents.constraints and not state.has_chr)
        for file in state.files.values()
    )


def included_sources(source: Source, budget: Budget) -> list[Source]:
    """What a file includes, at any depth, as far as that can be followed past its errors."""
    allow_deep_terms()
    state = Load(budget)
    with suppress(InputError, OutOfTime):
        _read_file(state, source, "user", Span.at(source, 0), is_missed=False, needs_module=False)
    return [found for file in state.files.values() if file.source is source for found in file.included]


def _read_file(state: Load, source: Source, into: str, span: Span, *, is_missed: bool, needs_module: bool) -> File:
    """A file that is no module goes `into` that of its loader."""
    module = _module_of(source, state.syntax(into))
    file = File(source, Contents(state.syntax(module or into)), span, module or into, is_module=module is not None)
    file.first_syntax = state.snapshot(file.home)
    if module is not None and module in state.modules.names:
        file.contents.caveats.append(Diagnostic(Span.at(source, 0), f"there is a module `{module}` already"))
    if needs_module and module is None:
        file.contents.notes.append(
            Diagnostic(span, f"{file.name} is no module, so SWI-Prolog refuses to load it this way")
        )
    state.files[file.path], state.modules.names[file.home] = file, None

    def open_source(path: str, encoding: str | None = None) -> Source | None:
        limits = state.budget.limits
        if len(state.open_paths) >= limits.include_depth or len(state.sources) >= limits.files:
            raise Malformed(f"past the limit of {limits.include_depth} nested files, or {limits.files} in all")
        try:
            return read_source(path, limits, encoding)
        except InputError as error:
            file.errors += error.diagnostics
            return None

    def open_included(path: str, directive: Span) -> Source | None:
        if text := open_source(path, encoding_at(directive)):
            file.included.append(text)
            _imply_chr(state, text, file)
        return text

    def read(found: Found, request: Request) -> File | None:
        site, text = request.site, open_source(found.path)
        if text is None:
            return None
        return _read_file(
            state,
            text,
            site.module,
            site.span,
            is_missed=is_missed or found.is_missed,
            needs_module=request.needs_module,
        )

    _imply_chr(state, source, file)
    reading = Reading(state, file, Importer(state, file, read), open_included)
    outer, state.source_module = state.source_module, file.home
    reading.read(source, is_missed=is_missed or (needs_module and module is None))
    state.source_module = outer
    reading.finish(is_main=not state.open_paths)
    return file


def _imply_chr(state: Load, source: Source, file: File) -> None:
    """Rules are read as rules even if the import of library(chr) is missing, unless the arrows are the file's own."""
    operators = file.contents.syntax.operators
    if "chr_constraint" in operators or _CHR_IMPORT.search(source.text):
        return
    if not (state.may_imply_chr and may_hold_chr(source)):
        return
    if declares_chr(source) or not (_OWN_ARROW.search(source.text) or "<=>" in operators or "==>" in operators):
        state.implies_chr = True
        for operator in CHR:
            operators.add(operator)


def _module_of(source: Source, outer: Syntax) -> str | None:
    """A module declaration counts only as the first term that is compiled."""
    depth = 0
    for item in read_sentences(source, outer) if "module" in source.text else ():
        term = item.term if isinstance(item, Sentence) else "true"
        goal = term.args[0] if is_a(term, ":-", 1) or is_a(term, "?-", 1) else None
        name = key_of(goal).name if goal is not None and is_callable(goal) else ""
        if goal is not None and (is_a(goal, "module", 2) or is_a(goal, "module", 3)):
            if isinstance(goal.args[0], Var):
                return os.path.splitext(os.path.basename(source.path))[0]
            return goal.args[0] if isinstance(goal.args[0], str) else None
        depth += (name == "if") - (name == "endif")
        if isinstance(item, Sentence) and not depth and name not in (*_BEFORE_A_HEADER, "endif"):
            break
    return None
