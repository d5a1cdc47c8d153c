"""What the CHR compiler makes of a program's declarations, options and rules, once all of it is read.

A rule with the kept head `p(f(X), X)` and a partner is miscompiled, which is a caveat.
"""

from collections.abc import Sequence
from dataclasses import replace

from chr2devil.errors import Diagnostic
from chr2devil.frontend.contents import Contents
from chr2devil.ir.miscompiled import lost_variable
from chr2devil.ir.program import Program

_LOST = (
    "SWI-Prolog miscompiles this rule and loses {}, which a kept head has inside a term and then as an argument; "
    "rename one of the two and compare them with `==` in the guard"
)


def checked(program: Program, parts: Sequence[Contents]) -> Program:
    """The program with the compiler's caveats and rejections. Each part is one file, which is compiled by itself."""
    lost = [
        Diagnostic(rule.span, _LOST.format(lost[1].name)) for rule in program.rules if (lost := lost_variable(rule))
    ]
    rejections = [rejection for part in parts for rejection in part.rejections]
    return replace(program, caveats=(*program.caveats, *lost), rejections=tuple(rejections))
