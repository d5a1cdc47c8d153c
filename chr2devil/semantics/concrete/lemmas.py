"""Lemmas: what becomes of a call, for terms of every depth. A symbolic run takes that instead of the call's clauses.

For a list of `N` items, `size(List, Size)` has one answer, in which `Size` is `N`, unless it never returns.
"""

from collections.abc import Mapping, Sequence

from chr2devil.builtins.arithmetic import Undefined
from chr2devil.semantics.concrete.backtracking import Pending
from chr2devil.semantics.concrete.frames import Unknown
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.states import State, Values, snapshot
from chr2devil.semantics.concrete.symbolic import Sort, Symbolic, is_unbound
from chr2devil.syntax.terms import Term, Var, make_list, map_variables, variables
from chr2devil.values import frozen


@frozen(eq=False)
class Lemma:
    """A call in the `state` runs for ever, or gives its variables the values in `answer`; with None, it fails.

    An integer in those is a linear function of the state's. With `is_last`, backtracking finds no further answer.
    """

    state: State
    answer: Mapping[Var, Term] | None
    is_last: bool = True


def apply_lemmas(lemmas: Sequence[Lemma], machine: Machine, call: Pending) -> bool | None:
    """Whether the call succeeds; None if no lemma speaks of it."""
    memory, fitting = machine.memory, [lemma for lemma in lemmas if lemma.state.callee == call.callee]
    found, is_out_of_bounds = snapshot(machine, call, 0) if fitting else None, False
    assert memory.decisions is not None
    for lemma in fitting:
        if found is None or (embedded := lemma.state.embed(found, memory.decisions)) is None:
            continue
        terms, values = embedded
        if not all(memory.decisions.decide(bound.substitute(values)) for bound in lemma.state.bounds):
            is_out_of_bounds = True
            continue
        if lemma.answer is None:
            return False
        if not lemma.is_last:
            machine.otherwise(Unknown())
        # The answer may hold parts of the call in terms that are not known.
        for var in filter(is_unbound, variables(*found.goals)):
            memory.set(memory.enclosed, var, True)
        memory.has_towers = True
        results = [_instance(result, terms, values) for result in lemma.answer.values()]
        return machine.unify(make_list([terms[var] for var in lemma.answer]), make_list(results))
    if is_out_of_bounds:
        raise Undefined("a call that is outside the bounds of its lemmas")
    return None


def _instance(result: Term, terms: Mapping[Var, Term], values: Values) -> Term:
    def value(var: Var) -> Term:
        if isinstance(var, Symbolic) and var.sort is Sort.INT:
            return Symbolic(Sort.INT, var.measure.substitute(values), "N")
        return terms.get(var, var)

    return map_variables(result, value)
