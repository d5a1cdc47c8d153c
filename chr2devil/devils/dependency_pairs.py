"""Dependency pairs (Arts and Giesl): overlaps, with what abstract interpretation knows at the call and at the head.

    r @ c(N) <=> N > 0 | M is N - 1, c(M).

has one, from `r` to `r`, with one transition: if `v0 >= 2`, the next `v0` is `v0 - 1`.
"""

from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from typing import NamedTuple

from chr2devil.builtins.record import Builtin, Measure, measured
from chr2devil.devils.overlaps import Overlap, overlaps
from chr2devil.ir.types import NATURAL_TYPES, expand_type
from chr2devil.limits import Exhausted
from chr2devil.semantics.abstract.earlier_guards import EarlierGuard, earlier_guards
from chr2devil.semantics.abstract.encoding import Encoding, Factors, Refuter, SizeRelations, cases
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import ABSENT, Mode
from chr2devil.semantics.abstract.nodes import AbstractState, CallSite, Node
from chr2devil.smt.linear import FALSE, Atom, Formula, Linear, names_in, split_by_relevance, variable
from chr2devil.smt.projection import tidy
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, args_of, variables
from chr2devil.values import frozen

BOUND = "b"  # a number above every value and size in a constraint of which there are finitely many


class Norm(NamedTuple):
    """A measure of a node's variable."""

    measure: Measure
    index_of_variable: int

    @property
    def name(self) -> str:
        return self.measure.name_at(self.index_of_variable)


@frozen
class Transition:
    """`guard` speaks of the source's norms and of hidden variables; `update` gives the target's norms."""

    guard: tuple[Atom, ...]
    update: Mapping[str, Linear]

    @property
    def key(self) -> Hashable:
        return self.guard, tuple(self.update.items())

    def after(self, atoms: "tuple[Atom, ...] | list[Atom]") -> list[Atom]:
        """Atoms about the target, said of the source."""
        return [atom.substitute(self.update) for atom in atoms]


def simplified(guard: list[Atom], update: Mapping[str, Linear], visible: set[str]) -> Transition:
    """The same transfer with the hidden variables solved for where that can be done, and renamed `h0`, `h1`, ..."""
    pending, done, update = list(guard), list[Atom](), dict(update)
    while pending:
        atom = pending.pop()
        terms = atom.expression.terms if atom.relation == "=" else ()
        if units := [term for term in terms if abs(term[1]) == 1 and term[0] not in visible]:
            value = {units[0][0]: variable(units[0][0]) - atom.expression * units[0][1]}
            pending, done = [other.substitute(value) for other in (*pending, *done)], []
            update = {name: expression.substitute(value) for name, expression in update.items()}
        else:
            done.append(atom)
    names = [name for part in (*update.values(), *[atom.expression for atom in done]) for name in part.names]
    hidden = [name for name in dict.fromkeys(names) if name not in visible]
    renaming = {name: variable(f"h{index}") for index, name in enumerate(hidden)}
    atoms = tidy([atom.substitute(renaming) for atom in reversed(done)])
    return Transition(tuple(atoms), {name: expression.substitute(renaming) for name, expression in update.items()})


class DependencyPair(NamedTuple):
    source: Node
    site: CallSite
    target: Node
    overlap: Overlap


def pairs_into(fixpoint: Fixpoint, target: Node, head: int) -> list[DependencyPair]:
    """The dependency pairs that fill one head of a node."""
    return [
        DependencyPair(source, site, target, overlap)
        for source, site in fixpoint.producers.get(target.targets[head], ())
        for overlap in overlaps(site.call, target.origin)
        if overlap.head == head
    ]


class Transitions:
    """Works out the transitions of dependency pairs, for one view of the run.

    `binding_free` views only the tail of a run, in which no variable of the store is bound. `relations` is None
    unless terms are measured. `finite_heads` are some that only finitely many constraints ever fill.
    With `factors`, terms are weighed too. Without `values`, no number is a norm.
    """

    def __init__(
        self,
        fixpoint: Fixpoint,
        solver: Solver,
        binding_free: bool,
        relations: SizeRelations | None,
        finite_heads: Collection[tuple[Node, int]] = (),
        factors: Factors | None = None,
        values: bool = True,
    ) -> None:
        self._finite_heads, self._factors, self._values = finite_heads, factors, values
        self.fixpoint, self.solver, self.binding_free, self.relations = fixpoint, solver, binding_free, relations
        self.limits, self.dropped_cyclic = solver.limits, False
        self._earlier_guards: dict[Node, list[EarlierGuard]] = {}
        self._norms: dict[Node, list[Norm]] = {}
        self._known: dict[DependencyPair, list[Transition]] = {}

    def fixed(self, node: Node) -> Mode:
        """The widest mode of term that cannot change while the node runs, or ever after."""
        return Mode.OLD if self.binding_free or node.is_locked_call else Mode.GROUND

    def norms(self, node: Node) -> list[Norm]:
        if node not in self._norms:
            modes, types = node.entry_modes, node.entry_types
            found = [Norm(Measure.VALUE, at) for at, mode in enumerate(modes) if mode <= Mode.EXPR and self._values]
            for at in range(len(modes)) if self.relations is not None else ():
                measures = [*self._sizes, *self._related] if Mode.INT < modes[at] <= self.fixed(node) else []
                if types[at].list_depth:
                    measures += [Measure.LENGTH, *[found for found in self._related if found is Measure.UNVISITED]]
                if types[at].list_depth > 1 and types[at].item:
                    measures.append(Measure.CELLS)
                found += [Norm(measure, at) for measure in dict.fromkeys(measures)]
            self._norms[node] = found
        return self._norms[node]

    @property
    def _sizes(self) -> list[Measure]:
        return [Measure.SIZE] if self._factors is None else [Measure.WEIGHT, Measure.SIZE]

    @cached_property
    def _related(self) -> list[Measure]:
        """The measures that are worth taking of any term, since some built-in says something of them."""
        states = [site.state for node in self.fixpoint.nodes for site in node.sites]
        known = {fact.callee for state in states for fact in state.substitution.facts}
        atoms = [atom for callee in known if isinstance(callee, Builtin) for atom in callee.sizes]
        found = {measured(name)[0] for name in names_in(atoms)} | ({Measure.UNVISITED} if ABSENT in known else set())
        return [measure for measure in (Measure.LENGTH, Measure.TEXT, Measure.UNVISITED) if measure in found]

    def encoding(self, node: Node, state: AbstractState) -> Encoding:
        encoding = Encoding(self.limits, self._factors)
        encoding.add(state, self.fixed(node), self.earlier_guards(node))
        return encoding

    def earlier_guards(self, node: Node) -> list[EarlierGuard]:
        if node not in self._earlier_guards:
            self._earlier_guards[node] = earlier_guards(self.fixpoint, node, self.binding_free)
        return self._earlier_guards[node]

    def readings(self, encoding: Encoding, node: Node, state: AbstractState) -> dict[str, Linear]:
        """The node's norms in one state of the encoding."""
        return encoding.readings([norm.name for norm in self.norms(node)], state.values)

    def of(self, pair: DependencyPair) -> list[Transition]:
        """The ways in which the call can fill the head."""
        source, site, target, overlap = pair
        if pair not in self._known:
            if len(self._known) >= self.limits.dependency_pairs:
                raise Exhausted(self.limits, "dependency_pairs")
            found = []
            for entry in target.entries:
                self.fixpoint.budget.tick()
                encoding = Encoding(self.limits, self._factors)
                # A guard may call a predicate even though an earlier rule applies, and fail afterwards.
                encoding.add(site.state, self.fixed(source), () if site.in_guard else self.earlier_guards(source))
                encoding.add(entry.copy, self._fixed_in_guard(target), self.earlier_guards(target))
                heads = [head for at, head in enumerate(site.state.heads) if (source, at) in self._finite_heads]
                encoding.finite = variables(*heads)
                encoding.unify(site.state.substitution.resolve(site.goal), entry.copy.heads[overlap.head])
                self.dropped_cyclic |= encoding.cyclic
                if encoding.possible:
                    before = {} if site.in_guard else self.readings(encoding, source, site.state)
                    found += self._transitions(
                        encoding, before, self.readings(encoding, target, entry.copy), [], self.solver.refutes
                    )
            self._known[pair] = list({way.key: way for way in found}.values())
        return self._known[pair]

    def _fixed_in_guard(self, node: Node) -> Mode:
        """The tests at the start of a clause all see the terms as they are when it is entered."""
        return Mode.FREE if node.rule is None else Mode.OLD if node.locks else self.fixed(node)

    def arrival(self, target: Node, head: int) -> list[Transition]:
        """The ways in which a constraint from outside can fill a head of `target`."""
        naturals = self.fixpoint.given_naturals.get(target.targets[head], ())
        return self._arrival(target, head, self.solver.refutes, naturals)

    def own_guard(self, node: Node) -> list[Transition]:
        """What the guard of a node says of its norms, as far as that is plain without the solver."""
        return self._arrival(node, 0, lambda _: False)

    def _arrival(self, target: Node, head: int, refutes: Refuter, naturals: Collection[int] = ()) -> list[Transition]:
        found, key = [], target.targets[head]
        for entry in target.entries:
            encoding = self.encoding(target, entry)
            known: list[Formula] = [Atom(encoding.value_or_unknown(args_of(entry.heads[head])[at])) for at in naturals]
            if isinstance(key, Key):
                declared = self.fixpoint.program.constraints[key]
                for arg, sign, type_ in zip(args_of(entry.heads[head]), declared.modes, declared.types, strict=True):
                    if sign == "+" and expand_type(type_, self.fixpoint.program.types) in NATURAL_TYPES:
                        known.append(Atom(encoding.value_or_unknown(arg)))
            found += self._transitions(encoding, {}, self.readings(encoding, target, entry), known, refutes)
        return found

    def _transitions(
        self,
        encoding: Encoding,
        before: dict[str, Linear],
        after: dict[str, Linear],
        known: list[Formula],
        refutes: Refuter,
    ) -> list[Transition]:
        # A binding since the source was entered may have added to the terms that a list has visited.
        equations = [
            Atom(variable(name) - value, ">=" if measured(name)[0] is Measure.UNVISITED else "=")
            for name, value in before.items()
        ]
        norms = names_in([Atom(value) for value in (*before.values(), *after.values())])
        relevant, others = split_by_relevance([*known, *encoding.formulas(self.relations)], norms)
        found = cases(relevant, refutes, self.limits) if cases(others, refutes, self.limits) else []
        transitions = [simplified([*atoms, *equations], after, set(before)) for atoms in found]
        return [transition for transition in transitions if FALSE not in transition.guard]
