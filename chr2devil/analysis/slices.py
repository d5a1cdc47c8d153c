"""The failure slice of a loop: the rules and clauses that its endless run needs, each up to the call that matters.

    rev([], []).      rev([X|Xs], Ys) :- rev(Xs, Zs), append(Zs, [X], Ys).

For `rev(_, [a]), fail` it is the second clause up to `rev(Xs, Zs)`. It is read off the machine's run, and only explains
a loop that has been proved.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from chr2devil.analysis.progress import Progress, progress_of
from chr2devil.builtins.record import Unification
from chr2devil.errors import Span
from chr2devil.graphs import components, reachable
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import BuiltinCall, Goal, Predicate
from chr2devil.ir.program import Clause, Program, Rule
from chr2devil.ir.traversal import calls_in
from chr2devil.kernel.theorems import Nontermination
from chr2devil.limits import Limits
from chr2devil.semantics.concrete.backtracking import Pending
from chr2devil.semantics.concrete.frames import instance
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import Key, Term
from chr2devil.values import frozen

Callee: TypeAlias = Key | Predicate
_FIRST_CALLS = 12  # of each callee, whose arguments are kept


@frozen
class Part:
    """A rule, or a clause of a predicate. The `guilty` goals keep the loop going; what follows `end` plays no part."""

    origin: Rule | Clause
    predicate: Predicate | None
    guilty: tuple[Span, ...]
    end: int


@frozen
class FailureSlice:
    """The parts with guilty goals come first."""

    parts: tuple[Part, ...] = ()
    progress: Progress | None = None


class _Site(NamedTuple):
    """A call in the user's text, in a rule or a clause."""

    span: Span
    callee: Callee
    origin: Rule | Clause
    owner: Rule | Predicate


class _Trace:
    """The calls of a run, in order, and the first terms with which each callee was called."""

    def __init__(self, program: Program, loop: Nontermination, limits: Limits) -> None:
        seen = loop.observation
        machine = Machine(
            CompiledProgram(program, limits, loop.dropped, None if seen is None else seen.store), lenient=True
        )
        self.calls: list[Pending] = []
        self.terms: dict[Callee, list[Term]] = {}

        def watch(call: Pending) -> bool:
            self.calls.append(call)
            if len(terms := self.terms.setdefault(call.callee, [])) < _FIRST_CALLS and not machine.memory.cyclic:
                terms.append(machine.memory.resolve(instance(call.goal.term, call.values)))
            return False

        machine.watcher = watch
        machine.solve(program.lower(loop.query if seen is None else seen.call), limits.trial_steps)
        self.rules = list(dict.fromkeys(firing.rule for firing in machine.firings))


def failure_slice(calls: CallGraph, loop: Nontermination, limits: Limits) -> FailureSlice:
    program, trace = calls.program, _Trace(calls.program, loop, limits)
    recurring = loop.lasso.states[next(iter(loop.lasso.recurrent))[0]].callee
    sites, late = [_sites(program, trace, part) for part in (trace.calls, trace.calls[len(trace.calls) // 2 :])]
    if isinstance(recurring, Predicate) and recurring not in program.clauses:
        generators = [call for call in trace.calls if recurring in calls.reach(call.goal).predicates]
        guilty = [site for site in _sites(program, trace, generators[::-1]) if site.callee not in program.clauses][:1]
    else:
        guilty = _on_the_cycle(late, recurring, loop.rules) or _on_the_cycle(sites, recurring, loop.rules)
    parts = _parts(guilty, is_guilty=True)
    if isinstance(recurring, Key):  # the others keep it going by what they bind
        shown = [part.origin for part in parts]
        binding = [rule for rule in loop.rules if not guilty or any(map(_unifies, calls_in(rule.body)))]
        parts += [Part(rule, None, (rule.body.source.span,), rule.span.end) for rule in binding if rule not in shown]
    parts += _parts(_stem(sites, guilty, trace), is_guilty=False)
    first = guilty[0].callee if guilty else recurring
    origins = [part.origin for part in parts if part.guilty]
    return FailureSlice(tuple(parts), progress_of(program, first, origins, trace.terms.get(first, [])))


def _sites(program: Program, trace: _Trace, calls: Sequence[Pending]) -> list[_Site]:
    owners: list[tuple[Rule | Clause, Rule | Predicate]] = [(rule, rule) for rule in program.rules]
    called = [callee for callee in trace.terms if isinstance(callee, Predicate)]
    owners += [(clause, predicate) for predicate in called for clause in program.clauses.get(predicate, ())]
    found = []
    for span, callee in dict.fromkeys((call.goal.source.span, call.callee) for call in calls):
        inside = (owner for owner in owners if owner[0].span.holds(span))
        if span.end and (owner := next(inside, None)):
            found.append(_Site(span, callee, *owner))
    return found


def _unifies(goal: Goal) -> bool:
    return isinstance(goal, BuiltinCall) and isinstance(goal.builtin.run, Unification)


def _entered(callee: Callee, rules: Iterable[Rule]) -> list[Rule | Predicate]:
    if isinstance(callee, Predicate):
        return [callee]
    return [rule for rule in rules if any(head.key == callee for head in rule.heads)]


def _on_the_cycle(sites: Sequence[_Site], recurring: Callee, rules: Sequence[Rule]) -> list[_Site]:
    """The calls that lead back to the one that recurs. Those that come back are bystanders."""

    def onwards(owner: Rule | Predicate) -> list[Rule | Predicate]:
        return [target for site in sites if site.owner == owner for target in _entered(site.callee, rules)]

    starts = _entered(recurring, rules)
    cycle = [set(group) for group in components(reachable(starts, onwards), onwards) if set(group) & set(starts)]
    found = [
        site
        for site in sites
        if any(site.owner in group and not group.isdisjoint(_entered(site.callee, rules)) for group in cycle)
    ]
    return sorted(found, key=lambda site: site.callee != recurring)


def _stem(sites: Sequence[_Site], guilty: Sequence[_Site], trace: _Trace) -> list[_Site]:
    """The calls by which the run first came to the loop, from the last to the first."""
    found, passed = list[_Site](), {site.owner for site in guilty}
    targets = set(passed)
    while not (trace.calls and targets & set(_entered(trace.calls[0].callee, trace.rules))):
        leading = (
            site for site in sites if site.owner not in passed and targets & set(_entered(site.callee, trace.rules))
        )
        if (site := next(leading, None)) is None:
            break
        if isinstance(site.callee, Key):  # a rule fires when the last of its heads is posted
            site = [site, *[later for later in leading if later.origin is site.origin]][-1]
        found.append(site)
        passed.add(site.owner)
        targets = {site.owner}
    return found


def _parts(sites: Sequence[_Site], is_guilty: bool) -> list[Part]:
    parts = []
    for origin, owner in dict.fromkeys((site.origin, site.owner) for site in sites):
        predicate = owner if isinstance(owner, Predicate) else None
        spans = tuple(dict.fromkeys(site.span for site in sites if site.origin is origin))
        parts.append(Part(origin, predicate, spans if is_guilty else (), max(span.end for span in spans)))
    return parts
