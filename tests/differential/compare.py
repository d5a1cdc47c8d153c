"""One random program: what the provers say of it, against what SWI-Prolog does."""

import random
import re
from contextlib import suppress
from dataclasses import dataclass, field

from chr2devil.analysis.termination import TerminationClaims
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.errors import Source
from chr2devil.frontend.loader import load_source
from chr2devil.ir.callgraph import CallGraph
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.rejection import Rejected
from chr2devil.limits import Budget, Limits, OutOfTime
from chr2devil.search.nontermination.looping_queries import LoopSearch
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.memory import OccursCheck
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Float, Var, args_of, flatten, key_of, subterms
from differential.programs import random_query

QUERIES = 40
# A query that passes the first bound gets the second, since a program that stops can still take long.
BOUNDS = (100_000, 30_000_000)
LIMITS = Limits(timeout=120, solver_total=3_000_000, max_devils=8)


@dataclass
class Result:
    verdict: str
    faults: list = field(default_factory=list)


def compare(sample, oracle):
    program = load_source(Source(f"seed {sample.seed}", sample.text), Budget(LIMITS))
    calls, solver = CallGraph(program), Solver(Budget(LIMITS))
    search = LoopSearch(DevilsRules(calls, LIMITS), program.default_entries, solver)
    try:
        prover = TerminationClaims(calls, program.rules, program.default_entries, solver, any_context=False)
        proof = prover.prove(thorough=False)
        loop = first_loop(program, search, solver.budget)
        proof = proof or (None if loop else prover.prove(thorough=True))
    except OutOfTime:
        return Result("unknown")
    name, sorts = next(iter(sample.constraints.items()))
    if not oracle.load(sample.text, name, len(sorts)):
        return Result("refused by SWI-Prolog")
    result = Result("loops" if loop else "terminates" if proof else "unknown")
    if loop:
        query = program.writer.sentence(loop.query).rstrip(".")
        if (outcome := oracle.run(query, BOUNDS[0])) != "running":
            result.faults.append(f"proved to loop, but {outcome}: {query}")
        if proof and meets(loop.query, proof, program):
            result.faults.append(f"proved to stop, and to loop on a query that meets the assumptions: {query}")
    if proof:
        if proof.finite_terms:
            oracle.load(with_occurs_check(sample.text), name, len(sorts))
        result.faults += endless_queries(sample, proof, oracle)[:1]
    return result


def first_loop(program, search, budget):
    for certificate in search.find(0.012):
        with suppress(Rejected):
            return check(program, Loops(program.default_entries), certificate, budget)
    return None


def with_occurs_check(text):
    """The occurs-check flag cannot be used, since CHR's own data is cyclic."""
    text = re.sub(r"(\w+|\[\]) = ((?:\w+\([^()]*\))|\[[^]]*\]|\w+)", r"unify_with_occurs_check(\1, \2)", text)
    return re.sub(r"(\w+|\[\]) \\= (\w+|\[\])", r"\\+ unify_with_occurs_check(\1, \2)", text)


def endless_queries(sample, proof, oracle):
    query_class, pick = proof.queries, random.Random(sample.seed)
    integers, ground = [{(key.name, at) for key, at in found} for found in (query_class.integers, query_class.ground)]
    for _ in range(QUERIES):
        query = random_query(pick, sample, integers, ground, query_class.all_integers)
        if all(oracle.run(query, bound, all_answers=True) == "running" for bound in BOUNDS):
            return [f"proved to stop, but this runs on: {query}"]
    return []


def meets(query, proof, program):
    query_class = proof.queries
    for goal in flatten(query, ","):
        for at, arg in enumerate(args_of(goal)):
            kinds, position = {type(part) for part in subterms(arg)}, (key_of(goal), at)
            if position in query_class.integers and not isinstance(arg, int):
                return False
            if (position in query_class.ground and Var in kinds) or (query_class.all_integers and Float in kinds):
                return False
    machine = Machine(CompiledProgram(program, LIMITS))
    machine.memory.allows_cycles = not proof.finite_terms
    machine.solve(program.lower(query), 5_000)
    return not isinstance(machine.obstacle, OccursCheck)
