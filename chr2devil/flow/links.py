"""Devil's rules as edges: this firing can feed that one, under these atoms.

    r @ c(N) <=> N > 0 | M is N - 1, c(M).

has one link, from `r` to `r`: if `v0 >= 2`, the next `v0` is `v0 - 1`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from chr2devil.flow.analysis import Flow
from chr2devil.flow.kinds import Kind
from chr2devil.flow.nodes import Moment, Node, Site
from chr2devil.flow.scene import Scene, SizeRelations, cases, size_name
from chr2devil.flow.shadows import Shadow, shadows
from chr2devil.limits import Exhausted
from chr2devil.logic.linear import FALSE, Atom, Formula, Linear, variable
from chr2devil.logic.projection import tidy
from chr2devil.logic.solver import Solver
from chr2devil.program.declarations import expand_type
from chr2devil.syntax.terms import Key, args_of

BOUND = "b"  # a number above every value and size in a constraint of which there are finitely many


class Measure(NamedTuple):
    """The value (`v3`) or the size (`s3`) of a node's variable."""

    name: str
    index_of_variable: int

    @property
    def is_size(self) -> bool:
        return self.name[0] == "s"


@dataclass(frozen=True)
class Transfer:
    """`guard` speaks of the source's measures and of hidden variables; `update` gives the target's measures."""

    guard: tuple[Atom, ...]
    update: Mapping[str, Linear]

    def after(self, atoms: "tuple[Atom, ...] | list[Atom]") -> list[Atom]:
        """Atoms about the target, said of the source."""
        return [atom.substitute(self.update) for atom in atoms]


def simplified(guard: list[Atom], update: Mapping[str, Linear], visible: set[str]) -> Transfer:
    """The same transfer with the hidden variables solved for where that can be done, and renamed `h0`, `h1`, ..."""
    pending, done, update = list(guard), list[Atom](), dict(update)
    while pending:
        atom = pending.pop()
        units = [term for term in atom.expression.terms if abs(term[1]) == 1 and term[0] not in visible]
        if atom.relation == "=" and units:
            value = {units[0][0]: variable(units[0][0]) - atom.expression * units[0][1]}
            pending, done = [other.substitute(value) for other in (*pending, *done)], []
            update = {name: expression.substitute(value) for name, expression in update.items()}
        else:
            done.append(atom)
    names = [name for part in (*update.values(), *[atom.expression for atom in done]) for name in part.names]
    hidden = [name for name in dict.fromkeys(names) if name not in visible]
    renaming = {name: variable(f"h{index}") for index, name in enumerate(hidden)}
    atoms = tidy([atom.substitute(renaming) for atom in reversed(done)])
    return Transfer(tuple(atoms), {name: expression.substitute(renaming) for name, expression in update.items()})


class Linker:
    """Works out links, for one view of the run.

    `rigid` views only the tail of a run, in which no variable of the store is bound. `relations` is None unless sizes
    are measured, which assumes finite terms.
    """

    def __init__(self, flow: Flow, solver: Solver, rigid: bool, relations: SizeRelations | None) -> None:
        self.flow, self.solver, self.rigid, self.relations = flow, solver, rigid, relations
        self.dropped_cyclic = False
        self._shadows: dict[Node, list[Shadow]] = {}
        self._measures: dict[Node, list[Measure]] = {}
        self._links: dict[tuple[Site, Node, int], list[Transfer]] = {}

    def fixed(self, node: Node) -> Kind:
        """The widest kind of term that cannot change while the node runs, or ever after."""
        return Kind.OLD if self.rigid or node.is_locked_helper else Kind.GROUND

    def measures(self, node: Node) -> list[Measure]:
        if node not in self._measures:
            kinds = list(enumerate(node.entry_kinds))
            found = [Measure(f"v{index}", index) for index, kind in kinds if kind <= Kind.EXPR]
            if self.relations is not None:
                found += [
                    Measure(size_name(index), index) for index, kind in kinds if Kind.INT < kind <= self.fixed(node)
                ]
            self._measures[node] = found
        return self._measures[node]

    def scene(self, node: Node, moment: Moment) -> Scene:
        scene = Scene()
        scene.add(moment, self.fixed(node), self.shadows(node))
        return scene

    def shadows(self, node: Node) -> list[Shadow]:
        if node not in self._shadows:
            self._shadows[node] = shadows(self.flow, node, self.rigid)
        return self._shadows[node]

    def readings(self, scene: Scene, node: Node, moment: Moment) -> dict[str, Linear]:
        """The node's measures at a moment of the scene."""
        return {
            measure.name: (scene.size if measure.is_size else scene.value_or_unknown)(
                moment.values[measure.index_of_variable]
            )
            for measure in self.measures(node)
        }

    def link(self, source: Node, site: Site, target: Node, head: int) -> list[Transfer]:
        """The ways in which the call at `site` can fill a head of `target`."""
        if (site, target, head) not in self._links:
            if len(self._links) >= self.flow.budget.limits.edges:
                raise Exhausted(f"there are more than {len(self._links):,} ways for one rule to feed another")
            found = []
            for entry in target.entries:
                self.flow.budget.tick()
                scene = Scene()
                # A guard may call a helper even though its rule is shadowed, and fail afterwards.
                scene.add(site.moment, self.fixed(source), () if site.in_guard else self.shadows(source))
                scene.add(entry.copy, Kind.OLD if target.locks else self.fixed(target), self.shadows(target))
                scene.unify(site.moment.state.resolve(site.goal), entry.copy.heads[head])
                self.dropped_cyclic |= scene.cyclic
                if scene.possible:
                    before = {} if site.in_guard else self.readings(scene, source, site.moment)
                    found += self._transfers(scene, before, self.readings(scene, target, entry.copy), [])
            self._links[site, target, head] = found
        return self._links[site, target, head]

    def arrival(self, target: Node, head: int) -> list[Transfer]:
        """The ways in which a constraint from outside can fill a head of `target`."""
        found, key = [], target.targets[head]
        for entry in target.entries:
            scene = self.scene(target, entry)
            known: list[Formula] = []
            if isinstance(key, Key):
                declared = self.flow.program.constraints[key]
                for arg, mode, kind in zip(args_of(entry.heads[head]), declared.modes, declared.types, strict=True):
                    if mode == "+" and expand_type(kind, self.flow.program.types) in ("natural", "dense_int"):
                        known.append(Atom(scene.value_or_unknown(arg)))
            found += self._transfers(scene, {}, self.readings(scene, target, entry), known)
        return found

    def _transfers(
        self, scene: Scene, before: dict[str, Linear], after: dict[str, Linear], known: list[Formula]
    ) -> list[Transfer]:
        equations = [Atom(variable(name) - value, "=") for name, value in before.items()]
        found = cases([*known, *scene.formulas(self.relations)], self.solver)
        transfers = [simplified([*atoms, *equations], after, set(before)) for atoms in found]
        return [transfer for transfer in transfers if FALSE not in transfer.guard]
