"""Whether what the writer makes of a term means that term under other flags than the usual ones.

Under `double_quotes=codes` no text spells the string "a", and under `var_prefix` the `X` of `p(X)` is an atom.
"""

from collections.abc import Mapping

from chr2devil.errors import InputError
from chr2devil.syntax.flags import default_flags
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import Term
from chr2devil.syntax.unify import is_variant
from chr2devil.syntax.writer import Writer


def reads_back(term: Term, operators: Operators, flags: Mapping[str, str]) -> bool:
    if flags == default_flags():
        return True
    try:
        text = Writer(operators).about(term).write(term)
        return is_variant(term, read_term(text, Syntax(operators, dict(flags)), "query"))
    except InputError:
        return False
