"""z3, behind questions about formulas. No z3 object leaves this file.

Questions travel as SMT-LIB text, which is many times faster than building z3's Python objects. Effort is counted in
z3's resource units, so an answer does not depend on how busy the machine is.

`implies([x >= 2], x >= 1)` asks whether the premise and the negated conclusion have no integer solution.
"""

import re
import threading
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from chr2devil.limits import Budget, Exhausted
from chr2devil.smt.linear import Atom, Formula, Junction, Linear, Multiple, names_in, negation

_VALUE = re.compile(r"\((\w+) (\(- )?(?:\(/ (\(- )?([\d.]+)\)? ([\d.]+)\)|([\d.]+))")
_COUNT = re.compile(r":rlimit (\d+)")
# What asking costs on the Python side, in about the same units.
_QUESTION, _FORMULA = 1_000, 100
# z3 keeps these for the whole process, even when a script sets them. With `ctrl_c`, it would swallow Ctrl-C and answer
# "unknown". The last two decide whether and how a solution is printed.
_OPTIONS = {"ctrl_c": "false", "rlimit": "0", "timeout": "4294967295", "model": "true", "pp.decimal": "false"}
_OPTIONS_LOCK = threading.Lock()


class Undecided(Exception):
    """z3 gave no answer within its effort."""


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def _sum(expression: Linear) -> str:
    terms = [name if factor == 1 else f"(* {_number(factor)} {name})" for name, factor in expression.terms]
    return f"(+ {' '.join(terms)} {_number(expression.constant)})" if terms else _number(expression.constant)


def _text(formula: Formula) -> str:
    if isinstance(formula, Atom):
        return f"({formula.relation} {_sum(formula.expression)} 0)"
    if isinstance(formula, Junction):
        if not formula.parts:
            return "true" if formula.connective == "and" else "false"
        return f"({formula.connective} {' '.join([_text(part) for part in formula.parts])})"
    if isinstance(formula, Multiple):
        return f"(= (mod {_sum(formula.expression)} {formula.modulus}) 0)"
    return f"(= {_sum(formula.result)} (*  {_sum(formula.left)} {_sum(formula.right)}))"


def preload() -> None:
    """Import z3, which is otherwise left until the first question that needs it."""
    import z3  # noqa: F401


@contextmanager
def _own_options() -> Iterator[None]:
    """Set z3's global options, and afterwards give them back to a caller that uses z3 itself."""
    import z3

    with _OPTIONS_LOCK:
        theirs = {name: z3.get_param(name) for name in _OPTIONS}
        try:
            for name, value in _OPTIONS.items():
                if value != theirs[name]:
                    z3.Z3_global_param_set(name, value)
            yield
        finally:
            for name, value in theirs.items():
                z3.Z3_global_param_set(name, value)


class _Session:
    """A z3 context. Making one costs as much as a hundred questions, and emptying one as much as a few.

    Use it only under `_own_options`.
    """

    def __init__(self) -> None:
        import z3

        self._z3, self._context = z3, z3.Context()
        self.counted = 0  # z3's resource units so far

    def run(self, script: str) -> str:
        try:
            return str(self._z3.Z3_eval_smtlib2_string(self._context.ref(), script))
        except self._z3.Z3Exception:
            return "unknown"


_EMPTIED: list[_Session] = []  # of solvers that were closed


class Solver:
    """Variables range over the integers, except those named in `reals`."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self.limits = budget, budget.limits
        self._session: _Session | None = None
        self.spent = 0
        self._allowed: int | None = None
        self._answers: dict[str, bool | None] = {}
        self._solutions: dict[str, tuple[bool, str]] = {}

    def close(self) -> None:
        """Forget all that z3 was told, and leave its context to the next solver."""
        if self._session is not None:
            session, self._session = self._session, None
            with _own_options():
                session.run("(reset)")
            _EMPTIED.append(session)

    @contextmanager
    def allowance(self, share: float = 1.0) -> Iterator[None]:
        """Raise `Exhausted` once the questions inside have cost this share of the limit for a proof attempt."""
        outer = self._allowed
        self._allowed = self.spent + int(share * self.limits.solver_total)
        if outer is not None:
            self._allowed = min(self._allowed, outer)
        try:
            yield
        finally:
            self._allowed = outer

    def charge(self, units: int) -> None:
        """Count work done outside z3 towards the allowance."""
        self.budget.tick()
        self.spent += units
        if self._allowed is not None and self.spent > self._allowed:
            raise Exhausted(self.limits, "solver_total")

    def satisfiable(self, formulas: Sequence[Formula], reals: Collection[str] = ()) -> bool | None:
        """None if z3 cannot tell."""
        self.charge(_FORMULA * len(formulas))
        if not reals and _is_evidently_satisfiable(formulas):
            return True
        script = _script(formulas, names_in(formulas), reals)
        if script not in self._answers:
            self._answers[script] = self._check(script)[0]
        return self._answers[script]

    def refutes(self, formulas: Sequence[Formula]) -> bool:
        """Whether the formulas are proved to have no integer solution."""
        return self.satisfiable(formulas) is False

    def implies(self, premises: Sequence[Formula], conclusion: Formula) -> bool:
        return conclusion in premises or self.refutes([*premises, negation(conclusion)])

    def solve(self, formulas: Sequence[Formula], reals: Collection[str] = ()) -> dict[str, Fraction] | None:
        """A solution, or None if there is none. Raises `Undecided`."""
        names = names_in(formulas)
        script = _script(formulas, names, reals)
        self.charge(_FORMULA * len(formulas) if script in self._solutions else 0)
        answer, text = self._solutions.get(script) or self._check(script, names)
        if answer is None:
            raise Undecided
        self._solutions[script] = answer, text
        if not answer:
            return None
        values = {}
        for name, outer, inner, top, bottom, whole in _VALUE.findall(text):
            size = Fraction(whole) if whole else Fraction(top) / Fraction(bottom)
            values[name] = -size if bool(outer) != bool(inner) else size
        if len(values) < len(names):
            raise Undecided
        return values

    def example(self, formulas: Sequence[Formula]) -> dict[str, int] | None:
        """An integer solution, if z3 finds one."""
        try:
            values = self.solve(formulas)
        except Undecided:
            return None
        return None if values is None else {name: int(value) for name, value in values.items()}

    def always_extends(
        self, premises: Sequence[Formula], conclusions: Sequence[Formula], chosen: Iterable[str], reals: bool
    ) -> bool | None:
        """Whether every solution of the premises meets the conclusions for some values of the chosen variables."""
        names, sort = names_in([*premises, *conclusions]), "Real" if reals else "Int"
        bound = [name for name in chosen if name in names]
        body = _text(Junction("and", tuple(conclusions)))
        if bound:
            body = f"(exists ({' '.join([f'({name} {sort})' for name in bound])}) {body})"
        free = [name for name in names if name not in bound]
        script = f"{_script(premises, free, free if reals else ())}(assert (not {body}))"
        answer = self._check(script, command="(check-sat-using (then qe smt))")[0]
        return None if answer is None else not answer

    def _check(self, script: str, wanted: Sequence[str] = (), command: str = "(check-sat)") -> tuple[bool | None, str]:
        self.charge(_QUESTION + len(script))
        effort = self.limits.nonlinear_effort if "(*  " in script else self.limits.solver_effort
        milliseconds = int(min(max(self.budget.seconds_left * 1000, 0) + 20, 2**31))
        limits = f"(set-option :rlimit {effort})(set-option :timeout {milliseconds})"
        with _own_options():
            session = self._session = self._session or _open_session()
            output = session.run(f"(push){script}{limits}{command}(set-option :rlimit 0)(get-info :rlimit)")
            answer = {"sat": True, "unsat": False}.get(output.partition("\n")[0])
            values = session.run(f"(get-value ({' '.join(wanted)}))") if answer and wanted else ""
            session.run("(pop)")
        if count := _COUNT.search(output):
            self.spent += int(count[1]) - session.counted
            session.counted = int(count[1])
        self.budget.tick()
        return answer, " ".join(values.split())


def _open_session() -> _Session:
    try:
        return _EMPTIED.pop()
    except IndexError:
        return _Session()


def _script(formulas: Sequence[Formula], names: Sequence[str], reals: Collection[str]) -> str:
    declarations = [f"(declare-const {name} {'Real' if name in reals else 'Int'})" for name in names]
    return "".join([*declarations, *[f"(assert {_text(formula)})" for formula in formulas]])


def _is_evidently_satisfiable(formulas: Sequence[Formula]) -> bool:
    """Whether the atoms can be met one after another, each by a variable that the rest do not hold back."""
    atoms = [formula for formula in formulas if isinstance(formula, Atom)]
    if len(atoms) < len(formulas):
        return False
    while atoms:
        signs: dict[str, list[int]] = {}
        for atom in atoms:
            for name, factor in atom.expression.terms:
                signs.setdefault(name, []).append(0 if atom.relation == "=" else 1 if factor > 0 else -1)
        rest = [atom for atom in atoms if not _can_be_met(atom, signs)]
        if len(rest) == len(atoms):
            return False
        atoms = rest
    return True


def _can_be_met(atom: Atom, signs: dict[str, list[int]]) -> bool:
    terms = atom.expression.terms
    if not terms:
        return atom.holds({})
    if atom.relation == "=":
        return any(abs(factor) == 1 and len(signs[name]) == 1 for name, factor in terms)
    return any(len(set(signs[name])) == 1 for name, _ in terms)
