"""Abstract interpretation of a program: each rule and clause that can run, and the modes and types of its arguments.

    go <=> c(10).      c(N) <=> N > 0 | M is N - 1, c(M).      d(X) <=> d(X).

From the entry `go`, the least fixed point has `c/1` on integers only, and no node for the last rule.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

from chr2devil.graphs import reachable
from chr2devil.ir.attributes import may_use_attributes
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import ENDING_GOAL, ArgumentMode
from chr2devil.ir.goals import ConstraintCall, Goal, Predicate, PredicateCall, conjoin, conjuncts, is_test
from chr2devil.ir.operations import is_operation, procedure_of
from chr2devil.ir.program import Clause, Rule
from chr2devil.ir.queries import QueryClass, may_assume_integer
from chr2devil.ir.types import INTEGER_TYPES, NATURAL_TYPES, expand_type
from chr2devil.limits import Budget
from chr2devil.semantics.abstract.argument_filter import filtered
from chr2devil.semantics.abstract.failures import CallClass
from chr2devil.semantics.abstract.given_types import of_declared, of_mode
from chr2devil.semantics.abstract.global_variables import GlobalVariables
from chr2devil.semantics.abstract.groundness import candidates, holding
from chr2devil.semantics.abstract.modes import GIVEN_GOAL, CallPattern, Fact, Mode, NodeId, Target
from chr2devil.semantics.abstract.nodes import AbstractState, CallSite, Node
from chr2devil.semantics.abstract.precision import PLAIN, Precision
from chr2devil.semantics.abstract.shared_state import Arguments
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.semantics.abstract.tables import Worklist
from chr2devil.semantics.abstract.term_types import ANY, INTEGER, TermType, union
from chr2devil.semantics.abstract.transfer import Summary, TransferFunction, settled
from chr2devil.semantics.abstract.variants import Variants
from chr2devil.syntax.terms import CallableTerm, Key, Struct, Term, Var, args_of, key_of, make

_SUCCESSES = "successes"  # with a target, the entry of its summary
_REDONE = "redone"  # with a constraint, whether it is in `Fixpoint._redone`


class Fixpoint:
    """The analysis of one class of queries."""

    def __init__(self, calls: CallGraph, query_class: QueryClass, budget: Budget, precision: Precision = PLAIN) -> None:
        calls = CallGraph(filtered(calls.program, precision.left_out)) if precision.left_out else calls
        self.calls, self.program, self.query_class, self.budget = calls, calls.program, query_class, budget
        self.all_integers, self.precision = query_class.all_integers, precision
        self.never_failing: dict[CallClass, bool] = {}
        self.store: dict[Key, tuple[Mode, ...]] = {}
        self.types: dict[Target, tuple[TermType, ...]] = {}  # of the arguments, at the call
        self._summaries: dict[CallPattern, Summary] = {}
        self._removed: dict[Key, Arguments] = {}  # once the body of a rule that removes the constraint has succeeded
        self._redone: set[Key] = set()  # constraints of which a call may be asked for a second answer
        self._coarse: set[Rule | CallPattern] = set()
        self._nodes: dict[Rule | CallPattern, list[Node]] = {}
        self._work, self._variants = Worklist[Rule | CallPattern](), Variants(self.program)
        self.rules = tuple([self.program.rule(number) for number in query_class.rules])
        self._rules = set(self.rules)
        self.is_whole = not query_class.any_context and len(self._rules) == len(self.program.rules)
        self.globals = GlobalVariables(self.program, self._work, self.is_whole)
        self.has_attributes = may_use_attributes(calls, [self.program.entry(key) for key in query_class.entries])
        self.given: list[Target] = []
        self.hidden_entries: list[Key] = []  # whose clauses cannot all be seen
        self.given_naturals: dict[Target, set[int]] = {}  # the arguments that no query makes negative
        for key in query_class.entries:
            for named in query_class.calls_of(key):
                self._give(key, named)
        self._iterate()

    def _iterate(self) -> None:
        while (item := self._work.advance()) is not None:
            self._visit(item)

    @cached_property
    def nodes(self) -> list[Node]:
        """The rules in order, then the clauses that they or the query can call."""
        rules = [node for rule in self.rules for node in self._nodes.get(rule, ())]
        called = [node for target in self.given if isinstance(target, CallPattern) for node in self._nodes[target]]

        def callees(node: Node) -> list[Node]:
            return [
                found
                for site in node.sites
                if isinstance(site.target, CallPattern)
                for found in self._nodes[site.target]
            ]

        return reachable([*rules, *called], callees)

    @cached_property
    def by_id(self) -> dict[NodeId, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def consumers(self) -> dict[Target, list[tuple[Node, int]]]:
        """For each target, the heads that it can fill."""
        found: dict[Target, list[tuple[Node, int]]] = {}
        for node in self.nodes:
            for index in node.rule.order if node.rule else [0]:
                found.setdefault(node.targets[index], []).append((node, index))
        return found

    @cached_property
    def producers(self) -> dict[Target, list[tuple[Node, CallSite]]]:
        found: dict[Target, list[tuple[Node, CallSite]]] = {}
        for node in self.nodes:
            for site in node.sites:
                found.setdefault(site.target, []).append((node, site))
        return found

    @cached_property
    def has_variables(self) -> bool:
        """Whether some head can hold a variable of the store."""
        return any(mode == Mode.OLD for node in self.nodes for row in node.head_modes for mode in row)

    def keeps_modes(self, key: Key) -> bool:
        """Whether every `+` argument is ground, as SWI-Prolog's compiler trusts it to be."""
        signs = self.program.constraints[key].modes
        return all(mode <= Mode.GROUND for sign, mode in zip(signs, self.store[key], strict=True) if sign == "+")

    def call(
        self, predicate: Predicate, arguments: Arguments, locked: bool, once: bool, goals: tuple[int, ...]
    ) -> tuple[CallPattern, Summary]:
        pattern = self._variants.pattern(predicate, arguments, locked, self._work.current)
        pattern = pattern._replace(once=once, goals=goals)
        self._summaries.setdefault(pattern, Summary(None, Effects()))
        if self._raise(pattern, arguments.types):
            self._work.add(pattern)
        self._work.read(pattern)
        return pattern, self._summaries[pattern]

    def post(self, key: Key, once: bool) -> None:
        if not once and key not in self._redone:
            self._redone.add(key)
            self._work.changed((_REDONE, key))

    def on_success(self, pattern: CallPattern) -> Arguments | None:
        """Of a call that the analysis has reached; None if it never succeeds."""
        return self._summaries[pattern].arguments

    def on_return(self, key: Key) -> Arguments | None:
        """Of a call of a constraint; None if it never returns."""
        if not (self.is_whole and is_operation(key, self.program)):
            return Arguments((Mode.ANY,) * key.arity, (ANY,) * key.arity)
        self._work.read((_SUCCESSES, key))
        return self._removed.get(key)

    def knows_all_of(self, key: Key) -> bool:
        namesakes = [found for found, origin in self.program.origins.items() if origin.key == key and found != key]
        return self.is_whole and key in self.program.constraints and not namesakes

    def stored(self, key: Key) -> Arguments | None:
        self._work.read(key)
        return Arguments(self.store[key], self.types[key]) if key in self.store else None

    def given_mode(self, key: Key, index: int, named: ArgumentMode | None = None) -> Mode:
        """Of an argument from outside, by its declaration, its named mode and the assumptions."""
        declared, types = self.program.constraints.get(key), self.program.types
        if named is None and declared and declared.modes[index] == "-":
            return Mode.OLD  # an assumption that it has a value would leave no query
        if (key, index) in self.query_class.integers and may_assume_integer(named, types):
            return Mode.INT
        if (named and named.sign == "+") or (declared and declared.modes[index] == "+"):
            known = [named and named.builtin_type(types), declared and expand_type(declared.types[index], types)]
            return Mode.INT if any(type_ in INTEGER_TYPES for type_ in known) else Mode.GROUND
        if named is None:
            return Mode.GROUND if (key, index) in self.query_class.ground else Mode.OLD
        return Mode.FREE if named.sign == "-" else Mode.OLD

    def _give(self, key: Key, named: tuple[ArgumentMode | None, ...]) -> None:
        modes = tuple([self.given_mode(key, index, mode) for index, mode in enumerate(named)])
        arguments = Arguments(modes, tuple([self._given_type(key, *pair) for pair in enumerate(named)]))
        target: Target
        # Whichever module a goal is qualified with, it is still some term; only a variable leaves the call unresolved.
        goals = tuple([at for at, mode in enumerate(named) if mode == ENDING_GOAL])
        match self.program.lower(make(key.name, *["true" if at in goals else Var() for at in range(key.arity)])):
            case ConstraintCall(target):
                self.post(target, once=False)
                self._store(target, arguments)
            case PredicateCall(predicate):
                target, _ = self.call(predicate, arguments, locked=False, once=False, goals=goals)
            case _:
                self.hidden_entries.append(key)
                return
        types = self.program.types
        naturals = {index for index, mode in enumerate(named) if mode and mode.builtin_type(types) in NATURAL_TYPES}
        self.given_naturals[target] = naturals & self.given_naturals.get(target, naturals)
        if target not in self.given:
            self.given.append(target)

    def _given_type(self, key: Key, index: int, named: ArgumentMode | None) -> TermType:
        declared, types = self.program.constraints.get(key), self.program.types
        found = INTEGER if self.given_mode(key, index, named) == Mode.INT else ANY
        if declared and declared.modes[index] == "+":
            found = found.meet(of_declared(declared.types[index], types))
        found = found.meet(of_mode(named, types)) if named else found
        return found.outline if self.precision.left_out and not found.is_integer else found

    def _raise(self, target: Target, types: tuple[TermType, ...]) -> bool:
        before = self.types.get(target)
        self.types[target] = types if before is None else self._work.raised(target, before, types)
        return self.types[target] != before

    def _store(self, key: Key, arguments: Arguments) -> None:
        before = self.store.get(key)
        pairs = zip(arguments.modes, before or arguments.modes, strict=True)
        self.store[key] = tuple([min(max(pair), Mode.OLD) for pair in pairs])
        if self._raise(key, arguments.types) or self.store[key] != before:
            self._work.changed(key)
            for rule in [rule for rule, _ in self.program.occurrences.get(key, ()) if rule in self._rules]:
                self._work.add(rule)

    def _visit(self, item: Rule | CallPattern) -> None:
        if isinstance(item, Rule):
            if any(head.key not in self.store for head in item.heads):
                return
            nodes = [self._rule_node(item)]
            self._note_removals(item, nodes[0])
        else:
            nodes = self._clause_nodes(item)
            self._summarise(item, nodes)
        self._nodes[item] = nodes
        if item not in self._coarse and any(map(self._has_too_many_paths, nodes)):
            self._coarse.add(item)
            self._work.add(item)
        posted: dict[Key, list[tuple[Substitution, Sequence[Term]]]] = {}
        for site in [site for node in nodes for site in node.sites]:
            if isinstance(site.target, Key):
                posted.setdefault(site.target, []).append((site.state.substitution, args_of(site.goal)))
        for key, calls in posted.items():
            self._store(key, _joined(calls))

    def _has_too_many_paths(self, node: Node) -> bool:
        return len(node.sites) > self.budget.limits.paths + len({id(site.call.source) for site in node.sites})

    def _transfer(self, locked: bool) -> TransferFunction:
        return TransferFunction(self, locked, is_coarse=self._work.current in self._coarse)

    def _note_removals(self, rule: Rule, node: Node) -> None:
        for head in [head for head in rule.heads if not head.kept and node.exits]:
            if is_operation(head.key, self.program):
                before, new = (
                    self._removed.get(head.key),
                    _joined([(state.substitution, args_of(head.goal)) for state in node.exits]),
                )
                self._removed[head.key] = self._merged((_SUCCESSES, head.key), before, new)
                if self._removed[head.key] != before:
                    self._work.changed((_SUCCESSES, head.key))

    def _merged(self, entry: Hashable, old: Arguments | None, new: Arguments) -> Arguments:
        if old is None:
            return new
        return Arguments(tuple(map(max, old.modes, new.modes)), self._work.raised(entry, old.types, new.types))

    def _summarise(self, pattern: CallPattern, nodes: list[Node]) -> None:
        before = self._summaries[pattern]
        after = replace(before, effects=replace(before.effects))
        if exits := [(state.substitution, node.variables) for node in nodes for state in node.exits]:
            after.arguments = self._merged((_SUCCESSES, pattern), before.arguments, _joined(exits))
            if before.arguments is None:
                after.dependencies = candidates(len(pattern.modes), self.budget.limits.dependent_arguments)
            for state, args in exits:
                after.dependencies = holding(after.dependencies, args, state)
        for node in nodes:
            after.effects.absorb(node.fired)
        if after != before:
            self._summaries[pattern] = after
            self._work.changed(pattern)

    def _rule_node(self, rule: Rule) -> Node:
        keys = tuple([head.key for head in rule.heads])
        removed = tuple([index for index, head in enumerate(rule.heads) if not head.kept])
        node = Node(NodeId(rule.number), rule, rule.name, keys, rule.goals, tuple(rule.head_variables), removed)
        # In optimised code a guard's unification can bind, or wake constraints before a lock refuses it.
        locks = self.program.compilation.guards_lock and not self.program.compilation.is_optimised
        node.locks = locks and all(self.keeps_modes(key) for key in keys)
        node.head_modes = tuple([self.store[key] for key in keys])
        substitution = Substitution(modes=dict.fromkeys(node.variables, Mode.OLD))
        for key, head in zip(keys, rule.goals, strict=True):
            for arg, mode, type_ in zip(args_of(head), self.store[key], self.types[key], strict=True):
                if mode == Mode.INT and not isinstance(arg, Var | int):
                    return node
                if (typed := substitution.narrowed(arg, mode).typed(arg, type_)) is None:
                    return node
                substitution = typed
        guard = self._transfer(node.locks)
        entries = guard.successes(rule.guard, substitution)
        node.tried = guard.effects
        # SWI-Prolog matches a `+` argument by unification, which binds it if a rule has broken that mode.
        for key, head, modes in zip(keys, rule.goals, node.head_modes, strict=True):
            for arg, sign, mode in zip(args_of(head), self.program.constraints[key].modes, modes, strict=True):
                if sign == "+" and mode > Mode.GROUND:
                    node.tried.absorb(Effects(binds=True, fresh=isinstance(arg, Struct) and not arg.ground))
        self._gather(node, guard, in_guard=True)
        self._finish(node, entries, rule.body, self._transfer(locked=False), self._is_run_once(rule))
        return node

    def _is_run_once(self, rule: Rule) -> bool:
        key = rule.heads[0].key
        if not (self.is_whole and self.precision.first_answers and procedure_of(key, self.program) is rule):
            return False
        self._work.read((_REDONE, key))
        return key not in self._redone

    def _clause_nodes(self, pattern: CallPattern) -> list[Node]:
        clauses = self.program.linker.clauses(pattern.predicate)
        parameters = [Var(_name(clauses[::-1], at) or "_") for at in range(len(pattern.modes))]
        start = Substitution.of(parameters, pattern.modes, self.types[pattern])
        for at in pattern.goals:
            start = start and start.knowing(Fact(GIVEN_GOAL, (parameters[at],)))
        call = make(pattern.predicate.name, *parameters)
        entered = (
            [[] for _ in clauses]
            if start is None
            else self._transfer(pattern.locked).entered(pattern.predicate, call, start, pattern.once)
        )
        return [
            self._clause_node(pattern, number, clause, call, states)
            for number, (clause, states) in enumerate(zip(clauses, entered, strict=True))
        ]

    def _clause_node(
        self, pattern: CallPattern, number: int, clause: Clause, call: CallableTerm, states: list[Substitution]
    ) -> Node:
        parameters = tuple([Var(_name([clause], at) or f"argument {at + 1}") for at in range(len(pattern.modes))])
        head = make(key_of(clause.head).name, *parameters)
        node = Node(NodeId(number, pattern), clause, str(pattern.predicate), (pattern,), (head,), parameters, (0,))
        node.posts = self.calls.posts(pattern.predicate)
        node.head_modes = (pattern.modes,)
        # Unifying the head can bind an argument, so a clause is measured by what its arguments were when called.
        node.entry_modes, node.entry_types = pattern.modes, self.types[pattern]
        aliases = dict(zip(parameters, args_of(call), strict=True))
        states = [replace(state, bindings=state.bindings | aliases) for state in states]
        transfer, goals = self._transfer(pattern.locked), conjuncts(clause.body)
        entries = settled([after for state in states for after in transfer.builtins.unify(head, clause.head, state)])
        # The tests at the start of a body act as a guard, unless the head can wake something before they fail.
        tests = [] if transfer.effects.binds and self.has_attributes else list(takewhile(is_test, goals))
        entries = [after for entry in entries for after in transfer.successes(conjoin(tests, clause.source), entry)]
        self._finish(node, entries, conjoin(goals[len(tests) :], clause.source), transfer, pattern.once)
        return node

    def _finish(
        self, node: Node, entries: list[Substitution], body: Goal, transfer: TransferFunction, once: bool
    ) -> None:
        node.entries = [AbstractState(node.heads, node.variables, entry) for entry in entries]
        exits = [after for entry in entries for after in transfer.successes(body, entry, once)]
        node.exits = [AbstractState(node.heads, node.variables, substitution) for substitution in exits]
        node.fired = transfer.effects
        self._gather(node, transfer, in_guard=False)

    def _gather(self, node: Node, transfer: TransferFunction, in_guard: bool) -> None:
        for target, call, goal, substitution in transfer.reached:
            node.sites.append(
                CallSite(target, call, goal, AbstractState(node.heads, node.variables, substitution), in_guard)
            )
        node.builtins |= transfer.called
        node.unseen += transfer.unseen
        node.unresolved += transfer.unresolved


def _name(clauses: Sequence[Clause], at: int) -> str | None:
    """What the first of these clauses that names an argument calls it."""
    args = (args_of(clause.head)[at] for clause in clauses)
    return next((arg.name for arg in args if isinstance(arg, Var) and arg.name != "_"), None)


def _joined(rows: Sequence[tuple[Substitution, Sequence[Term]]]) -> Arguments:
    """What holds of each column of terms, each row in its own state."""
    columns = range(len(rows[0][1]))
    return Arguments(
        tuple([max(state.mode(terms[at]) for state, terms in rows) for at in columns]),
        tuple([union(state.type(terms[at]) for state, terms in rows).bounded() for at in columns]),
    )
