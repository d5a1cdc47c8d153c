"""`python -m chr2devil.driver.stages PROG [QUERY]` prints what each stage makes of a program."""

import sys
from itertools import islice

from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.driver.compiling import load_file
from chr2devil.errors import Error
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.printer import program_text
from chr2devil.ir.program import Program
from chr2devil.ir.queries import QueryClass
from chr2devil.kernel.termination.problem import Problem
from chr2devil.limits import Budget, Limits
from chr2devil.report.stages import data_text, dependency_pairs_text, devils_text, fixpoint_text, run_text, terms_text
from chr2devil.search.nontermination.looping_queries import LoopSearch
from chr2devil.search.nontermination.plans import Planner
from chr2devil.search.termination.strategy import search
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.smt.solver import Solver
from chr2devil.syntax.reader import Syntax, read_term

_SHOWN_STEPS = 40


def stages_text(program: Program, query: str | None, limits: Limits) -> str:
    """The certificates are the searches' first offers, which the kernel has not seen."""
    calls, solver, entries = CallGraph(program), Solver(Budget.untimed(limits)), program.default_entries
    queries = QueryClass(tuple([rule.number for rule in program.rules]), entries, any_context=False)
    fixpoint, devils = Fixpoint(calls, queries, solver.budget), DevilsRules(calls, limits)
    attempt = search(fixpoint, solver, thorough=True)
    offers: list[object] = [*attempt.steps]
    if attempt.left.live:
        offers += islice(LoopSearch(devils, entries, solver).find(limits.first_look), 1)
    for group in calls.cycles:
        offers += islice(Planner(devils, solver).plans(group[0], group, limits.second_look), 1)
    sections = {
        "terms": terms_text(program.source),
        "IR": program_text(program).splitlines(),
        "abstract interpretation": fixpoint_text(fixpoint),
        "devil's rules": devils_text(devils),
        "dependency pairs": dependency_pairs_text(Problem.of(fixpoint, solver)),
        "certificates": [data_text(offer, program.writer) for offer in offers],
    }
    if query is not None:
        goal = read_term(query, Syntax(program.operators), "query")
        sections[f"machine on {query}"] = run_text(program, goal, _SHOWN_STEPS, limits)
    return "\n".join(["".join([f"{line}\n" for line in (f"[{title}]", *lines)]) for title, lines in sections.items()])


if __name__ == "__main__":
    try:
        sys.stdout.write(stages_text(load_file(sys.argv[1], Limits()), next(iter(sys.argv[2:]), None), Limits()))
    except Error as error:
        sys.exit(str(error))
