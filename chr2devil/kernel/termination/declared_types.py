"""Whether the rules keep the declared modes and types.

With optimisation on, SWI-Prolog drops the tests that the declarations imply. A program that breaks them then fires
rules whose guards are false, and no proof about the rules as written says anything about it. Under
`c(+natural)`, the rule `c(N) <=> N >= 0 | M is N - 1, c(M)` loses its guard, and counts down for ever.
"""

from chr2devil.builtins.record import Builtin, TypeTest
from chr2devil.ir.types import INTEGER_TYPES, NATURAL_TYPES, Types, expand_type, typed_parts
from chr2devil.semantics.abstract.encoding import Encoding
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.given_types import is_within
from chr2devil.semantics.abstract.modes import Fact, Mode
from chr2devil.semantics.abstract.nodes import CallSite, Node
from chr2devil.smt.linear import Atom, Formula
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Float, Key, Term, Var, args_of, is_number, variables


def broken_declaration(fixpoint: Fixpoint, solver: Solver) -> tuple[Node, Key] | None:
    program = fixpoint.program
    binds = any(node.tried.binds or node.fired.binds for node in fixpoint.nodes)
    for node in fixpoint.nodes if program.compilation.is_optimised and not fixpoint.query_class.any_context else ():
        for site in node.sites:
            key = site.target
            if (
                isinstance(key, Key)
                and program.constraints[key].restricts
                and not _keeps(fixpoint, node, site, key, binds, solver)
            ):
                return node, key
    return None


def _keeps(fixpoint: Fixpoint, node: Node, site: CallSite, key: Key, binds: bool, solver: Solver) -> bool:
    """If the program `binds` variables of the store, their types say nothing; `misjudged_guards` deals with those."""
    program, state = fixpoint.program, site.state
    known: list[tuple[Term, Term]] = []
    outputs: list[Term] = []
    for target, head in zip(node.targets, state.heads, strict=True):
        if isinstance(target, Key):
            declared = program.constraints[target]
            for at, (arg, mode, type_) in enumerate(zip(args_of(head), declared.modes, declared.types, strict=True)):
                if not binds or fixpoint.store[target][at] <= Mode.GROUND:
                    known += typed_parts(arg, type_, program.types) or []
                if mode == "-":
                    outputs.append(arg)
    encoding = Encoding(solver.limits)
    encoding.add(state, Mode.GROUND)
    given: list[Formula] = [
        Atom(encoding.value_or_unknown(term))
        for term, type_ in known
        if expand_type(type_, program.types) in NATURAL_TYPES
    ]
    declared = program.constraints[key]
    args = args_of(state.substitution.resolve(site.goal))
    for arg, mode, type_, stored in zip(args, declared.modes, declared.types, fixpoint.store[key], strict=True):
        is_new = isinstance(arg, Var) and (arg in outputs or arg not in variables(*state.heads))
        if (mode == "+" and encoding.mode(arg) > Mode.GROUND) or (
            mode == "-" and not (is_new and encoding.mode(arg) > Mode.GROUND)
        ):
            return False
        parts = [] if binds and stored > Mode.GROUND else typed_parts(arg, type_, program.types)
        if parts is None or not all(
            is_within(encoding.type(term), wanted, program.types)
            or _fits(term, wanted, known, encoding, given, program.types, solver)
            for term, wanted in parts
        ):
            return False
    return True


def _shows_a_number(fact: Fact) -> bool:
    run = fact.callee.run if isinstance(fact.callee, Builtin) else None
    return isinstance(run, TypeTest) and run.numeric and not fact.negated


def _fits(
    term: Term,
    wanted: Term,
    known: list[tuple[Term, Term]],
    encoding: Encoding,
    given: list[Formula],
    types: Types,
    solver: Solver,
) -> bool:
    expanded = expand_type(wanted, types)
    own = [expand_type(type_, types) for other, type_ in known if other == term]
    if expanded in own or encoding.mode(term) > Mode.OLD:  # a new variable has every type until it is bound
        return True
    is_integer = encoding.mode(term) == Mode.INT or any(type_ in INTEGER_TYPES for type_ in own)
    if expanded in NATURAL_TYPES:
        claim = Atom(encoding.value_or_unknown(term))
        return is_integer and solver.implies([*given, *encoding.formulas()], claim)
    if expanded == "number":
        return (
            is_integer
            or is_number(term)
            or "float" in own
            or any(fact.args == (term,) and _shows_a_number(fact) for fact in encoding.facts)
        )
    return is_integer if expanded == "int" else expanded == "float" and isinstance(term, Float)
