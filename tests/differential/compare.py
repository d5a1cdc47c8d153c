"""One random program: what the provers say of it, against what SWI-Prolog does."""

import random
import re
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, field

from chr2devil.analysis.termination import TerminationClaims
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.errors import InputError
from chr2devil.frontend.loader import load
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
from chr2devil.syntax.terms import Float, Var, args_of, comma_list, flatten, key_of, subterms
from differential.loading import hold_loader
from differential.programs import random_query

QUERIES = 40
# A query that passes the first bound gets the second, since a program that stops can still take long.
BOUNDS = (100_000, 30_000_000)
LIMITS = Limits(
    timeout=120,
    solver_total=3_000_000,
    max_devils=8,
    # SWI-Prolog, not the machine, runs the suspects on.
    trial_steps=600,
    long_trial_steps=2_000,
    suspect_steps=1,
    # A query need not be short to be checked.
    shrinking_tries=0,
    suspect_shrinking_tries=0,
)
DECIDED = ("terminates", "loops")


@dataclass
class Result:
    verdict: str
    faults: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)  # of what was held against the loader


def compare(sample, oracle):
    path = oracle.write(sample.files)
    oracle.consult(path)
    name, sorts = next(iter(sample.constraints.items()))
    if not oracle.exists(name, len(sorts)):
        return Result("refused by SWI-Prolog")
    try:
        program = load(str(path), Budget(LIMITS))
    except InputError:
        return Result("refused by the loader")
    agreement = hold_loader(program, oracle, sample.tours)
    result = judge(sample, program, oracle)
    return Result(result.verdict, result.faults + agreement.faults, agreement.counts)


def judge(sample, program, oracle):
    """The oracle holds the sample."""
    proof, loop, suspects = (None, None, []) if program.caveats else theorems(program)
    result = Result("loops" if loop else "terminates" if proof else "unknown")
    if loop and program.rejections:  # it is only a suspect then
        result.verdict, loop = "unknown", None
    if loop:
        query = text_of(loop.query, program)
        if (outcome := oracle.run(query, BOUNDS[0], apart=sample.has_side_effects)) != "running":
            result.faults.append(f"proved to loop, but {outcome}: {query}")
        if proof and not proof.unseen and meets(loop.query, proof, program):
            result.faults.append(f"proved to stop, and to loop on a query that meets the assumptions: {query}")
    if proof:
        grant_assumptions(sample, proof, oracle)
        covered = [text_of(query, program) for query in map(comma_list, suspects) if meets(query, proof, program)]
        result.faults += endless([*covered, *random_queries(sample, proof)], sample, oracle)
        if proof.unseen and not loop:
            result.verdict = "terminates if helpers do"
    return result


def theorems(program):
    """A proof of termination and a proved loop, where they are found, and the queries that ran long."""
    calls, entries = CallGraph(program), program.default_entries
    with closing(Solver(Budget(LIMITS))) as solver, suppress(OutOfTime):
        search = LoopSearch(DevilsRules(calls, LIMITS), entries, solver)
        prover = TerminationClaims(calls, program.rules, entries, solver, any_context=False)
        proof = prover.prove(thorough=False)
        loop = first_loop(program, entries, search, solver.budget)
        return proof or (None if loop else prover.prove(thorough=True)), loop, search.suspects
    return None, None, []


def text_of(query, program):
    return program.writer.sentence(query).rstrip(".")


def grant_assumptions(sample, proof, oracle):
    """Change the oracle's program so that it makes no cyclic term, and its helpers end, if the proof assumes so."""
    if proof.finite_terms:
        files = {name: with_occurs_check(text) for name, text in sample.files.items()}
        if files != sample.files:
            oracle.consult(oracle.write(files))
    for key in proof.unseen:
        oracle.assume_to_end(*key)


def first_loop(program, entries, search, budget):
    for certificate in search.find(0.012):
        with suppress(Rejected):
            return check(program, Loops(entries), certificate, budget)
    return None


def with_occurs_check(text):
    """The occurs-check flag cannot be used, since CHR's own data is cyclic."""
    text = re.sub(r"(\w+|\[\]) = ((?:\w+\([^()]*\))|\[[^]]*\]|\w+)", r"unify_with_occurs_check(\1, \2)", text)
    return re.sub(r"(\w+|\[\]) \\= (\w+|\[\])", r"\\+ unify_with_occurs_check(\1, \2)", text)


def random_queries(sample, proof):
    query_class, pick = proof.queries, random.Random(sample.seed)
    integers, ground = [{(key.name, at) for key, at in found} for found in (query_class.integers, query_class.ground)]
    return [random_query(pick, sample, integers, ground, query_class.all_integers) for _ in range(QUERIES)]


def endless(queries, sample, oracle):
    """The fault of the first query that runs on, if one does."""
    for query in dict.fromkeys(queries):
        outcomes = (oracle.run(query, bound, all_answers=True, apart=sample.has_side_effects) for bound in BOUNDS)
        if all(outcome == "running" for outcome in outcomes):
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
