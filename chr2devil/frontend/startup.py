"""What the goals that run while a program loads can do to it.

`:- initialization(setup).` is a caveat if `setup` may set a flag or load a file, and none if it only prints.
"""

from collections.abc import Collection, Iterator

from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Diagnostic
from chr2devil.frontend.catalogue import calls_an_argument, library
from chr2devil.frontend.effects import MAKE_NAMES, changes_code, changes_reading, may_name_a_change
from chr2devil.frontend.files import Load, Text
from chr2devil.frontend.flags import changes_nothing
from chr2devil.frontend.goal_positions import ASSERTING, NECKS, asserted_head, written_goals
from chr2devil.frontend.hooks import SEARCH_PATHS, Hook, hook
from chr2devil.frontend.locate import LOADERS, segments
from chr2devil.ir.goals import (
    BuiltinCall,
    Call,
    ConstraintCall,
    Goal,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
)
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import as_term, calls_in
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    flatten,
    is_a,
    is_callable,
    is_ground,
    key_of,
    subterms,
    variables,
)

_ATTRIBUTING = ("freeze", "when", "put_attr")
_KEEPING = ("nb_setval", "nb_linkval", "recorda", "recordz")  # each keeps the attributes of what it stores
# Any ball but an error ends the load. `throw/0` is a closure.
_THROWING = (Key("abort", 0), Key("throw", 0), Key("cancel_halt", 1), Key("call_with_time_limit", 2))
_CALLED_BY_LIBRARIES = {"run_tests": "test", "main": "main"}


class NameGraph:
    """A goal is taken to reach every clause and rule whose name it holds, and so on from there."""

    def __init__(self, load: Load) -> None:
        self._texts: dict[str, list[Term]] = {}
        for definition in load.modules.definitions.values() if load.goals else ():
            self._texts.setdefault(definition.key.name, []).extend(text.written for text, _ in definition.clauses)
        for file in load.files.values() if load.goals else ():
            for rule in file.contents.rules:
                for head in rule.heads:
                    self._texts.setdefault(head.key.name, []).append(rule.written)

    def unread(self, goal: Term) -> list[CallableTerm]:
        """The terms that a goal reaches, but for those of the clauses that an earlier call has given."""
        found, pending = [], [goal]
        while pending:
            for term in filter(is_callable, subterms(pending.pop())):
                name = key_of(term).name
                found.append(term)
                pending += [*self._texts.pop(name, ()), *self._texts.pop(_CALLED_BY_LIBRARIES.get(name, name), ())]
        return found


def changing_goals(load: Load, program: Program) -> Iterator[Diagnostic]:
    """Calls are followed where they are resolved. Past one that is not, any name in reach may be called."""
    yield from _kept_attributes(load, program)
    own = {key.name for _, key in load.modules.definitions}
    for is_late in (False, True):
        graph, visited = NameGraph(load), set[Key | Predicate]()
        for goal in [goal for goal in load.goals if goal.is_late == is_late]:
            calls = list(_calls(program.linker.lower(Located.at(goal.term, goal.span), goal.module), program, visited))
            terms = [term for term in map(as_term, calls) if is_callable(term)]
            culprits = [term for term in terms if _changes(term, goal, load)]
            if opaque := [call for call in calls if _is_opaque(call)]:
                terms = graph.unread(goal.term)
                culprits += [term for term in terms if _changes(term, goal, load)]
                if any(map(_has_variable_goal, opaque)):
                    culprits += [term for term in terms if _may_become_a_change(term, goal, own)]
            if culprits:
                yield Diagnostic(
                    goal.span, f"this directive may change the program through `{key_of(culprits[0]).name}`"
                )


def early_goals(load: Load) -> Iterator[Diagnostic]:
    """In `p :- p. :- p. :- table p/0.` the directive runs another `p` than any query does."""
    static = [found for found in load.modules.definitions.values() if not (found.is_dynamic or found.is_multifile)]
    for goal in load.goals:
        if unfinished := {found.key.name: found.key for found in static if found.since < goal.moment < found.changed}:
            names = [key_of(term).name for term in NameGraph(load).unread(goal.term)]
            if key := next((unfinished[name] for name in names if name in unfinished), None):
                message = f"this directive may call `{key}` before a later clause or declaration changes it"
                yield Diagnostic(goal.span, f"{message}; use `initialization/1`")


def _kept_attributes(load: Load, program: Program) -> Iterator[Diagnostic]:
    """After `:- freeze(X, p), nb_setval(v, X).`, a query that binds the value of `v` calls `p`."""
    graph = NameGraph(load)
    reached = [(goal, term) for goal in load.goals for term in graph.unread(goal.term) if not is_ground(term)]
    if not any(key_of(term).name in _ATTRIBUTING or key_of(term) in program.constraints for _, term in reached):
        return
    ground: set[Var] = set()
    for goal, term in reached:
        if is_a(term, "is", 2) or _is_table(key_of(term), program):
            ground.update(variables(term))
        elif key_of(term).name in _KEEPING and not ground.issuperset(variables(*args_of(term)[1:2])):
            yield Diagnostic(goal.span, "this directive may leave goals that wait on a variable in a global one")
            return


def _is_table(key: Key, program: Program) -> bool:
    clauses = program.clauses[program.predicates[key]] if key in program.predicates else ()
    return bool(clauses) and all(is_ground(clause.head) for clause in clauses)


def _calls(goal: Goal, program: Program, visited: set[Key | Predicate]) -> Iterator[Call]:
    """Those of anything but the program's own definitions."""
    pending = [goal]
    while pending:
        for call in calls_in(pending.pop()):
            if isinstance(call, PredicateCall) and call.predicate not in visited:
                visited.add(call.predicate)
                pending += [clause.body for clause in program.linker.clauses(call.predicate)]
            elif isinstance(call, ConstraintCall) and call.key not in visited:
                visited.add(call.key)
                pending += [
                    part for rule, _ in program.occurrences.get(call.key, ()) for part in (rule.guard, rule.body)
                ]
            elif isinstance(call, BuiltinCall) and call.builtin.key not in BUILTINS:
                continue  # such as `$error`, in the clauses of a record
            elif not isinstance(call, PredicateCall | ConstraintCall):
                yield call
                if isinstance(call, UnseenCall) and (dynamic := program.predicates.get(key_of(call.term))):
                    pending.append(PredicateCall(dynamic, call.term, call.source))


def _is_opaque(call: Call) -> bool:
    term = as_term(call)
    if isinstance(call, UnresolvedCall) or not is_callable(term):
        return True
    if key_of(term).name in ASSERTING:
        return asserted_head(term) is not args_of(term)[0] or not is_callable(args_of(term)[0])
    return isinstance(call, UnseenCall) and (
        key_of(term).name in _CALLED_BY_LIBRARIES or calls_an_argument(key_of(term))
    )


def _has_variable_goal(call: Call) -> bool:
    """Whether it can call a term from elsewhere, or one with more arguments than are written."""
    return any(
        not is_callable(goal)
        or key_of(goal).name in ASSERTING
        or (key_of(goal) not in BUILTINS and calls_an_argument(key_of(goal)))
        for goal in written_goals(as_term(call))
    )


def _changes(term: CallableTerm, goal: Text, load: Load) -> bool:
    key, args = key_of(term), args_of(term)
    if any((module, key) in load.modules.definitions for module in ("user", goal.module)):
        return False
    if key == ("set_prolog_flag", 2):
        return not changes_nothing(*args)
    if key.name in ASSERTING and is_callable(head := asserted_head(term)):
        return _is_hook(key_of(head), goal) or any(_is_foreign(part, load) for part in args[:1])
    if key in _THROWING or (key == ("throw", 1) and not is_a(args[0], "error", 2)):
        is_last = all(text.moment < goal.moment for text in load.sentences if is_a(text.term, ":-", 2))
        return not (is_last or (goal.is_late and key.name != "abort"))
    if key.name in ("retract", "retractall") and is_callable(head := asserted_head(term)):
        return key_of(head) in SEARCH_PATHS and not goal.is_late
    if key in (("prolog_load_context", 2), ("stream_property", 2)):  # with its stream, a goal can read the file away
        return not goal.is_late and (args[0] == "stream" or isinstance(args[0], Var))
    if key.name in LOADERS and goal.is_late and len(args) == 1 and is_a(args[0], "library", 1):
        return not _is_idle_library(args[0].args[0])
    return changes_code(key) or (changes_reading(key.name) and key.arity > 0 and not goal.is_late)


def _may_become_a_change(term: CallableTerm, goal: Text, own: Collection[str]) -> bool:
    """For a term that may be a closure or a clause, and for a goal that makes a name which is nowhere in the text."""
    key = key_of(term)
    is_whole = (key.name in LOADERS and key.arity > 0) or key == ("set_prolog_flag", 2)
    makes_a_name = key.name in MAKE_NAMES and key.arity > 0 and (key.name != "format" or key.arity == 3)
    return key.name not in own and (
        makes_a_name or _is_hook(key, goal) or (may_name_a_change(key.name) and not is_whole)
    )


def _is_hook(key: Key, goal: Text) -> bool:
    return hook("user", key, is_own_module=True) is not Hook.NONE or (key in SEARCH_PATHS and not goal.is_late)


def _is_foreign(clause: Term, load: Load) -> bool:
    head = flatten(clause, *NECKS)[0]
    if not is_a(head, ":", 2):
        return False
    module = head.args[0]
    return (
        not isinstance(module, str)
        or hook(module, Key("", 0), is_own_module=module in load.syntaxes) is Hook.UNMODELLED
    )


def _is_idle_library(name: Term) -> bool:
    """Whether to import it late changes the meaning of no record."""
    found = library(segments(name) or "")
    return found is not None and found.is_modelled and found.name not in ("clp/bounds", "clp/clp_distinct")
