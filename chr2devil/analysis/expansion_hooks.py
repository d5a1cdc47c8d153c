"""Lifts the caveat from an expansion hook that is proved to end, and only makes declarations for tools.

A library module may expand its last fact to `sandbox:safe_meta_predicate/1` facts, one for each export.
"""

from dataclasses import replace

from chr2devil.analysis.phases import Phases
from chr2devil.analysis.termination import TerminationClaims
from chr2devil.builtins.record import Builtin, Effect, Exit
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import FRESH, ModedGoal
from chr2devil.ir.goals import PredicateCall
from chr2devil.ir.program import TOOL_MODULES, ExpansionHook, Program
from chr2devil.ir.wrappers import wrapped
from chr2devil.limits import Budget
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import CallPattern
from chr2devil.semantics.abstract.term_types import TermType
from chr2devil.smt.solver import Solver
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import NIL, Key, Var, make


def without_harmless_hooks(program: Program, budget: Budget) -> Program:
    """The program as it is, unless its expansion hooks are its only caveats and all are harmless."""
    if not program.expansion_hooks or set(program.caveats) != {found.caveat for found in program.expansion_hooks}:
        return program
    lifted, solver = replace(program, caveats=()), Solver(budget)
    try:
        is_harmless = Phases(budget).run(
            budget.limits.hint_share,
            lambda: all(_is_harmless(found, lifted, solver) for found in program.expansion_hooks),
        )
    finally:
        solver.close()
    return lifted if is_harmless else program


def _is_harmless(found: ExpansionHook, program: Program, solver: Solver) -> bool:
    result = Var("Clauses")
    call = make(found.hook.name, found.pattern, result)
    goal = PredicateCall(found.hook, call, Located.at(call, found.caveat.span))
    extended, [key] = wrapped(program, [((result,), goal)])
    calls = CallGraph(extended)
    entry = ModedGoal(key.name, (FRESH,))
    proof = TerminationClaims(calls, (), [entry], solver, any_context=False).prove(thorough=False)
    if proof is None or set(proof.assumed) - {"finite_terms"}:
        return False
    fixpoint = Fixpoint(calls, proof.queries, solver.budget)
    may_be_cyclic = any(node.fired.drops_cycle or node.fired.binds for node in fixpoint.nodes)
    builtins = [builtin for node in fixpoint.nodes for builtin in node.builtins]
    if may_be_cyclic or any(map(_may_change_the_load, builtins)):
        return False
    answers = [fixpoint.on_success(pattern) for pattern in fixpoint.given if isinstance(pattern, CallPattern)]
    return all(_is_for_tools(answer.types[0]) for answer in answers if answer)


def _may_change_the_load(builtin: Builtin) -> bool:
    """A ball that is no error ends it."""
    throws = isinstance(builtin.run, Exit) and builtin.run.raises
    return bool(throws or builtin.access or builtin.effects & ~Effect.STATE)


def _is_for_tools(clauses: TermType) -> bool:
    """Whether each term is a fact that is qualified with the module of a tool, or a list of such."""
    if clauses.is_any or clauses.constants is None or clauses.constants - {NIL}:
        return False
    return (clauses.item is None or _is_for_tools(clauses.item)) and all(
        functor == Key(":", 2) and _is_tool_fact(*args) for functor, args in clauses.compounds
    )


def _is_tool_fact(module: TermType, fact: TermType) -> bool:
    if module.meet(TermType(constants=frozenset(TOOL_MODULES))) != module:
        return False
    names = [functor.name for functor, _ in fact.compounds]
    is_plain = not (fact.is_any or fact.item or fact.constants != frozenset())
    return is_plain and all(name.isidentifier() and not name.endswith("_expansion") for name in names)
