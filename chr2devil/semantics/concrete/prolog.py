"""The Prolog half of the machine: SLD resolution with cuts, in SWI-Prolog's order, on a stack of frames.

For `p(X), X > 1` with the facts `p(1). p(2).`, it leaves a choice point for the second clause, fails on `1 > 1`,
undoes the binding and resumes there. A goal that it does not model ends the run as `UNKNOWN`.
"""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import assert_never

from chr2devil.builtins.arithmetic import Raises, Undefined
from chr2devil.builtins.record import (
    Access,
    Args,
    Builtin,
    Clauses,
    Comparison,
    Control,
    Described,
    Evaluation,
    Exit,
    Function,
    Identity,
    Macro,
    Model,
    Ordering,
    Output,
    TypeTest,
    Unification,
)
from chr2devil.builtins.table import BUILTINS
from chr2devil.ir.goals import (
    AllSolutions,
    Approximation,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Cut,
    Delayed,
    Disjunction,
    Goal,
    Havoc,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    conjoin,
    conjuncts,
)
from chr2devil.ir.program import Clause
from chr2devil.ir.traversal import calls_in
from chr2devil.limits import Exhausted
from chr2devil.semantics.concrete import execution
from chr2devil.semantics.concrete.backtracking import (
    NEVER,
    WORK_PER_STEP,
    Backtracking,
    CallRecord,
    Doubt,
    End,
    Halted,
    OutOfSteps,
    Pending,
    Stop,
    Thrown,
)
from chr2devil.semantics.concrete.frames import (
    Again,
    Catching,
    Commit,
    CutTo,
    Disable,
    Equations,
    Fail,
    Frame,
    Gather,
    Joined,
    Lock,
    NextClause,
    Retract,
    Search,
    Solve,
    StoreFrame,
    Succeed,
    Unknown,
    instance,
)
from chr2devil.semantics.concrete.merging import leading_unifications
from chr2devil.semantics.concrete.models import Models
from chr2devil.semantics.concrete.shared_state import changes_tables, uses_shared_state
from chr2devil.semantics.concrete.symbolic import (
    has_tower,
    is_surely_ground,
    is_tower,
    is_unbound,
)
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    CallableTerm,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    comma_items,
    is_a,
    is_callable,
    key_of,
    make,
    make_list,
)
from chr2devil.syntax.unify import Bindings, free_variables, walk

# The clauses of a record are read under its name.
_MODELLED = {
    str(key) for key, record in BUILTINS.items() if isinstance(record.run, Clauses) and not record.run.binds_alike
}


class PrologMachine(Backtracking):
    def run(self, limit: int) -> End:
        self.limit = limit
        try:
            while (current := self.continuation) is not None:
                self._steps += 1
                if self._steps + self.memory.work // WORK_PER_STEP > limit:
                    return End.RUNNING
                frame, self.continuation, depth = current
                if depth <= self.lowest:
                    self.lowest = depth - 1
                try:
                    goes_on = self._solve(*frame) if type(frame) is Solve else self._resume(frame)
                except Raises as raised:
                    goes_on = self._catch(raised)
                if not goes_on and not self._backtrack():
                    return End.FAILED
        except Stop:
            return End.STOPPED
        except OutOfSteps:
            return End.RUNNING
        except Exhausted as exhausted:
            self.obstacle = exhausted.reached
            return End.RUNNING
        except Undefined as undefined:
            self.obstacle = undefined
            return End.ERROR if isinstance(undefined, Raises) else End.UNKNOWN
        return End.SUCCEEDED

    def redo(self, limit: int) -> End:
        """After an answer, look for the next."""
        return self.run(limit) if self._backtrack() else End.FAILED

    @abstractmethod
    def post(self, key: Key, goal: CallableTerm) -> bool: ...

    @abstractmethod
    def resume_store(self, frame: StoreFrame) -> bool: ...

    @abstractmethod
    def look_up(self, pattern: Term) -> list[Term]: ...

    def _resume(self, frame: Frame) -> bool:
        match frame:
            case Search() | Commit() | Lock():
                return self.resume_store(frame)
            case NextClause(goal, clauses, start, is_single_sided):
                return self._clauses(goal, clauses, start, is_single_sided)
            case CutTo(barrier):
                del self.choices[barrier:]
            case Fail():
                return False
            case Succeed() | Joined() | Catching():
                pass
            case Unknown():
                raise Undefined("answers that are not known")
            case Again(changes):
                return changes != self.shared.changes and self._resume(Unknown())
            case Retract():
                if (found := self.shared.next_to_retract(frame)) is None:
                    return False
                if found[1].facts:
                    self.otherwise(found[1])
                return self.unify(frame.pattern, found[0])
            case Equations([first, *others]):
                if others:
                    self.otherwise(Equations(others))
                return self.unify(*first)
            case Equations():
                return False
            case Disable(choice):
                self.choices[choice] = self.choices[choice]._replace(resume=None)
            case Gather(bag, term, finished):
                if finished:
                    return self.unify(term, make_list(bag))
                bag.append(self._copy(term))
                self.shared.changes += 1
                return False
            case Solve():
                return self._solve(*frame)
            case _:
                assert_never(frame)
        return True

    def _solve(self, goal: Goal, values: Bindings | None, barrier: int, start: int) -> bool:
        here = len(self.choices)
        match goal:
            case Conjunction(goals):
                if start + 2 < len(goals):
                    return self.then(Solve(goals[start], values, barrier), Solve(goal, values, barrier, start + 1))
                return self.then(*[Solve(part, values, barrier) for part in goals[start:]])
            case BuiltinCall(builtin, args):
                args = tuple([instance(arg, values) for arg in args])
                if self.memory.attached and isinstance(builtin.run, Unification):
                    self._doubt_library_cells(goal.source, *args)
                return self._builtin(builtin, args)
            case ConstraintCall() | PredicateCall():
                return self._call(Pending(goal, values))
            case IfThenElse(condition, then, otherwise, soft):
                self.otherwise(Fail() if otherwise is None else Solve(otherwise, values, barrier))
                commit = Disable(here) if soft else CutTo(here)
                return self.then(Solve(condition, values, here + 1), commit, Solve(then, values, barrier))
            case Disjunction(left, right):
                self.otherwise(Solve(right, values, barrier))
                return self.then(Solve(left, values, barrier))
            case Negation(inner):
                self.otherwise(Succeed())
                return self.then(Solve(inner, values, here + 1), CutTo(here), Fail())
            case Cut():
                del self.choices[barrier:]
                return True
            case Inlined(term, Approximation(Disjunction(inner, Conjunction([Havoc(ball), *rest])))) if is_a(
                term, "catch", 3
            ):
                recovery = Solve(conjoin(rest, goal.source), values, here)
                catcher = walk(instance(ball, values), self.memory.bindings)
                catching = Catching(catcher, recovery, self.memory.mark, len(self.log))
                self._has_caught = True
                return self.then(Solve(inner, values, here), catching)
            case Inlined(term, body, is_barrier):
                if self.compiled.tables and is_a(term, ":", 2) and _may_change_tables(body):
                    raise Undefined("a change to the clauses of another module")
                return self.then(Solve(body, values, here if is_barrier else barrier))
            case UnseenCall() | UnresolvedCall():
                return self._late_call(goal, self.memory.resolve(instance(goal.term, values)))
            case AllSolutions(template, inner, result):
                if not is_surely_ground(goal.free(lambda term: self.memory.resolve(instance(term, values)))):
                    return self._guess(goal.source.term)
                bag: list[Term] = []
                self.otherwise(Gather(bag, instance(result, values), finished=True))
                return self.then(
                    Solve(inner, values, here + 1), Gather(bag, instance(template, values), finished=False)
                )
            case LambdaCopy(originals, copies, shared):
                # Whether a lambda shares or copies a bound variable depends on how it was compiled.
                copy = self._copy(instance(originals, values), instance(shared, values))
                return self.unify(instance(copies, values), copy)
            case Approximation(inner):
                return self._guess(goal.source.term) and self.then(Solve(inner, values, here))
            case Delayed() | Havoc():
                return self._guess(goal.source.term)
        assert_never(goal)

    def _call(self, pending: Pending) -> bool:
        goal, term = pending.goal, instance(pending.goal.term, pending.values)
        assert is_callable(term)
        program = self.compiled.program
        if pending.callee in program.special and pending.callee not in program.single_sided:
            return self._guess(term)
        self.log.append(CallRecord(pending.callee, self.continuation, self.lowest, self.oldest, self.fired))
        self.lowest, self.oldest = NEVER, NEVER
        if self.watcher is not None and self.watcher(pending):
            raise Stop
        if self.shortcut is not None and (succeeds := self.shortcut(pending)) is not None:
            return succeeds
        if isinstance(goal, ConstraintCall):
            return self.post(goal.key, term)
        return self._clauses(term, self.compiled.clauses(goal.predicate), 0, goal.predicate in program.single_sided)

    def _late_call(self, call: UnseenCall | UnresolvedCall, term: Term) -> bool:
        if self.memory.has_towers and has_tower(term):
            raise Undefined("a tower in a goal that is worked out")
        goal = self.linker.resolve(call, term)
        if not isinstance(goal, UnseenCall | UnresolvedCall):
            self.resolved[call.source.span] = goal
            return self.then(Solve(goal, None, len(self.choices)))
        if isinstance(goal.term, Var):
            raise Raises("an unbound goal") if is_unbound(goal.term) else Undefined("a symbolic goal")
        tables = self.compiled.tables
        if is_callable(goal.term) and key_of(goal.term) in tables and goal.module == self.compiled.program.module:
            equations, are_all = self.shared.known_answers(goal.term)
            if not are_all and not equations:
                return self._guess(goal.term)
            if not are_all:
                self.otherwise(Unknown())
            return self.then(Equations(equations))
        return self._guess(goal.term)

    def _clauses(self, goal: CallableTerm, clauses: Sequence[Clause], start: int, is_single_sided: bool) -> bool:
        if is_single_sided:
            return self._single_sided(goal, clauses, start)
        args = [walk(arg, self.memory.bindings) for arg in args_of(goal)]
        fitting = (at for at in range(start, len(clauses)) if all(map(_may_unify, args_of(clauses[at].head), args)))
        first, barrier = next(fitting, None), len(self.choices)
        self.memory.work += len(clauses) - start
        if first is None:
            return False
        if (second := next(fitting, None)) is not None:
            self.otherwise(NextClause(goal, clauses, second, is_single_sided=False))
        clause = clauses[first]
        values = Bindings()
        if conjuncts(clause.body):
            self.start(clause.body, values, barrier)
            if self.memory.attached and leading_unifications(clause.body):
                self.then(Joined())
        head = instance(clause.head, values)
        if self.memory.attached:
            self._doubt_library_cells(clause.source, head, goal)
        return self.unify(head, goal)

    def _doubt_library_cells(self, place: Located, left: Term, right: Term) -> None:
        """The clauses of a record have the library's answers, but may build a list in other steps."""
        if place.source.path in _MODELLED:
            memory, mark = self.memory, self.memory.mark
            watched = [var for var in free_variables(make("=", left, right), memory.bindings) if memory.is_watched(var)]
            values = [walk(var, memory.bindings) for var in watched] if watched and memory.unify(left, right) else []
            memory.undo(mark)
            if any(value == NIL or is_a(value, CONS, 2) for value in values):
                self._guess(Doubt.WAKE_ORDER)

    def _single_sided(self, goal: CallableTerm, clauses: Sequence[Clause], start: int) -> bool:
        """The first rule whose head matches and whose guard succeeds is taken, and it is an error if there is none."""
        for at in range(start, len(clauses)):
            clause, values = clauses[at], Bindings()
            if not self.memory.match(clause.head, goal, values):
                continue
            goals, (head, body) = conjuncts(clause.body), args_of(clause.written)[:2]
            guard = comma_items(head.args[1]) if is_a(head, ",", 2) else []
            # The compiler moves a unification from the guard into the head, where it only matches.
            if len(guard) + len(comma_items(body)) != len(goals) or any(is_a(test, "=", 2) for test in guard):
                raise Undefined("a guard that unifies")
            barrier = self.otherwise(NextClause(goal, clauses, at + 1, is_single_sided=True))
            frames: list[Frame] = [Solve(part, values, barrier) for part in goals]
            return self.then(*frames[: len(guard)], CutTo(barrier), *frames[len(guard) :])
        raise Raises("no rule matches")

    def _described(self, builtin: Builtin, args: Args) -> bool:
        if builtin.access is Access.READS_STORE:
            return self.then(Equations([(args[0], goal) for goal in self.look_up(args[0])]))
        if uses_shared_state(builtin):
            return self.then(*self.shared.run(builtin, args))
        holds = Models(self.memory, self.unify, self._either).run(builtin, args)
        if holds and builtin.model is Model.LABELING and self.memory.domains:
            self.otherwise(Again(self.shared.changes))
        return holds

    def _builtin(self, builtin: Builtin, args: Args) -> bool:
        match run := builtin.run:
            case Unification():
                return self.unify(*args)
            case Evaluation():
                return self.unify(args[0], execution.calculate(args[1], self.memory))
            case Identity() | Comparison() | Ordering() | TypeTest():
                return execution.test(builtin, args, self.memory)
            case Function():
                equations = execution.answers(run, args, self.memory)
                if builtin.walks_terms and any(self.memory.is_watched(result) for result, _ in equations):
                    self._guess(Doubt.WAKE_ORDER)  # it is written in Prolog, and may bind its result cell by cell
                return self.then(Equations(equations))
            case Exit(raises):
                if builtin.name == "throw" and not is_unbound(ball := execution.resolved(args[0], self.memory)):
                    raise Thrown(self._copy(ball))
                if raises:
                    raise Halted() if builtin.name in ("halt", "abort") else Raises(builtin.name)
                return False
            case Output() if builtin.model is Model.OWN_MODULE:
                if any(rule.module == self.memory.resolve(args[0]) for rule in self.compiled.program.rules):
                    return True
            case Output():
                with suppress(Undefined):
                    execution.check_output(run, args, self.memory)
                    return True
            case Described():
                with suppress(Undefined):
                    return self._described(builtin, args)
            case Macro() | Clauses() | Control():
                pass
            case _:
                assert_never(run)
        return self._guess(make(builtin.name, *args))


def _may_change_tables(goal: Goal) -> bool:
    return any(
        isinstance(call, UnresolvedCall) or (isinstance(call, BuiltinCall) and changes_tables(call.builtin))
        for call in calls_in(goal)
    )


def _may_unify(pattern: Term, term: Term) -> bool:
    """Clause indexing, by the functors alone."""
    if isinstance(pattern, Var) or isinstance(term, Var) or is_tower(term):
        return True
    if isinstance(pattern, Struct):
        return isinstance(term, Struct) and pattern.name == term.name
    return pattern == term
