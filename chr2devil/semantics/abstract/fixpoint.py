"""Abstract interpretation of a program: each rule and clause that can run, and the modes of its arguments.

    go <=> c(10).      c(N) <=> N > 0 | M is N - 1, c(M).      d(X) <=> d(X).

From the entry `go`, the least fixed point has `c/1` on integers only, and no node for the last rule.
"""

from dataclasses import replace
from functools import cached_property

from chr2devil.graphs import reachable
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import ArgumentMode
from chr2devil.ir.goals import ConstraintCall, Goal, PredicateCall
from chr2devil.ir.program import Clause, Rule
from chr2devil.ir.queries import QueryClass, may_assume_integer
from chr2devil.ir.types import INTEGER_TYPES, NATURAL_TYPES, expand_type
from chr2devil.limits import Budget
from chr2devil.semantics.abstract.modes import CallPattern, Mode, NodeId, Target
from chr2devil.semantics.abstract.nodes import AbstractState, CallSite, Node
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.semantics.abstract.transfer import Summary, TransferFunction
from chr2devil.syntax.terms import Key, Struct, Var, args_of, key_of, make


class Fixpoint:
    """The analysis of one class of queries."""

    def __init__(self, calls: CallGraph, query_class: QueryClass, budget: Budget) -> None:
        self.calls, self.program, self.query_class, self.budget = calls, calls.program, query_class, budget
        self.all_integers = query_class.all_integers
        self.store: dict[Key, tuple[Mode, ...]] = {}
        self._summaries: dict[CallPattern, Summary] = {}
        self._nodes: dict[Rule | CallPattern, list[Node]] = {}
        self._readers: dict[CallPattern, dict[Rule | CallPattern, None]] = {}
        self._pending: dict[Rule | CallPattern, None] = {}
        self._current: Rule | CallPattern | None = None
        self.rules = tuple([self.program.rule(number) for number in query_class.rules])
        self._rules = set(self.rules)
        self.given: list[Target] = []
        self.hidden_entries: list[Key] = []  # whose clauses cannot all be seen
        self.given_naturals: dict[Target, set[int]] = {}  # the arguments that no query makes negative
        for key in query_class.entries:
            for named in query_class.calls_of(key):
                self._give(key, named)
        while self._pending:
            self._current = next(iter(self._pending))
            del self._pending[self._current]
            self._visit(self._current)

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

    def summary(self, pattern: CallPattern) -> Summary:
        if pattern not in self._summaries:
            self._summaries[pattern] = Summary(None, Effects())
            self._pending[pattern] = None
        if self._current is not None:
            self._readers.setdefault(pattern, {})[self._current] = None
        return self._summaries[pattern]

    def modes_on_success(self, pattern: CallPattern) -> tuple[Mode, ...] | None:
        """Of the arguments of a call that the analysis has reached; None if it never succeeds."""
        return self._summaries[pattern].modes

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
        target: Target
        match self.program.entry(key):
            case ConstraintCall(target):
                self._store(target, modes)
            case PredicateCall(predicate):
                self.summary(target := CallPattern(predicate, modes, locked=False))
            case _:
                self.hidden_entries.append(key)
                return
        types = self.program.types
        naturals = {index for index, mode in enumerate(named) if mode and mode.builtin_type(types) in NATURAL_TYPES}
        self.given_naturals[target] = naturals & self.given_naturals.get(target, naturals)
        if target not in self.given:
            self.given.append(target)

    def _store(self, key: Key, modes: tuple[Mode, ...]) -> None:
        before = self.store.get(key)
        joined = tuple([min(max(pair), Mode.OLD) for pair in zip(modes, before or modes, strict=True)])
        if joined != before:
            self.store[key] = joined
            self._pending.update(
                {rule: None for rule, _ in self.program.occurrences.get(key, ()) if rule in self._rules}
            )

    def _visit(self, item: Rule | CallPattern) -> None:
        if isinstance(item, Rule):
            if any(head.key not in self.store for head in item.heads):
                return
            nodes = [self._rule_node(item)]
        else:
            clauses = self.program.linker.clauses(item.predicate)
            nodes = [self._clause_node(item, number, clause) for number, clause in enumerate(clauses)]
            self._summarise(item, nodes)
        self._nodes[item] = nodes
        for site in [site for node in nodes for site in node.sites]:
            if isinstance(site.target, Key):
                self._store(site.target, tuple([site.state.substitution.mode(arg) for arg in args_of(site.goal)]))

    def _summarise(self, pattern: CallPattern, nodes: list[Node]) -> None:
        before = self._summaries[pattern]
        rows = [[state.substitution.mode(var) for var in node.variables] for node in nodes for state in node.exits]
        rows += [] if before.modes is None else [list(before.modes)]
        after = Summary(tuple(map(max, zip(*rows, strict=True))) if rows else None, replace(before.effects))
        for node in nodes:
            after.effects.absorb(node.fired)
        if after != before:
            self._summaries[pattern] = after
            self._pending.update(self._readers.get(pattern, {}))

    def _rule_node(self, rule: Rule) -> Node:
        keys = tuple([head.key for head in rule.heads])
        removed = tuple([index for index, head in enumerate(rule.heads) if not head.kept])
        node = Node(NodeId(rule.number), rule, rule.name, keys, rule.goals, tuple(rule.head_variables), removed)
        # In optimised code a guard's unification can bind, or wake constraints before a lock refuses it.
        locks = self.program.compilation.guards_lock and not self.program.compilation.is_optimised
        node.locks = locks and all(self.keeps_modes(key) for key in keys)
        node.head_modes = tuple([self.store[key] for key in keys])
        substitution = Substitution(modes=dict.fromkeys(node.variables, Mode.OLD))
        for head, modes in zip(rule.goals, node.head_modes, strict=True):
            for arg, mode in zip(args_of(head), modes, strict=True):
                if mode == Mode.INT and not isinstance(arg, Var | int):
                    return node
                substitution = substitution.narrowed(arg, mode)
        guard = TransferFunction(self, node.locks)
        entries = guard.successes(rule.guard, substitution)
        node.tried = guard.effects
        # SWI-Prolog matches a `+` argument by unification, which binds it if a rule has broken that mode.
        for key, head, modes in zip(keys, rule.goals, node.head_modes, strict=True):
            for arg, sign, mode in zip(args_of(head), self.program.constraints[key].modes, modes, strict=True):
                if sign == "+" and mode > Mode.GROUND:
                    node.tried.absorb(Effects(binds=True, fresh=isinstance(arg, Struct) and not arg.ground))
        self._gather(node, guard, in_guard=True)
        self._finish(node, entries, rule.body, TransferFunction(self, locked=False))
        return node

    def _clause_node(self, pattern: CallPattern, number: int, clause: Clause) -> Node:
        written = args_of(clause.head)
        named = [arg.name if isinstance(arg, Var) and arg.name != "_" else "" for arg in written]
        parameters = tuple([Var(name or f"argument {index}") for index, name in enumerate(named, 1)])
        head = make(key_of(clause.head).name, *parameters)
        node = Node(NodeId(number, pattern), clause, str(pattern.predicate), (pattern,), (head,), parameters, (0,))
        node.posts = self.calls.posts(pattern.predicate)
        node.head_modes = (pattern.modes,)
        substitution = Substitution(
            modes={var: mode for var, mode in zip(parameters, pattern.modes, strict=True) if mode != Mode.FREE}
        )
        transfer = TransferFunction(self, pattern.locked)
        self._finish(node, transfer.builtins.unify(head, clause.head, substitution), clause.body, transfer)
        # Unifying the head can bind an argument, so a clause is measured by what its arguments were when called.
        node.entry_modes = pattern.modes
        return node

    def _finish(self, node: Node, entries: list[Substitution], body: Goal, transfer: TransferFunction) -> None:
        node.entries = [AbstractState(node.heads, node.variables, entry) for entry in entries]
        exits = [after for entry in entries for after in transfer.successes(body, entry)]
        node.exits = [AbstractState(node.heads, node.variables, substitution) for substitution in exits]
        node.fired = transfer.effects
        self._gather(node, transfer, in_guard=False)

    def _gather(self, node: Node, transfer: TransferFunction, in_guard: bool) -> None:
        for target, call, goal, substitution in transfer.reached:
            node.sites.append(
                CallSite(target, call, goal, AbstractState(node.heads, node.variables, substitution), in_guard)
            )
        node.unseen += transfer.unseen
        node.unresolved += transfer.unresolved
