"""The processor that follows the data: it unfolds the calls into a group, until no new instance of a call is left.

    need(Item) <=> made_of(Item, Parts) | maplist(need, Parts).
    made_of(bike, [frame, wheel]).      made_of(wheel, [rim]).

`need(_)` leads to `need(frame)` and `need(wheel)`, and these only to `need(rim)`. Each chain of firings follows a path
in this graph of instances, so none is endless if the graph is finite and has no cycle. What is known of a variable in
an instance is forgotten, which only adds paths.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from chr2devil.builtins.arithmetic import Undefined, evaluate, number_term
from chr2devil.graphs import cyclic_components
from chr2devil.ir.goals import Predicate, PredicateCall, conjuncts
from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.chains import chosen_heads, require_closed
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import FiniteUnfolding
from chr2devil.limits import Exhausted
from chr2devil.semantics.abstract.encoding import Encoding
from chr2devil.semantics.abstract.modes import CallPattern, Fact, Mode, Target, mode_of, target_key
from chr2devil.semantics.abstract.nodes import CallSite, Node
from chr2devil.semantics.abstract.numbers import EQUAL, IS
from chr2devil.syntax.terms import (
    Struct,
    Term,
    Var,
    args_of,
    is_ground,
    make,
    most_general,
    size_of,
    substitute,
    subterms,
    variables,
)
from chr2devil.syntax.unify import Bindings, Cyclic, disagreements, resolve

Instance = tuple[Target, Term]  # its variables are numbered, so that variants are equal
_CALL_COST = 4
_LARGEST = 2_000  # nodes of an instance


def remove_unfolded(step: FiniteUnfolding, problem: Problem) -> Problem:
    group = problem.nodes(step.group)
    require_closed(problem, group, {})
    graph = _Unfolder(problem, group).graph()
    require(not cyclic_components(list(graph), graph.__getitem__), "an instance leads to itself")
    return problem.without(group)


class _Unfolder:
    def __init__(self, problem: Problem, group: tuple[Node, ...]) -> None:
        self._problem, self._fixpoint, self._limits = problem, problem.fixpoint, problem.solver.limits
        self._transitions, self._group = problem.transitions(sizes=False, tail=False), group
        self._heads: dict[Target, list[tuple[Node, int]]] = {}
        for node in group:
            for head in chosen_heads(problem, node, {}):
                self._heads.setdefault(node.targets[head], []).append((node, head))
        self._numbered: list[Var] = []
        self._fuel, self._work = 0, 0

    def graph(self) -> dict[Instance, list[Instance]]:
        """Raises `Rejected`."""
        pending = [self._instance(target, most_general(target_key(target))) for target in self._fixpoint.given]
        for target in self._heads:
            for node, site in self._fixpoint.producers.get(target, ()):
                if node not in self._group or site.in_guard:
                    pending += self._calls(node, site, None)
        graph: dict[Instance, list[Instance]] = {}
        while pending:
            if (instance := pending.pop()) not in graph:
                require(size_of(instance[1]) < _LARGEST, "it goes on")
                self._spend(_open_nodes(instance[1]))
                graph[instance] = [
                    found
                    for node, head in self._heads.get(instance[0], ())
                    for site in node.sites
                    if site.target in self._heads and not site.in_guard
                    for found in self._calls(node, site, (head, instance[1]))
                ]
                require(instance not in graph[instance], "an instance leads to itself")
                pending += graph[instance]
        return graph

    def _spend(self, work: int) -> None:
        self._fixpoint.budget.tick()
        self._work += work
        require(self._work <= self._limits.unfolding_work, "it takes too much work")

    def _instance(self, target: Target, goal: Term) -> Instance:
        found = variables(goal)
        self._numbered += [Var() for _ in found[len(self._numbered) :]]
        return target, substitute(goal, dict(zip(found, self._numbered, strict=False)))

    def _calls(self, node: Node, site: CallSite, filled: tuple[int, Term] | None) -> list[Instance]:
        """The instances of a site's call, with one head filled by an instance."""
        self._spend(_CALL_COST)
        state, goal = site.state.renamed(site.goal)
        start = Bindings() if filled is None else self._unified(filled[1], state.heads[filled[0]], {})
        ways = [] if start is None else [start]
        for at, (target, head) in enumerate(zip(node.targets, state.heads, strict=True)):
            if (filled is None or at != filled[0]) and (rows := self._rows(target)) is not None:
                ways = self._at_most([self._unified(row, head, way) for way in ways for row in rows], ways)
        for fact in state.facts:
            mode = mode_of(fact.args[0], state.modes)
            ways = self._at_most([found for way in ways for found in self._narrowed(fact, mode, way)], ways)
        found = []
        for way in ways:
            self._spend(_CALL_COST)
            encoding = Encoding(self._limits)
            encoding.add(
                state, self._transitions.fixed(node), () if site.in_guard else self._transitions.earlier_guards(node)
            )
            for var in variables(goal, *state.heads, *[arg for fact in state.facts for arg in fact.args]):
                encoding.unify(var, resolve(var, way))
            if not self._problem.solver.refutes(encoding.formulas()):
                found.append(self._instance(site.target, resolve(goal, way)))
        return found

    def _at_most(self, found: Sequence[Bindings | None], otherwise: list[Bindings]) -> list[Bindings]:
        ways = [way for way in found if way is not None]
        return ways if len(ways) <= self._limits.unfolded_answers else otherwise

    def _unified(self, left: Term, right: Term, bindings: Bindings) -> Bindings | None:
        found = dict(bindings)
        try:
            return None if disagreements(left, right, found) is None else found
        except Cyclic:
            self._transitions.dropped_cyclic = True
            return None

    def _rows(self, target: Target) -> list[Term] | None:
        """All that can fill a head, if only rules and clauses add it, and each time as a ground term."""
        sites = [site for _, site in self._fixpoint.producers.get(target, ())]
        rows: list[Term] = [site.state.substitution.resolve(site.goal) for site in sites]
        is_table = target not in self._fixpoint.given and all(map(is_ground, rows))
        return list(dict.fromkeys(rows)) if is_table and len(rows) <= self._limits.unfolded_answers else None

    def _narrowed(self, fact: Fact, mode: Mode, way: Bindings) -> list[Bindings | None]:
        """Cases that cover each way in which the fact can hold. `mode` is that of its first argument."""
        args = [resolve(arg, way) for arg in fact.args]
        if isinstance(fact.callee, CallPattern):
            predicate, self._fuel = fact.callee.predicate, 2 * self._limits.unfolded_answers
            has_data = any(isinstance(arg, Struct) and arg.ground for arg in args)
            with suppress(_TooManyAnswers):
                if has_data or not self._fixpoint.calls.is_recursive(predicate):
                    return list(self._answers([(predicate, make(predicate.name, *args))], way))
        elif is_ground(args[-1]) and (fact.callee is IS or (fact.callee is EQUAL and mode == Mode.INT)):
            with suppress(Undefined, Exhausted):
                value = number_term(evaluate(args[1], self._limits))
                if fact.callee is IS or isinstance(value, int):
                    return [self._unified(args[0], value, way)]
        return [way]

    def _answers(self, goals: list[tuple[Predicate, Term]], way: Bindings) -> Iterator[Bindings]:
        """By SLD resolution on the calls in the clauses. Leaving out their other goals only adds answers."""
        if not goals:
            yield way
            return
        (predicate, goal), *rest = goals
        args = args_of(resolve(goal, way))
        for clause in self._fixpoint.program.linker.clauses(predicate):
            if any(is_ground(a) and is_ground(b) and a != b for a, b in zip(args, args_of(clause.head), strict=True)):
                continue
            self._spend(1)
            self._fuel -= 1
            if self._fuel < 0 or len(way) > self._limits.unfolded_answers:
                raise _TooManyAnswers
            head, body = clause.renamed()
            if (found := self._unified(goal, head, way)) is not None:
                calls = [(part.predicate, part.term) for part in conjuncts(body) if isinstance(part, PredicateCall)]
                yield from self._answers([*calls, *rest], found)


def _open_nodes(term: Term) -> int:
    """The compound terms that hold a variable, which each binding has to copy."""
    return sum(isinstance(part, Struct) and not part.ground for part in subterms(*args_of(term)))


class _TooManyAnswers(Exception):
    """The answers of a call could not be listed."""
