"""One program: what the loader makes of it, against what SWI-Prolog has once it has consulted it.

Three things must agree: the definition that each of the program's names reaches from each of its modules; the clauses
of each definition, by file and line; and the definitions that a query runs, in the order of their first calls, which
takes in meta-calls and lambdas. What the loader leaves open is counted, and is no disagreement.
"""

import os
from collections import Counter
from dataclasses import dataclass, field

from chr2devil.errors import Span
from chr2devil.ir.goals import Approximation, ConstraintCall, Predicate, PredicateCall, UnresolvedCall, UnseenCall
from chr2devil.ir.program import Origin
from chr2devil.ir.traversal import calls_in
from chr2devil.limits import Limits
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.located import Located
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import Key, most_general

STEPS, INFERENCES = 300, 30_000  # SWI-Prolog gets further than the machine


@dataclass
class Agreement:
    faults: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)

    def expect(self, what, ours, theirs):
        if ours != theirs:
            self.faults.append(f"{what}: the loader has {shown(ours)}, and SWI-Prolog {shown(theirs)}")


def shown(value):
    if isinstance(value, Origin):
        return f"{value.module}:{value.key}"
    return f"[{', '.join(map(shown, value))}]" if isinstance(value, list) else str(value)


def hold_loader(program, oracle, queries=()):
    """The oracle holds the program, and is left as it was."""
    agreement = Agreement()
    if program.caveats or program.rejections:
        agreement.counts["programs doubted"] += 1
        return agreement
    defined = {origin_of(row): (kind, places) for row, kind, places in oracle.definitions()}
    origins = [*defined, *program.origins.values()]
    modules, keys = program.modules | {module for module, _ in origins}, {key for _, key in origins}
    names = [Origin(module, key) for module in sorted(modules) for key in sorted(keys)]
    queries = [f"{query}, fail" for query in queries]
    runs, reached = oracle.reached(queries, INFERENCES, [(module, *key) for module, key in names])
    meanings = dict(zip(names, map(origin_of, reached), strict=True))
    for name, theirs in meanings.items():
        hold_name(program, name, theirs, defined, agreement)
    for key, origin in program.origins.items():
        if origin in defined and origin.key not in program.doubts:
            is_hidden = meanings[Origin(program.module, origin.key)] != origin
            agreement.expect(f"whether {shown(origin)} is hidden", key in program.hidden, is_hidden)
    for query, run in zip(queries, runs, strict=True):
        hold_run(program, query, list(map(origin_of, run)), agreement)
    bodies = [clause.body for clauses in program.clauses.values() for clause in clauses]
    for call in calls_in(*program.rule_goals, *bodies):
        agreement.counts["calls unresolved" if isinstance(call, UnresolvedCall | UnseenCall) else "calls resolved"] += 1
    return agreement


def origin_of(row):
    return Origin(row[0], Key(*row[1:])) if row else None


def own(program, callee):
    """The origin of a constraint's key or a predicate, unless it is a library's or was made for a closure."""
    if isinstance(callee, Predicate):
        return None if callee.is_library else program.origins.get(callee.key)
    return program.origins[callee]


def hold_name(program, name, theirs, defined, agreement):
    goal = program.linker.lower(Located.at(most_general(name.key), Span(program.source, 0, 0)), name.module)
    kind, places = defined.get(theirs, (None, []))
    match goal:
        case ConstraintCall(key):
            ours, clauses = own(program, key), "a constraint"
        case PredicateCall(predicate):
            ours = own(program, predicate)
            clauses = [(os.path.realpath(one.span.path), one.span.line) for one in program.linker.clauses(predicate)]
        case UnseenCall() if kind != "dynamic":
            ours, clauses = program.origins.get(program.linker.definition(name.key, name.module)), None
        case UnseenCall() | UnresolvedCall() | Approximation():
            agreement.counts["names open"] += 1
            return
        case _:
            ours = clauses = None
    agreement.counts["names held"] += 1
    agreement.expect(f"what {name.key} reaches in {name.module}", ours, theirs)
    if name == ours == theirs and clauses is not None:
        agreement.counts["definitions held"] += 1
        found = "a constraint" if kind == "constraint" else [(os.path.realpath(file), line) for file, line in places]
        agreement.expect(f"the clauses of {shown(name)}", clauses, found)


def hold_run(program, query, theirs, agreement):
    """A run that the machine cannot finish is held as far as it got."""
    machine = Machine(CompiledProgram(program, Limits()))
    end = machine.solve(program.lower(read_term(query, Syntax(), "query")), STEPS)
    ours = list(dict.fromkeys(filter(None, [own(program, call.key) for call in machine.log])))
    agreement.counts["runs left midway" if end is End.UNKNOWN else "runs held"] += 1
    # The machine looks a table of facts up, and logs no call.
    tables = [program.origins[key] for key in machine.compiled.tables]
    theirs = [origin for origin in theirs if origin not in tables]
    is_whole = end in (End.FAILED, End.ERROR)
    agreement.expect(f"what `{query}` runs", ours, theirs if is_whole else theirs[: len(ours)])
