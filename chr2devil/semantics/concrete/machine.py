"""The CHR half of the machine: the refined semantics, as SWI-Prolog compiles it by default.

A constraint runs at once. It tries its occurrences in order, and partners from the newest to the oldest. A binding
wakes the constraints on the variable, by order of declaration and then of age.

With `a \\ b <=> c`, the query `a, b` stores `a`; then `b` finds it as a partner, is removed, and posts `c`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, permutations, takewhile
from typing import NamedTuple, assert_never

from chr2devil.builtins.arithmetic import Raises, Undefined
from chr2devil.ir.goals import BuiltinCall, Goal, conjuncts
from chr2devil.ir.program import Rule
from chr2devil.semantics.concrete import execution
from chr2devil.semantics.concrete.backtracking import Doubt, End, OutOfSteps
from chr2devil.semantics.concrete.early_guards import may_raise_early
from chr2devil.semantics.concrete.frames import Commit, Cursor, Frame, Lock, Search, Solve, StoreFrame, instance
from chr2devil.semantics.concrete.memory import Suspension
from chr2devil.semantics.concrete.merging import shares_a_search
from chr2devil.semantics.concrete.occurrences import CompiledProgram, Occurrence
from chr2devil.semantics.concrete.prolog import PrologMachine
from chr2devil.semantics.concrete.symbolic import Decisions, has_tower, is_surely_ground, is_unbound
from chr2devil.syntax.terms import CallableTerm, Key, Term, is_callable, is_ground, key_of, make_list, variables
from chr2devil.syntax.unify import Bindings, free_variables

_Match = tuple[Bindings, tuple[Suspension, ...], Cursor]


class Firing(NamedTuple):
    rule: Rule
    heads: tuple[Suspension, ...]


class Machine(PrologMachine):
    def __init__(self, compiled: CompiledProgram, decisions: Decisions | None = None, lenient: bool = False) -> None:
        super().__init__(compiled, decisions, lenient)
        self.firings: list[Firing] = []
        self.on_firing: Callable[[Firing], None] | None = None
        self._numbered = self.given = 0  # the constraints up to `given` were there at the start
        self.consulted: dict[Key, int] = {}  # how many calls there were when each key was last looked for
        self._is_observed = compiled.observed is not None

    def solve(self, query: Goal, limit: int) -> End:
        for goal in self.compiled.observed or ():
            if is_ground(goal):
                self.memory.insert(self.suspension(key_of(goal), goal), visible=True)
            else:
                self.memory.unknown_keys |= {key_of(goal)}
        self.then(Solve(query, None, 0))
        return self.run(limit)

    def suspension(self, key: Key, goal: CallableTerm, in_summary: bool = False) -> Suspension:
        self._numbered += 1
        return Suspension(-1 if in_summary else self._numbered, key, goal, self.compiled.watched(key, goal))

    def settle(self) -> None:
        """What is in the store now may have fired together before."""
        self.given = self._numbered

    def post(self, key: Key, goal: CallableTerm) -> bool:
        memory, program = self.memory, self.compiled.program
        resolved = memory.resolve(goal)
        assert is_callable(resolved)
        if program.constraints[key].restricts:
            execution.check_declaration(resolved, program.constraints[key], program.types, memory, is_call=True)
        if memory.locked and any(memory.locked.get(var) for var in free_variables(resolved, memory.bindings)):
            raise Undefined("a constraint on a variable that a guard has locked")
        if self._is_observed:
            raise Undefined("a constraint on a store whose history is not known")
        if memory.has_towers and has_tower(resolved) and not is_surely_ground(resolved):
            raise Undefined("a constraint on a tower with variables")
        if key not in program.occurrences and not self.compiled.reads_store:
            return True  # no rule can ever see it
        active = self.suspension(key, resolved)
        memory.insert(active, visible=False)
        return self._search(Search(active, 0, (), awaken=False))

    def wake(self, holders: list[Suspension]) -> list[Frame]:
        if any(found.number < 0 for found in holders):
            raise Undefined("waking a summary")
        ordered = sorted(holders, key=lambda found: (self.compiled.rank[found.key], found.number))
        return [Search(found, 0, (), awaken=True) for found in ordered]

    def look_up(self, pattern: Term) -> list[Term]:
        """The constraints that unify with it. Unless it is indexed or optimised, the store lists the newest first."""
        memory, program, pattern = self.memory, self.compiled.program, self.memory.resolve(pattern)
        if not (self.compiled.reads_store and (is_callable(pattern) or is_unbound(pattern))) or has_tower(pattern):
            raise Undefined("looking for this term")
        keys = [key_of(pattern)] if is_callable(pattern) else list(program.constraints)
        self.consulted.update(dict.fromkeys(keys, len(self.log)))
        is_renamed = any(key not in program.origins or program.origins[key].key != key for key in program.constraints)
        if is_renamed or not memory.unknown_keys.isdisjoint(keys):
            raise Undefined("a store that is not known")
        stored = [found for key in keys for found in memory.store.get(key, ())]
        memory.work += 3 * len(stored)
        fitting = [found for found in stored if memory.unifies(pattern, found.goal)]
        if any(found.number < 0 or not memory.visible[found] for found in fitting):
            raise Undefined("a constraint from a summary, or one that may not be stored yet")
        if fitting and program.compilation.is_optimised and not self._is_observed:
            raise Undefined("a constraint that optimised code may never store")
        is_listed = len(keys) == 1 and not (self._is_observed or (fitting and program.constraints[keys[0]].restricts))
        if not is_listed and len({found.goal for found in fitting}) > 1:
            raise Undefined("the order of the store")
        return [found.goal for found in fitting]

    def resume_store(self, frame: StoreFrame) -> bool:
        match frame:
            case Search():
                return self._search(frame)
            case Commit():
                del self.choices[frame.barrier :]
                return self._fire(frame)
            case Lock(term, on):
                for var in filter(is_unbound, free_variables(term, self.memory.bindings)):
                    self.memory.set(self.memory.locked, var, on)
                return True
        assert_never(frame)

    def _search(self, search: Search) -> bool:
        memory, active, cursor = self.memory, search.active, search.cursor
        if search.awaken:
            if not memory.visible[active]:
                return True
            memory.set(memory.visible, active, False)
            self._check_types(active)
        occurrences, sharing = self.compiled.occurrences(active.key), self.compiled.sharing(active.key)
        for position in range(search.occurrence, len(occurrences)):
            occurrence, values = occurrences[position], Bindings()
            memory.work += 2
            if position in sharing:
                is_due = position in (search.occurrence, sharing[position].start)
                if is_due and self._search_together(active, sharing[position], position, cursor):
                    return True
                cursor = ()
                continue
            if occurrence.may_be_garbled:
                self._guess(Doubt.TRUSTED_RULE)
            if memory.match(occurrence.rule.heads[occurrence.head].goal, active.goal, values):
                # The optimiser reorders the partners, so which match comes first is not known.
                may_be_reordered = self.compiled.program.compilation.is_optimised and len(occurrence.partners) > 1
                if may_be_reordered and len(list(islice(self._partners(occurrence, values, (), (), ()), 2))) > 1:
                    self._guess(Doubt.PARTNER_ORDER)
                if self.compiled.program.compilation.is_optimised:
                    self._compare_early(occurrence, values)
                for found, partners, reached in self._partners(occurrence, values, (), (), cursor):
                    rest = Search(active, position if partners else position + 1, reached, awaken=False)
                    if self._try(occurrence, position, found, partners, rest):
                        return True
            cursor = ()
        memory.set(memory.visible, active, True)
        return True

    def _search_together(self, active: Suspension, run: range, position: int, cursor: Cursor) -> bool:
        """Each of these occurrences on one candidate before any on the next, after the pair that was tried last."""
        occurrences = self.compiled.occurrences(active.key)
        key = occurrences[position].rule.heads[occurrences[position].partners[0]].key
        candidates, last = cursor[0] if cursor else (self.memory.store.get(key, ()), -1)
        self.consulted[key] = len(self.log)
        if key in self.memory.unknown_keys:
            raise Undefined("a partner that is not known")
        if not cursor:
            first, values = occurrences[position], Bindings()
            self.memory.match(first.rule.goals[first.head], active.goal, values)
            self._doubt_rebound_partners(first.rule.goals[first.partners[0]], values, candidates)
        for at in range(max(last, 0), len(candidates)):
            for turn in range(position + 1, run.stop) if at == last else run:
                occurrence, values = occurrences[turn], Bindings()
                self.memory.match(occurrence.rule.heads[occurrence.head].goal, active.goal, values)
                for found, partners, _ in self._partners(occurrence, values, (), (), ((candidates[at : at + 1], -1),)):
                    if self._try(occurrence, turn, found, partners, Search(active, turn, ((candidates, at),), False)):
                        return True
        return False

    def _compare_early(self, occurrence: Occurrence, values: Bindings) -> None:
        """The optimiser may run arithmetic before it has all the partners, so an error there can end the run."""
        goals = occurrence.guard.movable
        for count in range(len(occurrence.partners) if goals else 0):
            for some in combinations(occurrence.partners, count):
                for found, _, _ in self._partners(replace(occurrence, partners=some), values, (), (), ()):
                    if may_raise_early(goals, found, False, self.memory):
                        self._guess(Doubt.EARLY_COMPARISON)

    def _check_types(self, found: Suspension) -> None:
        """A binding since the call may have broken them."""
        program = self.compiled.program
        if program.constraints[found.key].restricts and not is_ground(found.goal):
            execution.check_declaration(
                found.goal, program.constraints[found.key], program.types, self.memory, is_call=False
            )

    def _partners(
        self, occurrence: Occurrence, values: Bindings, chosen: tuple[Suspension, ...], reached: Cursor, resume: Cursor
    ) -> Iterator[_Match]:
        """Each way to fill the other heads, after the one at `resume`. A list of candidates is fixed once read."""
        if len(chosen) == len(occurrence.partners):
            yield values, chosen, reached
            return
        memory, head = self.memory, occurrence.rule.heads[occurrence.partners[len(chosen)]]
        candidates, start = resume[0] if resume else (memory.store.get(head.key, ()), 0)
        self.consulted[head.key] = len(self.log)
        if not resume:
            self._doubt_rebound_partners(head.goal, values, candidates)
        for at in range(start + (len(resume) == 1), len(candidates)):
            candidate, extended = candidates[at], dict(values)
            memory.work += 3
            if self.steps > self.limit:
                raise OutOfSteps
            if not memory.visible[candidate] or (candidate.number > 0 and candidate in chosen):
                continue
            if candidate.number < 0 and any(other.goal is candidate.goal for other in chosen):
                raise Undefined("two partners from one summary")
            if memory.match(head.goal, candidate.goal, extended):
                inner = resume[1:] if at == start else ()
                yield from self._partners(
                    occurrence, extended, (*chosen, candidate), (*reached, (candidates, at)), inner
                )
        if head.key in memory.unknown_keys:
            raise Undefined("a partner that is not known")

    def _doubt_rebound_partners(self, head: Term, values: Bindings, candidates: Sequence[Suspension]) -> None:
        """A partner that shares a variable is found through it, and a binding sorts that variable's constraints."""
        memory = self.memory
        if not memory.rebound or len(candidates) < 2:
            return
        if all(is_surely_ground(memory.resolve(values[var])) for var in variables(head) if var in values):
            return
        fitting = [
            found for found in candidates if memory.visible[found] and memory.match(head, found.goal, dict(values))
        ]
        if len({memory.resolve(found.goal) for found in fitting}) > 1:
            self._guess(Doubt.REBOUND_PARTNERS)

    def _try(
        self,
        occurrence: Occurrence,
        position: int,
        values: Bindings,
        partners: tuple[Suspension, ...],
        rest: Search,
    ) -> bool:
        """Start on the guard, or fire. False if the rule is seen at once not to apply."""
        rule, guard, active = occurrence.rule, occurrence.guard, rest.active
        placed = dict(zip((occurrence.head, *occurrence.partners), (active, *partners), strict=True))
        heads = tuple([placed[index] for index in range(len(placed))])
        if (rule, heads) in self.memory.history:
            return False
        is_reordered = self.compiled.program.compilation.is_optimised and len(guard.movable) > 1
        if is_reordered and may_raise_early(guard.movable, values, True, self.memory):
            self._guess(Doubt.EARLY_COMPARISON)
        if occurrence.trusted and any(self._would_fire(*earlier, heads) for earlier in occurrence.trusted):
            self._guess(Doubt.TRUSTED_RULE)
        try:
            for test in guard.tests:
                self.memory.work += 4
                if not self._test(test, values):
                    return False
        except Raises:
            self._doubt_the_order(position, rest)
            raise
        self._doubt_the_order(position, rest)
        if not guard.unlocked and not guard.locked:
            return self._fire(Commit(occurrence, heads, values, rest, 0))
        is_old = all(found.number <= self.given for found in heads)
        if rule.kind == "propagation" and is_old and any(partner.number < 0 for partner in partners):
            raise Undefined("a guard that the history of a summary may skip")
        barrier = self.otherwise(rest)
        before, inside = [
            [Solve(goal, values, barrier + 1) for goal in goals] for goals in (guard.unlocked, guard.locked)
        ]
        locks = make_list([values[var] for var in guard.locks])
        commit = Commit(occurrence, heads, values, rest, barrier)
        return self.then(*before, Lock(locks, on=True), *inside, Lock(locks, on=False), commit)

    def _doubt_the_order(self, position: int, search: Search) -> None:
        key = search.active.key
        occurrences, run = self.compiled.occurrences(key), self.compiled.sharing(key).get(position, ())
        for later in self.compiled.merged(key, position):
            if self._may_come_first(occurrences[later], occurrences[position], search, is_in_turn=later in run):
                self._guess(Doubt.MERGED_RULES)

    def _may_come_first(self, later: Occurrence, occurrence: Occurrence, search: Search, is_in_turn: bool) -> bool:
        """Whether a later occurrence passes its tests on partners that their shared search meets sooner."""
        ours, values = _met(occurrence, search.cursor), Bindings()
        is_optimised = self.compiled.program.compilation.is_optimised
        shares_guard = shares_a_search((occurrence.rule, occurrence.head), (later.rule, later.head), is_optimised)
        if not (shares_guard or (not is_in_turn and any(at for _, at in ours))):
            return False
        is_reordered = is_optimised and len(ours) + len(later.partners) > 2
        try:
            if not self.memory.match(later.rule.heads[later.head].goal, search.active.goal, values):
                return False
            for found, _, reached in self._partners(later, values, (), (), ()):
                pairs = takewhile(lambda pair: pair[0][0] == pair[1][0], zip(_met(later, reached), ours, strict=False))
                lead = next((mine - theirs for (_, theirs), (_, mine) in pairs if mine != theirs), 0)
                is_sooner = is_reordered or (lead > 0 and not is_in_turn) or (lead == 0 and shares_guard)
                if is_sooner and all(self._test(test, found) for test in later.guard.tests):
                    return True
        except Undefined:
            return True
        return False

    def _would_fire(self, rule: Rule, tests: Sequence[BuiltinCall], heads: tuple[Suspension, ...]) -> bool:
        """Whether some of these constraints match the rule and pass the tests, for all that is known."""
        for chosen in permutations(heads, len(rule.heads)):
            pairs, values = list(zip(rule.heads, chosen, strict=True)), Bindings()
            try:
                if (
                    all(head.key == found.key for head, found in pairs)
                    and all(self.memory.match(head.goal, found.goal, values) for head, found in pairs)
                    and all(self._test(test, values) for test in tests)
                ):
                    return True
            except Undefined:
                return True
        return False

    def _fire(self, commit: Commit) -> bool:
        memory, rule, active = self.memory, commit.occurrence.rule, commit.rest.active
        for found in commit.heads:
            if found.number < 0:
                raise Undefined("a partner from a summary")
            if found is not active and not memory.visible[found]:
                raise Undefined("a partner that its own guard has removed")
            self._check_types(found)
        if not rule.keeps_history:
            self._guess(Doubt.HISTORY)
        self.fired += 1
        if self.on_firing is not None:
            self.on_firing(Firing(rule, commit.heads))
        self.firings.append(Firing(rule, commit.heads))
        removed = [found for found, head in zip(commit.heads, rule.heads, strict=True) if not head.kept]
        for found in removed:
            memory.remove(found)
        if not removed and rule.keeps_history:
            memory.set(memory.history, (rule, commit.heads), True)
        if active not in removed:
            memory.set(memory.visible, active, True)
            self.then(commit.rest._replace(awaken=True))
        if self.compiled.program.compilation.is_optimised and len(rule.heads) == 1 and conjuncts(rule.body):
            self.start(rule.body, dict(commit.values), len(self.choices))
            return True
        return not conjuncts(rule.body) or self.then(Solve(rule.body, dict(commit.values), len(self.choices)))

    def _test(self, test: BuiltinCall, values: Bindings) -> bool:
        return execution.test(test.builtin, tuple([instance(arg, values) for arg in test.args]), self.memory)


def _met(occurrence: Occurrence, cursor: Cursor) -> list[tuple[Key, int]]:
    """For each partner, its constraint and its place among the candidates."""
    return [(occurrence.rule.heads[head].key, at) for head, (_, at) in zip(occurrence.partners, cursor, strict=True)]
