"""Names whose calls may not mean the clauses that were read. Only a query that reaches one loses its verdict.

After `:- use_module(library(lists), [last/2]).`, SWI-Prolog refuses the program's own clauses for `last/2`.
"""

from collections.abc import Iterator, Mapping, Sequence

from chr2devil.builtins.record import CLOSURE, GOAL
from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Diagnostic
from chr2devil.frontend.files import File
from chr2devil.frontend.rules import ClauseText
from chr2devil.syntax.terms import Key, Term, Var, args_of, is_callable, key_of, occurrences

_Found = Iterator[tuple[Key, Diagnostic]]


def ambiguous_names(files: Sequence[File]) -> dict[Key, Diagnostic]:
    """The first file is the one that was asked for."""
    guessed = [pair for file in files for pair in file.contents.guessed.items()]
    return dict([*guessed, *_overruled(files), *_out_of_scope(files), *_qualified(files)])


def _overruled(files: Sequence[File]) -> _Found:
    for file in files:
        for key, span in file.named_imports.items():
            if any(key in other.contents.defined for other in files if other.home == file.home):
                yield key, Diagnostic(span, f"`{key}` is imported by name, so SWI-Prolog refuses another definition")


def _out_of_scope(files: Sequence[File]) -> _Found:
    """A module sees its own names and its imports, and then those of `user`."""
    scopes: dict[str, set[Key]] = {"user": set(files[0].contents.exports)}
    for file in files:
        imported = [key for other in file.imports for key in other.contents.exports if key not in other.withheld]
        scopes.setdefault(file.home, set()).update(file.contents.defined, imported)
    for file in files:
        neighbours = [other for other in files if other.home == file.home]
        seen = set(scopes[file.home])
        if not any(other.imports_whole_library for other in neighbours):
            seen |= scopes["user"].difference(*[other.named_imports for other in neighbours])
        for other in files:
            for key in sorted(file.mentioned(other.contents.defined - seen)):
                message = f"`{key}` is not imported from {other.name} by {file.name}, where it may mean something else"
                yield key, Diagnostic(file.imported_at, message)


def _qualified(files: Sequence[File]) -> _Found:
    """A meta-predicate gets `Module:Argument`, which makes no difference as long as it only calls the argument."""
    declared = {key: found for file in files for key, found in file.contents.meta_arguments.items()}
    places = {key: positions for key, (positions, _) in declared.items()}
    for key, (positions, span) in declared.items():
        clauses = [clause for file in files for clause in file.contents.clauses.get(key, ())]
        is_constraint = any(key in file.contents.constraints for file in files)
        if (is_constraint and positions) or not all(
            _only_calls(clause, at, places) for clause in clauses for at in positions
        ):
            yield key, Diagnostic(span, f"`{key}` looks at an argument that this declaration qualifies with a module")


def _only_calls(clause: ClauseText, position: int, places: Mapping[Key, Sequence[int]]) -> bool:
    argument = args_of(clause.head)[position]
    if not isinstance(argument, Var):
        return False

    def calls(goal: Term) -> int:
        if not is_callable(goal):
            return goal is argument
        key, args = key_of(goal), args_of(goal)
        modes = BUILTINS[key].modes if key in BUILTINS else ()
        called = places.get(key, [at for at, mode in enumerate(modes) if mode in (GOAL, CLOSURE)])
        return sum(calls(args[at]) for at in called)

    return list(occurrences(clause.head, clause.body.term)).count(argument) == 1 + calls(clause.body.term)
