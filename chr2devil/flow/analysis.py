"""Finds every rule and helper that can run in a setting, and the kinds of their arguments, as a least fixed point."""

from dataclasses import dataclass, replace
from functools import cached_property

from chr2devil.flow.kinds import Helper, Kind, Target
from chr2devil.flow.nodes import Moment, Node, Site
from chr2devil.flow.state import Effects, State
from chr2devil.flow.walker import Summary, Walker
from chr2devil.graphs import reachable
from chr2devil.limits import Budget
from chr2devil.program.calls import CallGraph
from chr2devil.program.declarations import INTEGER_TYPES, expand_type
from chr2devil.program.model import Clause, Rule
from chr2devil.syntax.terms import Key, Struct, Term, Var, args_of, is_a, make, subterms

Position = tuple[Key, int]


@dataclass(frozen=True)
class Setting:
    """Which rules run, what comes from outside, and what is assumed of it."""

    rules: tuple[Rule, ...]
    entries: tuple[Key, ...]
    any_context: bool  # a devil keeps adding the entries and binding variables; otherwise there is one finite query
    integers: frozenset[Position] = frozenset()
    ground: frozenset[Position] = frozenset()
    all_integers: bool = False  # whatever is evaluated is an integer


class Flow:
    """The analysis of one setting."""

    def __init__(self, calls: CallGraph, setting: Setting, budget: Budget) -> None:
        self.calls, self.program, self.setting, self.budget = calls, calls.program, setting, budget
        self.all_integers = setting.all_integers
        self.store: dict[Key, tuple[Kind, ...]] = {}
        self._summaries: dict[Helper, Summary] = {}
        self._nodes: dict[Rule | Helper, list[Node]] = {}
        self._readers: dict[Helper, dict[Rule | Helper, None]] = {}
        self._pending: dict[Rule | Helper, None] = {}
        self._current: Rule | Helper | None = None
        self._rules = set(setting.rules)
        self.given: list[Target] = []
        for key in setting.entries:
            kinds = tuple([self.given_kind(key, index) for index in range(key.arity)])
            if key in self.program.constraints:
                self._store(key, kinds)
                self.given.append(key)
            else:
                self.given.append(helper := Helper(key, kinds, False))
                self.summary(helper)
        while self._pending:
            self._current = next(iter(self._pending))
            del self._pending[self._current]
            self._visit(self._current)

    @cached_property
    def nodes(self) -> list[Node]:
        """The rules in order, then the helpers that they or the query can call."""
        rules = [node for rule in self.setting.rules for node in self._nodes.get(rule, ())]
        called = [node for target in self.given if isinstance(target, Helper) for node in self._nodes[target]]

        def helpers(node: Node) -> list[Node]:
            return [
                found for site in node.sites if isinstance(site.target, Helper) for found in self._nodes[site.target]
            ]

        return reachable([*rules, *called], helpers)

    @cached_property
    def consumers(self) -> dict[Target, list[tuple[Node, int]]]:
        """For each target, the heads that it can fill."""
        found: dict[Target, list[tuple[Node, int]]] = {}
        for node in self.nodes:
            for index in node.rule.order if node.rule else [0]:
                found.setdefault(node.targets[index], []).append((node, index))
        return found

    @cached_property
    def producers(self) -> dict[Target, list[tuple[Node, Site]]]:
        found: dict[Target, list[tuple[Node, Site]]] = {}
        for node in self.nodes:
            for site in node.sites:
                found.setdefault(site.target, []).append((node, site))
        return found

    @cached_property
    def has_variables(self) -> bool:
        """Whether some head can hold a variable of the store."""
        return any(kind == Kind.OLD for node in self.nodes for row in node.head_kinds for kind in row)

    def keeps_modes(self, key: Key) -> bool:
        """Whether every `+` argument is ground, as SWI-Prolog's compiler trusts it to be."""
        modes = self.program.constraints[key].modes
        return all(kind <= Kind.GROUND for mode, kind in zip(modes, self.store[key], strict=True) if mode == "+")

    def summary(self, helper: Helper) -> Summary:
        if helper not in self._summaries:
            self._summaries[helper] = Summary(None, Effects())
            self._pending[helper] = None
        if self._current is not None:
            self._readers.setdefault(helper, {})[self._current] = None
        return self._summaries[helper]

    def given_kind(self, key: Key, index: int) -> Kind:
        declared = self.program.constraints.get(key)
        is_ground = declared is not None and declared.modes[index] == "+"
        if (key, index) in self.setting.integers:
            return Kind.INT
        if declared and is_ground and expand_type(declared.types[index], self.program.types) in INTEGER_TYPES:
            return Kind.INT
        return Kind.GROUND if is_ground or (key, index) in self.setting.ground else Kind.OLD

    def _store(self, key: Key, kinds: tuple[Kind, ...]) -> None:
        before = self.store.get(key)
        joined = tuple([min(max(pair), Kind.OLD) for pair in zip(kinds, before or kinds, strict=True)])
        if joined != before:
            self.store[key] = joined
            self._pending.update({rule: None for rule, _ in self.program.occurrences[key] if rule in self._rules})

    def _visit(self, item: Rule | Helper) -> None:
        if isinstance(item, Rule):
            if any(head.key not in self.store for head in item.heads):
                return
            nodes = [self._rule_node(item)]
        else:
            nodes = [self._clause_node(item, clause) for clause in self.calls.resolver.clauses(item.key)]
            self._summarise(item, nodes)
        self._nodes[item] = nodes
        for site in [site for node in nodes for site in node.sites]:
            if isinstance(site.target, Key):
                self._store(site.target, tuple([site.moment.state.kind(arg) for arg in args_of(site.goal)]))

    def _summarise(self, helper: Helper, nodes: list[Node]) -> None:
        before = self._summaries[helper]
        rows = [[moment.state.kind(var) for var in node.variables] for node in nodes for moment in node.exits]
        rows += [] if before.kinds is None else [list(before.kinds)]
        after = Summary(tuple(map(max, zip(*rows, strict=True))) if rows else None, replace(before.effects))
        for node in nodes:
            after.effects.absorb(node.fired)
        if after != before:
            self._summaries[helper] = after
            self._pending.update(self._readers.get(helper, {}))

    def _rule_node(self, rule: Rule) -> Node:
        keys = tuple([head.key for head in rule.heads])
        removed = tuple([index for index, head in enumerate(rule.heads) if not head.kept])
        node = Node(rule, rule.name, keys, rule.goals, tuple(rule.head_variables), removed)
        node.locks = self.program.guards_lock and all(self.keeps_modes(key) for key in keys)
        # The optimiser can turn a unification in the guard into one that binds.
        node.locks &= not (self.program.is_optimised and any(is_a(term, "=", 2) for term in subterms(rule.guard)))
        node.head_kinds = tuple([self.store[key] for key in keys])
        state = State(kinds=dict.fromkeys(node.variables, Kind.OLD))
        for head, kinds in zip(rule.goals, node.head_kinds, strict=True):
            for arg, kind in zip(args_of(head), kinds, strict=True):
                if kind == Kind.INT and not isinstance(arg, Var | int):
                    return node
                state = state.narrowed(arg, kind)
        guard = Walker(self, node.locks)
        entries = guard.walk(rule.guard, state)
        node.tried = guard.effects
        # SWI-Prolog matches a `+` argument by unification, which binds it if a rule has broken that mode.
        for key, head, kinds in zip(keys, rule.goals, node.head_kinds, strict=True):
            for arg, mode, kind in zip(args_of(head), self.program.constraints[key].modes, kinds, strict=True):
                if mode == "+" and kind > Kind.GROUND:
                    node.tried.absorb(Effects(binds=True, fresh=isinstance(arg, Struct) and not arg.ground))
        self._gather(node, guard, True)
        self._finish(node, entries, rule.body, Walker(self, False))
        return node

    def _clause_node(self, helper: Helper, clause: Clause) -> Node:
        written = args_of(clause.head)
        named = [arg.name if isinstance(arg, Var) and arg.name != "_" else "" for arg in written]
        parameters = tuple([Var(name or f"argument {index}") for index, name in enumerate(named, 1)])
        head = make(helper.key.name, *parameters)
        node = Node(clause, str(helper.key), (helper,), (head,), parameters, (0,), self.calls.posts(helper.key))
        node.head_kinds = (helper.kinds,)
        state = State(
            kinds={var: kind for var, kind in zip(parameters, helper.kinds, strict=True) if kind != Kind.FREE}
        )
        walker = Walker(self, helper.locked)
        self._finish(node, walker.walk(make("=", head, clause.head), state), clause.body, walker)
        # Unifying the head can bind an argument, so a clause is measured by what its arguments were when called.
        node.entry_kinds = helper.kinds
        return node

    def _finish(self, node: Node, entries: list[State], body: Term, walker: Walker) -> None:
        node.entries = [Moment(node.heads, node.variables, entry) for entry in entries]
        exits = [after for entry in entries for after in walker.walk(body, entry)]
        node.exits = [Moment(node.heads, node.variables, state) for state in exits]
        node.fired = walker.effects
        self._gather(node, walker, False)

    def _gather(self, node: Node, walker: Walker, in_guard: bool) -> None:
        for target, goal, state in walker.sites:
            node.sites.append(Site(target, goal, Moment(node.heads, node.variables, state), in_guard))
        node.unseen += walker.unseen
        node.wild += walker.wild
