"""A file that has been read, and how it stands to the files that it loads.

After `:- use_module(help, [p/1]).`, `help.pl` is among the `imports`, and its other exports are `withheld`.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from chr2devil.errors import Diagnostic, Source, Span
from chr2devil.frontend.contents import Contents
from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Unit
from chr2devil.syntax.terms import Key, Term, is_callable, key_of, subterms


@dataclass(eq=False)
class File:
    """One file with its includes. `withheld` are the exports that some import of it leaves out."""

    source: Source
    contents: Contents
    imported_at: Span
    loaded_into: str  # a module
    errors: list[Diagnostic] = field(default_factory=list)
    imports: list["File"] = field(default_factory=list)
    withheld: set[Key] = field(default_factory=set)
    named_imports: dict[Key, Span] = field(default_factory=dict)
    imports_whole_library: bool = False

    @property
    def name(self) -> str:
        return os.path.basename(self.source.path)

    @property
    def home(self) -> str:
        return self.contents.module or self.loaded_into

    @property
    def sentences(self) -> list[tuple[Term, Span]]:
        clauses = [clause for row in self.contents.clauses.values() for clause in row]
        return [(rule.written, rule.span) for rule in self.contents.rules] + [(c.written, c.span) for c in clauses]

    def mentioned(self, keys: set[Key]) -> set[Key]:
        """Those that the file may call, directly or through a closure with arguments to come."""
        return {key for key in keys if self._least_arities.get(key.name, key.arity + 1) <= key.arity}

    @cached_property
    def _least_arities(self) -> dict[str, int]:
        keys = {key_of(term) for term in subterms(*[term for term, _ in self.sentences]) if is_callable(term)}
        return dict(sorted(keys, reverse=True))

    @property
    def private(self) -> set[Key]:
        own = self.contents
        return set() if own.module is None else (own.defined - set(own.exports)) | self.withheld

    def unit(self, joined: Sequence["File"], above: frozenset["File"], names: Mapping[Key, Predicate]) -> Unit:
        imports = [
            file.unit(joined, above | {file}, names) for file in self.imports if file in joined and file not in above
        ]
        own = self.contents
        return Unit(
            self.source.path,
            own.module,
            tuple(own.exports),
            tuple(own.chr_terms),
            tuple(own.setup),
            tuple(names[key] for key in dict.fromkeys([*own.clauses, *sorted(own.dynamic)])),
            tuple(imports),
        )
