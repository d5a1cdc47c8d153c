"""A repair in words: what to do, and what the program then does differently.

A `GUARD` of `burn` with `N > 0` is "add the test `N > 0` to burn".
"""

import difflib

from chr2devil.analysis.repairs import Repair
from chr2devil.errors import Source
from chr2devil.ir.program import Program
from chr2devil.report.results import RepairReport
from chr2devil.report.wording.assumptions import assumptions
from chr2devil.report.wording.rule_lines import RuleLines
from chr2devil.search.repair.changes import Kind
from chr2devil.syntax.edits import as_written

_WORDS = {
    Kind.GUARD: ("add the test `{code}` to {subject}", "{subject} no longer applies where `{code}` fails"),
    Kind.TIGHTEN: ("test `{code}` in {subject}", "{subject} no longer applies where `{code}` fails"),
    Kind.WAIT: ("let {subject} wait for `{code}`", "the constraint stays in the store until `{code}` holds"),
    Kind.WIDEN_BASE: (
        "widen the base case {subject} to `{code}`",
        "{subject} also takes the values that have passed it",
    ),
    Kind.EVALUATE: ("work out `{code}` in {subject}", "{subject} passes on a number, where it passed a growing term"),
    Kind.MOVE_UP: ("move {subject} above {code}", "{subject} is tried before {code} can use the constraint"),
    Kind.DROP_DUPLICATES: ("add `{code}` above {subject}", "a constraint that is in the store already is dropped"),
    Kind.DROP_SUBSUMED: ("add `{code}` above {subject}", "a constraint is dropped if the store has a better one"),
    Kind.KEEP_HEADS: ("make {subject} a propagation rule", "{subject} keeps its heads, and fires once on them"),
    Kind.REMOVE_HEADS: ("let {subject} remove `{code}` too", "`{code}` is used up when {subject} fires"),
    Kind.CUT: (
        "cut after the base case `{code}`",
        "once that clause has succeeded, the others of {subject} are not tried",
    ),
    Kind.REORDER: ("call `{code}` earlier in {subject}", "{subject} may give its answers in another order"),
    Kind.INTO_HEAD: ("move `{code}` into the head of {subject}", "{subject} unifies before it recurses"),
    Kind.BOUND: ("call `{code}` first in {subject}", "{subject} no longer tries lists that are too long"),
    Kind.TABLE: ("add `{code}`", "{subject} gives each answer once, and perhaps in another order"),
    Kind.RIGHT_RECURSION: (
        "remove the left recursion of {subject}",
        "{subject} describes the same sequences through the new {code}//0, perhaps in another order",
    ),
}


def repair_report(repair: Repair, program: Program) -> RepairReport:
    titles, effects = [
        [_WORDS[change.kind][at].format(subject=change.subject, code=change.code) for change in repair.changes]
        for at in (0, 1)
    ]
    title, changes = ", and ".join(titles), ", and ".join(dict.fromkeys(effects))
    title = RuleLines(program).own_sentence(title)
    return RepairReport(
        title, changes, _diff(program.source, repair.source), repair.source, assumptions(repair.theorem)
    )


def _diff(old: Source, new: Source) -> str:
    before, after = [[f"{line}\n" for line in as_written(source).split("\n")] for source in (old, new)]
    for lines in (before, after):
        last = lines.pop().removesuffix("\n")
        lines += [f"{last}\n\\ No newline at end of file\n"] if last else []
    return "".join(difflib.unified_diff(before, after, old.path, new.path))
