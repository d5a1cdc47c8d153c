"""Every cap that can cost a verdict, as one value, and the budget that spends them.

Searches are bounded by work, so that a file gets the same verdict on a busy machine. The clock is only a backstop.
"""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

from chr2devil.values import frozen

_PYTHON_FRAMES = 200_000
_GRACE = 0.25


@frozen(eq=False)
class Limits:
    """Reaching a limit proves nothing. A `share` is a fraction of the time that is left, or of the effort named."""

    # Time
    timeout: float = 30.0  # seconds for one file
    reading_overtime: float = 0.8  # seconds more, so that a file that is read just in time keeps its rules
    listing_overtime: float = 0.5  # seconds more, in which devil's rules are still listed
    program_share: float = 0.75  # for the verdict on the program; the rules get the rest
    joint_share: float = 0.6  # of that, for all entries together, where each predicate is also judged alone
    entry_overdraft: float = 2.0  # times an even share, for one of those
    widening_share: float = 0.5  # for doing without the assumptions of a proof
    quick_proof_share: float = 0.4
    first_look_share: float = 0.25  # for a short search for loops, between the quick proof and the thorough one
    observation_share: float = 0.7  # for a loop that lies behind a long first run
    thorough_proof_share: float = 0.7
    loop_search_share: float = 0.8
    shrinking_share: float = 0.3
    hint_share: float = 0.1  # also for a proof that only sharpens a reason
    turns_share: float = 0.2
    rule_share: float = 0.7  # at most, for one rule or cycle
    rule_overdraft: float = 4.0  # times an even share, since most rules are soon decided
    conditions_share: float = 0.5

    # Input: a file past one of these is refused
    file_bytes: int = 8 * 2**20
    file_tokens: int = 2_000_000
    nesting: int = 5_000  # of terms
    include_depth: int = 64
    files: int = 4_096  # that one program loads
    literal_digits: int = 4_000

    # Finding entries
    read_examples: int = 500  # `?-` lines in comments
    examples: int = 32  # of those, that give modes and candidate queries
    argument_values: int = 24  # constants that are gathered for one argument
    typed_library_depth: int = 6  # calls within the library through which a type is followed

    # Terms and numbers
    number_bits: int = 8_192
    expression_size: int = 100_000  # nodes of an expression that is evaluated
    linear_expression_size: int = 2_000  # nodes of an expression that is stated to z3
    atom_length: int = 10_000
    arity: int = 1_024  # of a term that a built-in builds
    term_size: int = 20_000  # nodes of a term on the machine
    shift_bits: int = 64  # of a shift or a mask that is stated to z3
    fraction_bits: int = 80  # of the denominator of a float that is compared with integers
    unrolled_items: int = 16  # of a written list that `maplist` is spelled out on

    # The solver. Effort is in z3's resource units.
    solver_effort: int = 1_000_000  # for one question
    nonlinear_effort: int = 50_000  # for one with a product, whose work z3 counts far lower than it is
    solver_total: int = 12_000_000  # for all questions of one proof attempt
    projected_atoms: int = 24  # kept by one step of Fourier-Motzkin elimination

    # Abstract interpretation
    paths: int = 48  # ways through one body that are kept apart
    coarse_paths: int = 4  # the same, for a body in which that has given more than `paths` repeated call sites
    unfolding_goals: int = 1_500  # goals of one body before no predicate is unfolded and no way kept apart
    unfolded_clauses: int = 8  # a predicate with more is summarised, not unfolded
    failure_goals: int = 400  # of one body, that are asked when they fail
    failure_cases: int = 4  # states in which a call has got past the clauses before one
    failure_depth: int = 8  # calls inside one another that are shown not to fail
    probed_goals: int = 60  # that are unfolded to see what follows from one answer
    dependent_arguments: int = 6  # the first so many get groundness dependencies
    earlier_guards: int = 24  # of earlier rules or clauses, that are negated for one node
    earlier_occurrences: int = 192  # that are searched for such guards
    cases: int = 12  # conjunctions into which one dependency pair is split
    disjuncts: int = 64  # into which one formula is multiplied out
    ordered_terms: int = 8  # ground terms whose standard order is stated
    visited_cells: int = 4  # at the front of a list, in which a new item is looked for
    dependency_pairs: int = 6_000

    # Devil's rules
    max_devils: int = 64  # overlaps of several constraints, for one rule
    body_paths: int = 32  # through one body to its constraints
    path_unfoldings: int = 200  # of predicates, on those paths
    narrowing_steps: int = 600
    narrowing_depth: int = 3  # unfoldings of a recursive predicate
    deep_narrowing: int = 12  # the same, where that gives no guess
    narrowed_clauses: int = 16  # of one call, that a guess may enter
    type_depth: int = 8  # of a value that is made for a declared type
    condition_narrowings: int = 3  # from which samples for the paper's conditions are drawn
    condition_samples: int = 16  # for each of those
    condition_steps: int = 2_000  # of the machine, for each sample

    # The search for a proof of termination
    ordinary_nodes: int = 60  # a program with more gets more than `solver_total`, in proportion
    small_nodes: int = 24  # a program with no more also gets the thorough provers at a closer look
    assumption_retries: int = 24  # attempts to do without an assumption
    few_entries: int = 6  # with more, each such attempt is first made for one entry alone
    unproved_groups: int = 6  # on which a prover fails before the next one is asked
    thorough_cycle: int = 4  # rules of a cycle that gets the thorough search
    thorough_cycle_share: float = 0.25  # of `solver_total`
    head_choices: int = 10  # ways to choose the removed heads that chains follow
    head_choices_per_target: int = 4
    chain_length: int = 6  # firings that are unrolled with their terms
    chains: int = 24  # of one length
    unfolding_work: int = 2_400  # clauses tried, and a few for each instance, as the calls into a cycle are followed
    unfolded_answers: int = 300  # of the tables and the partners that one such call meets
    exchanged_arguments: int = 5  # the first so many are tried as factors of a sum
    related_arguments: int = 5  # the first so many get an interargument relation
    hull_rounds: int = 3  # through the clauses, from whose answers more such relations are guessed
    polyhedron_atoms: int = 40  # kept while a hull is worked out
    norms: int = 10  # weighted ones, that are tried on one group
    norm_share: float = 0.3  # of `solver_total`, for those
    argument_filters: int = 4
    size_change_arcs: int = 1_000  # that are tried on one graph
    bound_factor: int = 1_000  # a value counts as bounded up to so many times a bounded one,
    bound_offset: int = 10**12  # plus so much
    refinement_share: float = 0.3  # of `solver_total`, for one sequence of refinements
    refined_edges: int = 70  # a graph is not refined beyond this
    chained_entries: int = 16  # edges from outside that chaining one location may make
    phase_edges: tuple[int, ...] = (30, 8, 2)  # of a graph on which 2, 3, 4, ... phases are tried
    quick_unrolled_paths: int = 12
    unrolled_paths: int = 150
    invariant_visits: int = 4  # different conjunctions that are pushed on from one location
    invariant_candidates: int = 120  # for one location
    invariant_names: int = 6  # variables that are combined in pairs

    # The search for a looping query. Steps are those of the machine.
    trial_steps: int = 1_500  # before a candidate query counts as long-running
    long_trial_steps: int = 9_000  # for a second attempt at a proof
    suspect_steps: int = 15_000  # before a query with no proof is offered as a suspect
    search_steps: int = 600_000  # the unit in which the effort of a search is given
    full_look: float = 0.2  # of `search_steps`, where there is no proof for predicates or found entries
    stale_steps: int = 150_000  # of random queries that do nothing new, after which no more are tried
    repeated_queries: int = 300  # the same, for random queries in a row that were all tried before
    first_look: float = 0.06  # of `search_steps`
    # The same, for a loop that a proof has assumed away, by the kind of the assumption.
    doubts: tuple[tuple[str, float], ...] = (
        ("ground", 0.06),
        ("mode", 0.06),
        ("helper", 0.03),
        ("integers", 0.012),
        ("finite_terms", 0.006),
    )
    ground_look: float = 0.15  # of the effort, for a found predicate on ground terms of other types than it uses
    joint_look: float = 0.5  # of the effort, where each predicate is also searched alone
    least_look: float = 0.05  # of the effort, for one of those
    known_value_calls: int = 48  # of one entry, on the constants of the program
    table_calls: int = 4  # of one entry, on the values that its first goals give
    table_rows: int = 40  # from which those are picked
    derivations: int = 24  # of the most general calls of the entries, whose instances are tried
    derived_calls: int = 24  # in one of them
    derivation_steps: int = 300
    cycles_per_rule: int = 8  # of devil's rules, from which queries are made
    cycle_walks: int = 40  # for each cycle that is wanted
    cycle_detour: int = 4  # devil's rules by which a cycle may be longer than the way to the farthest rule
    laps: int = 3  # of a cycle that is unrolled
    beam: int = 2  # narrowings that are kept while a cycle is unrolled
    wide_beam: int = 4  # the same, where the cycle has to close
    goal_orders: int = 6  # permutations of one query
    symbolic_paths: int = 400
    symbolic_weight: float = 4.0  # times the share of `solver_total` that other sources of queries get
    branch_visits: int = 6  # symbolic paths through one branch
    fuzzed_rules: int = 150  # from which random queries take their shapes
    fuzzed_narrowings: int = 3  # of each such rule
    fuzzed_depth: int = 2  # of those narrowings, and of a random term
    fuzzed_goals: int = 7
    fuzzed_size: int = 70  # nodes of a query that is kept for mutation
    corpus: int = 40  # the latest so many queries are mutated
    recent_steps: int = 30  # firings and calls by which two runs count as alike
    alike_attempts: int = 4  # proofs for queries that end up among the same rules, before they thin out
    shrinking_tries: int = 150
    shrinking_steps: int = 100_000
    suspect_shrinking_tries: int = 30
    suspects: int = 3
    varied_numbers: int = 2  # a suspect with no more is also tried on all small integers,
    small_integer: int = 4  # up to this size
    lookup_steps: int = 60  # more for the trial of a call that was observed, for each constraint in the store
    counters: int = 8  # recursions on a written integer that are followed past their base cases
    counted_calls: int = 120  # of one of them, after which it is taken to have passed those

    # The proof that one query loops
    lasso_share: float = 0.15  # of `solver_total`
    spare_lasso_share: float = 0.01  # after that
    stem_steps: int = 200_000  # from the query to the first state
    numeric_firings: int = 8  # the last so many must hold an integer for a run to be searched over the integers
    period: int = 40  # calls after which a run repeats
    period_multiples: tuple[int, ...] = (2, 3, 4, 6)  # that are tried where one period gives no state
    snapshots: int = 4  # that are generalised to one state
    frames: int = 8  # pending goals in a state
    kept_depth: int = 2  # of a term that grows, so much of the top is kept
    constant_summaries: int = 6  # different constraints that stand for themselves in a store that grows
    states: int = 400
    state_size: int = 120  # nodes
    state_constraints: int = 6
    embeddings: int = 60  # tries to find a state's constraints in a store
    summary_choices: int = 240  # ways to pick one constraint for each summary
    branches: int = 150  # from one state
    branch_steps: int = 4_000
    nested_snapshots: int = 12  # that are generalised to the state of one of several nested loops
    nested_states: int = 10
    summed_variables: int = 7  # of a state with towers, of which sums of three are guessed to be bounded
    lemma_guesses: int = 8  # for one way in which the calls of a predicate turn out
    lemma_cases: int = 6  # first arguments that each get lemmas of their own
    lemma_branches: int = 24
    slices: int = 6  # that are tried for one query
    error_free_calls: int = 400  # ways to call a predicate, in the check that a slice needs
    tower_decisions: int = 40  # on one branch, past which no layer is taken off a tower
    trace_steps: int = 400  # through the transition system, from which a recurrent set is guessed
    trace_bits: int = 200
    trace_points: int = 6  # that are followed side by side
    accelerated_length: int = 24  # steps in one round of an inner loop
    accelerated_laps: int = 2**80  # a loop of so many is taken for endless by the search
    paired_variables: int = 8  # whose sums and differences are guessed to be bounded
    guard_changes: int = 8  # from one lap to the next, that are guessed to be bounded
    guessed_arrivals: int = 4  # from which those changes are taken
    modulus: int = 1_000

    # The search for a devil's plan
    planned_rules: int = 24  # with more recursive rules than this, each gets less effort
    least_plan_effort: float = 0.02
    plan_share: float = 0.45  # of `solver_total`; steps of the machine count towards it
    game_steps: int = 1_050  # for a trial of a plan of one move; they grow with the moves
    long_game_steps: int = 6_000  # for each move, in a second trial
    game_turns: int = 16  # for each move, with which a first trial is long enough
    game_moves: int = 8  # past which they grow no more
    plan_cycles: int = 24
    plan_starts: int = 3  # rules of a cycle from which a plan is sought
    first_proof_share: float = 0.1  # of `solver_total`, for a proof of termination before a plan is sought
    second_look: float = 0.2  # of the effort, once a proof that assumes something is in hand
    move_choices: int = 3
    move_offsets: int = 6  # values past a bound that a devil tries
    searched_numbers: int = 2  # variables for which it does
    guessed_openings: int = 40
    witness_cycles: int = 3  # that the devil of a game with no plan prepares for
    witness_openings: int = 7  # that it guesses
    opening_share: float = 0.1  # of `solver_total`
    witness_effort: int = 7_000_000  # for all games of one witness, in the solver's units
    nonlinear_weight: int = 12  # by which work on products counts towards it
    game_overdraft: float = 3.0  # times an even share of that, since most plans are soon found
    game_plan_share: float = 0.7  # of a game's effort, for the search for its plan

    # The search for conditions under which the entries stop
    stops_when_share: float = 0.2  # of the time
    condition_search_share: float = 0.7  # of that, before the kernel gets what has been found
    condition_guesses: int = 10  # from which weakening may start
    condition_attempts: int = 60  # at a proof
    condition_share: float = 0.1  # of `solver_total`, for each

    # The search for a repair
    repair_candidates: int = 150  # edits that are tried on one loop
    repair_depth: int = 3  # edits in one repair
    repair_checks: int = 24  # edited programs that get a verdict
    repair_share: float = 0.3  # of the timeout, for each of those
    repair_overtime: float = 4.0  # times the timeout, for all the work on one file
    repair_agreement: float = 0.7  # of the longest that a candidate follows the original run
    repairs: int = 3  # that are offered
    repair_samples: int = 100  # queries on which an edited program is held against the original
    repair_steps: int = 600  # of the machine, for each
    repair_answers: int = 24  # of one query, that are compared

    # Real SWI-Prolog
    replays: int = 3  # proved loops that are replayed
    replayed_suspects: int = 2
    replay_inferences: int = 300_000  # what a looping query must outlast
    suspect_inferences: int = 3_000_000  # the same, for a query with no proof
    observed_queries: int = 12  # that are run to see whether they come to a call that never returns
    observed_inferences: int = 2_000_000  # for each of them,
    long_observed_inferences: int = 60_000_000  # and for the first that needs more
    replay_seconds: float = 3.0
    replay_megabytes: int = 256  # of stack
    stack_megabytes: int = 768  # for `run`
    query_inferences: int = 10_000_000  # for `run --query`,
    step_inferences: int = 2_000  # and so many more for each step
    shown_characters: int = 20_000  # of its output, and of its answer
    query_seconds: float = 6.0  # for the run of `check --query`
    load_seconds: float = 900.0  # for `run`


@frozen
class LimitReached:
    """Why some work stopped: a field of `Limits`, and its value."""

    limit: str
    value: float


class Exhausted(Exception):
    """A limit on work was reached."""

    def __init__(self, limits: Limits, limit: str) -> None:
        self.reached = LimitReached(limit, getattr(limits, limit))
        super().__init__(self.reached)


class OutOfTime(Exception):
    """The time for this file, or for this part of the work on it, is up."""

    def __init__(self, limits: Limits) -> None:
        self.reached = LimitReached("timeout", limits.timeout)
        super().__init__(self.reached)


class Budget:
    """The limits for one file, and its deadline."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._deadline = self._end = time.monotonic() + limits.timeout

    @staticmethod
    def untimed(limits: Limits) -> "Budget":
        return Budget(replace(limits, timeout=math.inf))

    def restart(self, seconds: float) -> None:
        self._deadline = self._end = time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def tick(self) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime(self.limits)

    @contextmanager
    def share(self, fraction: float, interrupts: bool = True) -> Iterator[None]:
        """Allow only a part of the time that is left, so that the work which follows gets its turn."""
        deadline = self._deadline
        self._deadline = time.monotonic() + max(self.seconds_left, 0) * fraction
        try:
            with self._alarm() if interrupts else nullcontext():
                yield
        finally:
            self._deadline = deadline

    @contextmanager
    def in_full(self) -> Iterator[None]:
        """Allow all the time that the file has left, for work without which that before it is lost."""
        deadline, self._deadline = self._deadline, self._end
        try:
            yield
        finally:
            self._deadline = deadline

    @contextmanager
    def _alarm(self) -> Iterator[None]:
        """Interrupt work that does not look at the clock, where the process has its timer to spare."""
        is_main = threading.current_thread() is threading.main_thread()
        if (
            not (is_main and hasattr(signal, "setitimer"))
            or any(signal.getitimer(signal.ITIMER_REAL))
            or self.seconds_left > 1e6
        ):
            yield
            return
        handler = signal.signal(signal.SIGALRM, lambda *_: self.tick())
        try:
            signal.setitimer(signal.ITIMER_REAL, max(self.seconds_left, 0) + _GRACE, _GRACE)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)


def allow_deep_terms() -> None:
    """Let Python recurse as deep as the reader lets terms nest. Calls between Python functions use no C stack."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _PYTHON_FRAMES))
