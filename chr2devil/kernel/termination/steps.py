"""The steps of a termination proof, as plain data. `processors` says what each does, and why that is sound.

A countdown is proved by one `NoEndlessChain`, whose one `GraphProof` is a `Ranking` by the counter.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from chr2devil.semantics.abstract.modes import CallPattern, NodeId, Target
from chr2devil.semantics.abstract.precision import Position
from chr2devil.smt.linear import Atom, Linear
from chr2devil.syntax.terms import Key
from chr2devil.values import frozen

HeadChoice = Mapping[NodeId, int]  # the removed head that chains follow, for the nodes that have one chosen
Feature = tuple[Target, int | None]  # a constraint itself, or the size of one of its arguments


class Location(NamedTuple):
    """A node with the names of its norms, in one of the cases into which it has been split."""

    node: NodeId
    names: tuple[str, ...]
    case: tuple[int, ...] = ()


@frozen
class Ranking:
    """A level mapping in one or more phases. No edge raises it, and the `strict` edges cannot recur for ever."""

    phases: Mapping[Location, tuple[Linear, ...]]
    strict: frozenset[int]  # positions among the graph's edges


@frozen
class Strengthen:
    """Atoms that hold at each location on every path from outside."""

    invariants: Mapping[Location, tuple[Atom, ...]]


@frozen
class Chaining:
    """Joins the edges into and out of each of these locations, none of which has an edge to itself."""

    locations: tuple[Location, ...]


@frozen
class CaseSplit:
    """Control-flow refinement: tells apart, at each of these locations, whether an inequality holds."""

    atoms: Mapping[Location, Atom]


@frozen
class LookAhead:
    """Control-flow refinement: splits each location by the edge on which it is left."""


@frozen
class Double:
    """Takes two edges at a time."""


@frozen
class Unroll:
    """No path from outside has more than so many edges inside the graph."""

    length: int


class Arc(NamedTuple):
    """The norm `after` of an edge's target is at most the norm `before` of its source, or with `strict` below it."""

    before: str
    after: str
    strict: bool


@frozen
class SizeChange:
    """A size-change graph for each inner edge, in order. Along every endless path, some norm falls for ever."""

    graphs: tuple[frozenset[Arc], ...]


Refinement: TypeAlias = Ranking | SizeChange | Strengthen | Chaining | CaseSplit | LookAhead | Double | Unroll


@frozen
class GraphProof:
    refinement: Refinement
    rest: "tuple[GraphProof, ...]"  # one for each cycle that the refinement leaves


@frozen
class Infeasible:
    """Nodes whose firing can neither reach a call nor finish."""

    nodes: tuple[NodeId, ...]


@frozen
class Unreachable:
    """Nodes that nothing live can feed, in an order in which each is so once those before it are gone."""

    nodes: tuple[NodeId, ...]
    choice: HeadChoice


@frozen
class NoEndlessChain:
    """The graph of a group's dependency pairs has no endless path. With `sizes`, terms are measured too."""

    group: tuple[NodeId, ...]
    choice: HeadChoice
    sizes: bool
    proofs: tuple[GraphProof, ...]  # one for each cycle of the graph
    values: bool = True  # numbers are measured


@frozen
class ShortChains:
    """No chain through the group has this many firings."""

    group: tuple[NodeId, ...]
    length: int


@frozen
class FiniteUnfolding:
    """The calls that lead into the group give rise to finitely many others in it, none of which leads to itself."""

    group: tuple[NodeId, ...]


@frozen
class Tabling:
    """Clauses of tabled predicates that build no terms, and so have finitely many calls and answers."""

    nodes: tuple[NodeId, ...]


@frozen
class Weights:
    """With `nested`, the store is weighed only at each call that starts another firing, and must fall at each."""

    weights: Mapping[Feature, int]
    strict: frozenset[NodeId]
    nested: bool = False


@frozen
class Duplicates:
    """This rule removes each new constraint that is no better than one in the store."""

    absorber: NodeId


@frozen
class Exchange:
    """Each firing raises the sum, over the store, of `sign` times the product of one or two arguments."""

    key: Key
    factors: tuple[int, ...]
    sign: int


@frozen
class ValueInvariants:
    """For a head of a node, atoms about the node's integers that hold whenever it fires."""

    invariants: Mapping[tuple[NodeId, int], tuple[Atom, ...]]


@frozen
class InterargumentRelations:
    """How the norms of a predicate's arguments are related once it has succeeded."""

    relations: Mapping[CallPattern, tuple[Atom, ...]]


@frozen
class WeightedNorm:
    """From here on, a compound term also weighs 1 plus the weights of its arguments, each times its factor or 1."""

    factors: Mapping[Position, int]


Step: TypeAlias = (
    Infeasible
    | Unreachable
    | NoEndlessChain
    | ShortChains
    | Tabling
    | FiniteUnfolding
    | Weights
    | Duplicates
    | Exchange
    | ValueInvariants
    | InterargumentRelations
    | WeightedNorm
)
