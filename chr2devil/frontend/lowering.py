"""Lowering: from terms to the goals of the IR. Control, meta-calls, lambdas and qualifiers are understood here, once.

    forall(member(X, Xs), m:call(p, X))   means   \\+ ( member(X, Xs), \\+ p(X) )

in which `member/2` is resolved to the clauses of its record, and `p/1` to the program's. A goal whose meaning hangs on
a variable stays an `UnresolvedCall`, and the interpreters bring it back here once they know more of it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from chr2devil.builtins.control import ERROR, LIST_CHECK, UNMODELLED
from chr2devil.builtins.record import ANY, CLOSURE, GOAL, Builtin, Clauses, Control, Macro
from chr2devil.builtins.structures import SOME_ITEMS
from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.flags import only_changes_the_top_level
from chr2devil.frontend.library import expand_macro, library_clauses
from chr2devil.frontend.meta_calls import (
    TRAVERSALS,
    applied,
    control_leaves,
    dict_lookups,
    has_dots,
    internal,
    parsed,
    traversal,
    unrolled,
    with_plain_calls,
)
from chr2devil.frontend.modules import Definition
from chr2devil.frontend.namespace import Meaning, Namespace, Unknown
from chr2devil.frontend.rules import ClauseText, RuleText
from chr2devil.ir.goals import (
    AllSolutions,
    Approximation,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Cut,
    Delayed,
    Disjunction,
    Goal,
    Havoc,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    builtin_call,
    conjoin,
    meaning,
)
from chr2devil.ir.program import Clause, Rule
from chr2devil.limits import Limits
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    fresh_copies,
    is_a,
    is_callable,
    key_of,
    make,
    make_list,
    split_list,
    substitute,
    variables,
)

_HIDDEN_BUILTINS = {Key(internal(builtin.name), 0): builtin for builtin in (ERROR, UNMODELLED)}
_APPROXIMATION, _HAVOC, _DELAYED = [Key(internal(name), 1) for name in ("$approximation", "$havoc", "$delayed")]


class Lowering:
    """The `Linker` of one program. It keeps what it has lowered, so that no answer ever changes."""

    def __init__(self, names: Namespace, limits: Limits) -> None:
        self._names, self._limits = names, limits
        self._clauses: dict[Predicate, tuple[Clause, ...]] = {}
        self._records: dict[str, Builtin] = {}  # by the name that stands for the module of their clauses
        self._traversals: dict[tuple[str, Term], Predicate] = {}
        self._numbered: list[Var] = []

    def rule(self, text: RuleText, number: int, module: str) -> Rule:
        guard, body = self.lower(text.guard, module), self.lower(text.body, module)
        heads = tuple([replace(head, goal=self._renamed(head.goal, module)) for head in text.heads])
        return Rule(text.name, number, text.span, heads, guard, body, text.keeps_history, text.written, module)

    def definition(self, key: Key, module: str) -> Key | None:
        found = self._names.modules.resolve(module, key)
        return self._names.keys[found] if isinstance(found, Definition) else None

    def clauses(self, predicate: Predicate) -> tuple[Clause, ...]:
        if predicate not in self._clauses:
            if predicate.is_library:
                texts = [
                    (text, predicate.module) for text in library_clauses(self._records[predicate.module])[predicate]
                ]
            else:
                texts = self._names.definitions[predicate.key].clauses
            self._clauses[predicate] = tuple([self._clause(text, predicate.name, module) for text, module in texts])
        return self._clauses[predicate]

    def _clause(self, text: ClauseText, name: str, module: str) -> Clause:
        head, body = text.source, text.body
        if self._names.has_dicts and (goals := dict_lookups(head)):
            head, body = goals[-1], reduce(lambda rest, lookup: body.make(",", lookup, rest), goals[-2::-1], body)
        return Clause(make(name, *args_of(head.term)), self.lower(body, module), text.span, text.written, text.source)

    def _renamed(self, head: CallableTerm, module: str) -> CallableTerm:
        found = self._names.modules.definitions.get((module, key_of(head)))
        return head if found is None else make(self._names.keys[found].name, *args_of(head))

    def resolve(self, call: UnseenCall | UnresolvedCall, term: Term) -> Goal:
        written, source = call.source, call.source.instance(term)
        while source.is_a("call", 1):
            written, source = written.args[0] if written.is_a("call", 1) else written.here(Var()), source.args[0]
        if not all(is_callable(leaf) or isinstance(leaf, Var) for leaf in control_leaves(source)):
            return BuiltinCall(ERROR, (), source)
        # Where SWI-Prolog inlines `once/1` and its kin, a variable in them that is a cut or a `->` stays a plain call.
        if not isinstance(written.term, Var) and (plain := with_plain_calls(written.term, source)) is not None:
            return Approximation(self.lower(plain, call.module), source)
        return _if_compiled(self.lower(source, call.module), source)

    def specialise(self, goal: Inlined, resolve: Callable[[Term], Term]) -> Goal:
        body = goal.body
        if not (isinstance(body, PredicateCall) and body.predicate in self._traversals.values()):
            return body
        # The name is not looked up again: this is the library's traversal, even where the program has its own.
        source = goal.source.instance(resolve(goal.term))
        assert is_callable(source.term)
        return meaning(self._control(source, key_of(source.term), body.predicate.module))

    def lower(self, source: Located, module: str) -> Goal:
        term = source.term
        if not is_callable(term):
            return UnresolvedCall(module, term, source) if isinstance(term, Var) else BuiltinCall(ERROR, (), source)
        key = key_of(term)
        if not key.arity and term != key.name:  # `p()` calls `p`
            return self.lower(source.here(key.name), module)
        found = self._lookup(key, module)
        if found is Unknown.IN_DOUBT:
            return UnresolvedCall(module, term, source)
        goal = self._meaning(found, term, source, module)
        if not isinstance(found, Builtin) and self._names.may_be_inlined(key):
            # Whether the program's own definition is called depends on how this call was compiled.
            inline = self._meaning(BUILTINS[key], term, source, module)
            return Approximation(Disjunction(goal, inline, source), source)
        if isinstance(found, Builtin) and found.optimised_away and self._names.is_optimising:
            return Approximation(Disjunction(goal, Conjunction((), source), source), source)
        return goal

    def _meaning(self, found: Meaning, term: CallableTerm, source: Located, module: str) -> Goal:
        key = key_of(term)
        if self._names.has_dicts:
            modes = found.modes if isinstance(found, Builtin) else (ANY,) * key.arity
            is_meta = key in self._names.modules.meta_predicates()
            if any(
                (is_meta or mode is CLOSURE) and has_dots(arg) for mode, arg in zip(modes, args_of(term), strict=True)
            ):
                return UnresolvedCall(module, term, source)  # whether that is evaluated inside depends on the imports
            if goals := dict_lookups(source, [at for at, mode in enumerate(modes) if mode is GOAL]):
                return Inlined(
                    term, conjoin([self.lower(goal, module) for goal in goals], source), barrier=False, source=source
                )
        if (
            key.name == "call" and key.arity and found is Unknown.UNSEEN
        ):  # the compiler takes it with any number of arguments
            return self._control(source, key, module)
        if isinstance(found, Builtin) and isinstance(found.run, Control):
            return self._control(source, key, module)
        if (
            isinstance(found, Builtin)
            and key == ("set_prolog_flag", 2)
            and only_changes_the_top_level(args_of(term)[0])
        ):
            return Inlined(term, Approximation(Conjunction((), source), source), barrier=True, source=source)
        if isinstance(found, Builtin) and isinstance(found.run, Macro):
            if self._names.may_run_hooks(found):
                return UnresolvedCall(module, term, source)
            return Inlined(term, self.lower(expand_macro(found, source), module), barrier=True, source=source)
        if found is Unknown.UNSEEN and key in (_APPROXIMATION, _HAVOC, _DELAYED):
            if key == _HAVOC:
                return Havoc(args_of(term)[0], source)
            return (Delayed if key == _DELAYED else Approximation)(self.lower(source.args[0], module), source)
        return self._call(found, term, source, module)

    def _lookup(self, key: Key, module: str) -> Meaning:
        if module not in self._records:
            is_internal = key in (_APPROXIMATION, _HAVOC, _DELAYED)
            return Unknown.UNSEEN if is_internal else _HIDDEN_BUILTINS.get(key) or self._names.lookup(key, module)
        local = Predicate(module, *key, is_library=True)
        return local if local in library_clauses(self._records[module]) else _HIDDEN_BUILTINS.get(key) or BUILTINS[key]

    def _call(self, found: Meaning, term: CallableTerm, source: Located, module: str) -> Goal:
        match found:
            case Key() if (passed := self._passed(found, term, module)) is not None:
                return ConstraintCall(found, passed, source)
            case Predicate(is_library=True):
                return PredicateCall(found, term, source)
            case Predicate() if (passed := self._passed(found.key, term, module)) is not None:
                return PredicateCall(found, passed, source)
            case Builtin(run=Clauses()):
                self._records[str(found.key)] = found
                return PredicateCall(Predicate(str(found.key), *found.key, is_library=True), term, source)
            case Builtin() if not self._names.may_run_hidden_code(found, args_of(term)):
                return BuiltinCall(found, args_of(term), source)
            case Unknown.UNSEEN if not self._names.may_call_back(term, module):
                return UnseenCall(module, term, source)
        return UnresolvedCall(module, term, source)

    def _passed(self, key: Key, term: CallableTerm, module: str) -> CallableTerm | None:
        """The call as a definition gets it, with a meta-predicate's arguments qualified. None if that is not known."""
        definition = self._names.definitions[key]
        if definition.is_transparent and {module, definition.module} != {"user"}:
            return None
        if not definition.qualified:
            return term if key_of(term) == key else make(key.name, *args_of(term))
        args, is_exact = list(args_of(term)), self._names.inspects(definition)
        for at in definition.qualified if is_exact or module != definition.module else ():
            home, inner = module, args[at]
            while is_a(inner, ":", 2) and isinstance(inner.args[0], str):
                home, inner = inner.args[0], inner.args[1]
            if is_exact and (isinstance(inner, Var) or is_a(inner, ":", 2)):
                return None
            args[at] = make(":", home, inner)
        return make(key.name, *args)

    def _control(self, source: Located, key: Key, module: str) -> Goal:
        args = source.args
        match key:
            case ("true", 0):
                return Conjunction((), source)
            case ("!", 0):
                return Cut(source)
            case (",", 2):
                return conjoin([self.lower(part, module) for part in source.flatten(",")], source)
            case (";" | "|", 2) if args[0].is_a("->", 2) or args[0].is_a("*->", 2):
                condition, then, otherwise = [self.lower(part, module) for part in (*args[0].args, args[1])]
                return IfThenElse(condition, then, otherwise, args[0].is_a("*->", 2), source)
            case (";" | "|", 2):
                return Disjunction(self.lower(args[0], module), self.lower(args[1], module), source)
            case ("->" | "*->", 2):
                return IfThenElse(
                    self.lower(args[0], module), self.lower(args[1], module), None, key.name == "*->", source
                )
            case ("\\+", 1):
                return Negation(self.lower(args[0], module), source)
            case ("findall", 3):
                return AllSolutions(args[0].term, self._called(args[1], module), args[2].term, NIL, NIL, source)
            case (":", 2) if isinstance(qualifier := args[0].term, str) and self._names.is_module(qualifier):
                return Inlined(source.term, self.lower(args[1], qualifier), barrier=False, source=source)
        body = self._meta_call(source, key, module)
        return (
            UnresolvedCall(module, source.term, source)
            if body is None
            else Inlined(source.term, body, barrier=True, source=source)
        )

    def _meta_call(self, source: Located, key: Key, module: str) -> Goal | None:
        """None where the meaning is not known yet."""
        if key == ("call", 1):
            return None if _has_variable_goal(source.args[0]) else self._called(source.args[0], module)
        if key.name == "phrase":
            checks = [BuiltinCall(LIST_CHECK, (arg.term,), arg) for arg in source.args[1:] if not _is_cell(arg.term)]
            return (simpler := parsed(source)) and conjoin([*checks, self.lower(simpler, module)], source)
        if key.name in ("call", "apply"):
            return (simpler := applied(source)) and self.lower(simpler, module)
        if key.name in ("bagof", "setof"):
            return self._bag(source, module)
        if key.name == ">>":
            return self._lambda(source, module)
        if key.name in TRAVERSALS and is_callable(source.args[0].term):
            if key.name == "predsort":
                return self._sorting(source, key, module)
            goals = unrolled(source, self._limits) if key.name == "maplist" else None
            if goals is None:
                return self._traversal(source, key, module)
            return conjoin([self.lower(goal, module) for goal in goals], source)
        return None

    def _called(self, goal: Located, module: str) -> Goal:
        """A term that becomes a goal only when it is called, by which time a variable in it may be a cut or a `->`."""
        if _has_variable_goal(goal):
            return UnresolvedCall(module, goal.term, goal)
        if not all(map(is_callable, control_leaves(goal))):
            return BuiltinCall(ERROR, (), goal)
        return _if_compiled(self.lower(goal, module), goal)

    def _bag(self, source: Located, module: str) -> Goal | None:
        template, goal, result = source.args
        bound = [template.term]
        while goal.is_a("^", 2) or goal.is_a(":", 2):
            if goal.is_a("^", 2):
                bound.append(goal.args[0].term)
            elif isinstance(qualifier := goal.args[0].term, str) and self._names.is_module(qualifier):
                module = qualifier
            else:
                return None
            goal = goal.args[1]
        if isinstance(goal.term, Var):
            return None
        found = Var("Found")
        finish = [
            source.make("\\==", found, NIL),
            source.make("sort" if source.is_a("setof", 3) else "=", found, result),
        ]
        collect = AllSolutions(template.term, self._called(goal, module), found, goal.term, make_list(bound), source)
        return conjoin([collect, *[self.lower(step, module) for step in finish]], source)

    def _lambda(self, source: Located, module: str) -> Goal | None:
        parameters, body, *args = source.args
        shared: Term = NIL
        if parameters.is_a("/", 2):
            shared, parameters = parameters.args[0].term, parameters.args[1]
        formals, tail = split_list(parameters.term)
        if tail != NIL or len(formals) > len(args):
            return None
        copies = fresh_copies(var for var in variables(parameters.term, body.term) if var not in variables(shared))
        passing = [
            source.make("=", substitute(formal, copies), arg) for formal, arg in zip(formals, args, strict=False)
        ]
        run = source.make("call", body.instance(substitute(body.term, copies)), *args[len(formals) :])
        copying = LambdaCopy(make_list(list(copies)), make_list(list(copies.values())), shared, source)
        goal = conjoin([copying, *[self.lower(goal, module) for goal in (*passing, run)]], source)
        # library(yall) raises an error unless the free variables stand in braces.
        is_valid = not source.args[0].is_a("/", 2) or shared == "{}" or is_a(shared, "{}", 1)
        return goal if is_valid else Approximation(goal, source)

    def _sorting(self, source: Located, key: Key, module: str) -> Goal:
        """`predsort/3`. It takes what is no list for a type to check, and so may succeed without a result."""
        closure, items, result = source.args
        comparing = self._traversal(source.make(key.name, closure, items, items, items), key, module)
        sorting = conjoin([comparing, BuiltinCall(SOME_ITEMS, (items.term, result.term), source)], source)
        is_list = builtin_call(source, "is_list", items.term)
        return Approximation(IfThenElse(is_list, sorting, Havoc(items.term, source), False, source), source)

    def _traversal(self, source: Located, key: Key, module: str) -> Goal:
        """Closures that differ only in their variables share one predicate."""
        closure, *args = args_of(source.term)
        assert is_callable(closure)
        shared = variables(closure)
        self._numbered += [Var() for _ in shared[len(self._numbered) :]]
        shape = make(key.name, substitute(closure, dict(zip(shared, self._numbered, strict=False))), len(args))
        if (module, shape) not in self._traversals:
            name = f"{key.name}({key_of(closure).name})"
            name += "'" * sum(made.name.rstrip("'") == name for made in self._traversals.values())
            predicate = self._traversals[module, shape] = Predicate(module, name, len(shared) + len(args))
            done, head, step, onwards = traversal(source, name)
            body = conjoin([self.lower(step, module), PredicateCall(predicate, onwards, source)], source)
            self._clauses[predicate] = (
                Clause(done, Conjunction((), source), source.span, done, source.here(done)),
                Clause(head, body, source.span, head, source.here(head)),
            )
        predicate = self._traversals[module, shape]
        return PredicateCall(predicate, make(predicate.name, *shared, *args), source)


def _if_compiled(goal: Goal, source: Located) -> Goal:
    """The compiler takes `call` with any number of arguments, but as a predicate it ends at `call/8`."""
    keys = [key_of(leaf) for leaf in control_leaves(source) if is_callable(leaf)]
    return Approximation(goal, source) if any(key.name == "call" and key.arity > 8 for key in keys) else goal


def _is_cell(term: Term) -> bool:
    return term == NIL or is_a(term, CONS, 2)


def _has_variable_goal(goal: Located) -> bool:
    return any(isinstance(leaf, Var) for leaf in control_leaves(goal))
