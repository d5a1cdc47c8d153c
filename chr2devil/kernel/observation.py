"""Checks that a lasso may start at a call that SWI-Prolog was seen to make, so that the machine need not run the stem.

    solve :- search, show(1).      show(10).      show(Row) :- print_row(Row), Next is Row + 1, show(Next).

The search takes millions of steps. On backtracking into `show/1` it comes to `show(11)`, which never returns.

Why that is enough: the lasso shows that the call neither returns, nor fails, nor raises an error. So it does not
matter what waits for it, or which choice points are older. Of the rest of the run the machine takes nothing for
granted: it posts no constraint, reads no global variable or table that the call has not set, and looks up only ground
constraints, in no particular order. The variables of the call have no attributes, so it wakes nothing. And the query
makes the same call in every run, if it gives no answer before and can reach nothing that differs from run to run,
such as chance, the clock, input, a `catch/3` that takes a full stack, the order in a table or a dict, or state that a
directive may have left.

The theorem is conditional. That the call is made, on this store, is known from the replay alone.
"""

from collections.abc import Iterable, Iterator

from chr2devil.builtins import chance
from chr2devil.builtins.arithmetic import is_by_chance
from chr2devil.builtins.record import Access, Builtin, Effect, Model
from chr2devil.ir.callgraph import CallGraph, Reach
from chr2devil.ir.goals import Goal, Inlined, PredicateCall
from chr2devil.ir.program import Clause, Program
from chr2devil.ir.traversal import subgoals, terms_in
from chr2devil.kernel.certificates import Observation
from chr2devil.kernel.failure_slice import REFUSAL
from chr2devil.kernel.rejection import require
from chr2devil.semantics.concrete.frames import takes_overflow
from chr2devil.semantics.concrete.shared_state import changes_tables
from chr2devil.semantics.concrete.symbolic import is_unbound
from chr2devil.syntax.terms import DICT, Struct, Term, args_of, flatten, is_a, key_of, subterms, variables

# The goals on streams and the process that bring nothing in from outside.
_SHUT_IN = ("flush_output", "format", "halt", "nl", "print", "print_message", "tab", "write", "writeln", "writeq")
# The engine has other modules, global variables and names of variables than a top level.
_OF_THE_ENGINE = ("module_property", "nb_current", "term_string", "term_to_atom")


def check_observation(seen: Observation, query: Term, program: Program) -> None:
    """Raises `Rejected`."""
    require(flatten(query, ",")[-1] == REFUSAL, "the query may have an answer")
    require(isinstance(program.lower(seen.call), PredicateCall), "the call is not one of a predicate")
    require(all(map(is_unbound, variables(seen.call, *seen.store))), "the call is symbolic")
    require(all(key_of(goal) in program.constraints for goal in seen.store), "a constraint that is not declared")
    require(is_repeatable(CallGraph(program), program.lower(query)), "another run may not make the call")


def within_reach(calls: CallGraph, *queries: Goal) -> tuple[Reach, list[Clause], list[Goal]]:
    """What the queries or any rule can call, the clauses of that, and all of their goals."""
    program = calls.program
    reach = calls.reach(*queries, *program.rule_goals)
    clauses = [clause for predicate in reach.predicates for clause in program.linker.clauses(predicate)]
    return reach, clauses, [*queries, *program.rule_goals, *[clause.body for clause in clauses]]


def meta_calls_in(goals: Iterable[Goal]) -> Iterator[Struct]:
    """As they were written, at any depth."""
    for goal in goals:
        if isinstance(goal, Inlined) and isinstance(goal.term, Struct):
            yield goal.term
        yield from meta_calls_in(subgoals(goal))


def is_repeatable(calls: CallGraph, *queries: Goal) -> bool:
    program, (reach, clauses, goals) = calls.program, within_reach(calls, *queries)
    if any(builtin.access is Access.REMOVES_CLAUSE for builtin in reach.builtins):
        clauses += [clause for table in program.dynamic for clause in program.clauses.get(table, ())]
    terms = subterms(*terms_in(*goals), *[arg for clause in clauses for arg in args_of(clause.head)])
    is_cut_short = any(map(_may_be_cut_short, meta_calls_in(goals)))
    if program.may_load_otherwise or is_cut_short or any(map(_differs_by_run, terms)):
        return False
    if not (program.special - program.single_sided).isdisjoint(reach.predicates):  # a table has no order of answers
        return False
    if program.runs_goals and any(map(_reads_state, reach.builtins)):  # the replay runs no directive
        return False
    return not (reach.unresolved or reach.unseen or any(map(_is_chance, reach.builtins)))


def _differs_by_run(term: Term) -> bool:
    """The keys of a dict are sorted by their addresses."""
    return is_by_chance(term) or (isinstance(term, Struct) and term.name == DICT)


def _may_be_cut_short(call: Struct) -> bool:
    """By a full stack that is caught, or by the clock."""
    return (is_a(call, "catch", 3) and takes_overflow(call.args[1])) or is_a(call, "call_with_time_limit", 2)


def _is_chance(builtin: Builtin) -> bool:
    is_outside = Effect.SYSTEM in builtin.effects and builtin.name not in _SHUT_IN and not changes_tables(builtin)
    is_drawn = builtin.model in (Model.READING, Model.STATISTICS) or builtin in chance.RECORDS
    return is_outside or is_drawn or builtin.name in _OF_THE_ENGINE


def _reads_state(builtin: Builtin) -> bool:
    return builtin.access in (Access.READS_GLOBAL, Access.REMOVES_CLAUSE) or builtin.name in ("flag", "gensym")
