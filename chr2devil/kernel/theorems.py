"""What the kernel gives back for a certificate that it has confirmed."""

from dataclasses import dataclass
from typing import TypeAlias

from chr2devil.devils.vicious_computation import Plan
from chr2devil.ir.program import Rule
from chr2devil.kernel.certificates import Lasso
from chr2devil.syntax.terms import Term


@dataclass(frozen=True, eq=False)
class Nontermination:
    query: Term
    lasso: Lasso
    rules: tuple[Rule, ...]  # that fire without end, in the order of the file


@dataclass(frozen=True, eq=False)
class Divergence:
    plan: Plan
    lasso: Lasso


Theorem: TypeAlias = Nontermination | Divergence
