"""The reader and the writer, against SWI-Prolog's own."""

import random
from fractions import Fraction

import pytest
from support import EXAMPLES, swipl, term

from chr2devil.errors import Diagnostic, InputError, Source
from chr2devil.frontend.loader import load_source
from chr2devil.syntax.operators import CHR, SYSTEM, Operator, Operators
from chr2devil.syntax.reader import Syntax, read_sentences, read_term
from chr2devil.syntax.terms import DICT, NIL, Float, String, Struct, Var, make_list, substitute, variables
from chr2devil.syntax.writer import Writer, quote

TEXTS = r"""
a /* x /* y */ z */ + b
a /* x /* y */ + b
- 1
-(1)
-(-(1))
a- 1
a - -1
+1
-1^2
- 1^2
-a^2
a '=' b
dynamic = a
- = a
- - a
\+ (a,b)
\+a,b
a = \+ b
a= -
1 - dynamic
f(dynamic, a)
f(a:-b,c)
f(a|b)
[a:-b|c]
[a|b,c]
[a,]
(a|b)
a;b|c
a=b=c
2**3**4
a mod(b)
a-(b,c)
f(? a,b)
0'a
0'''
0'\n
1_000
1 000
1e10
1.0Inf
1.5e
1.0e400
0x1F
0b102
16'ff
2r4
'\101\'
'\x41\'
'\u00e9'
'\z'
'don''t'
"a\"b"
`ab`
_{a:1, b:X}
p{}
f()
{}(a)
{a,b}
'[]'
[ ]
X(a)
f(,)
é(É, _É, É)
r @ a # I \ b <=> c | d pragma passive(I)
""".strip().split("\n")
OWN = [Operator(700, "xfx", "→"), Operator(200, "xf", "++"), Operator(650, "fy", "not"), Operator(650, "yfx", "and")]
ATOMS = [
    "a",
    "[]",
    "{}",
    "",
    "don't",
    "A b",
    "\n",
    "\\",
    "é",
    "日本",
    ".",
    "/*",
    "%",
    ",",
    "|",
    "!",
    ";",
    "\x00",
    "\u2028",
]
OPERATOR_NAMES = [operator.name for operator in (*SYSTEM, *CHR, *OWN) if operator.name != "."]


def is_variant(left, right):
    ours, theirs = variables(left), variables(right)
    return len(ours) == len(theirs) and substitute(left, dict(zip(ours, theirs, strict=True))) == right


def read_by_swipl(texts, folder):
    """Each text as SWI-Prolog reads it and then writes it without operators; None for a syntax error."""
    script = folder / "read.pl"
    script.write_text(
        ":- encoding(utf8).\n:- use_module(library(chr)).\n"
        + "".join(f":- op({op.priority}, {op.shape}, {quote(op.name)}).\n" for op in OWN)
        + "".join(f"text({quote(text)}).\n" for text in texts)
        + "main :- forall(text(Text), (catch((term_to_atom(T, Text), write_canonical(T)), _, write(error)), nl)).\n",
        encoding="utf-8",
    )
    lines = swipl("main", script).stdout.split("\n")[:-1]
    assert len(lines) == len(texts)
    return [None if line == "error" else read_term(line, Syntax(Operators(SYSTEM)), "swipl") for line in lines]


def test_texts_are_read_as_swipl_reads_them(tmp_path):
    for text, expected in zip(TEXTS, read_by_swipl(TEXTS, tmp_path), strict=True):
        if expected is None:
            with pytest.raises(InputError):
                term(text)
        else:
            assert is_variant(term(text), expected), text


def random_term(pick, depth, shared):
    roll = pick.random()
    if depth == 0 or roll < 0.15:
        numbers = [0, 7, -3, 10**30, Fraction(-1, 3), *map(Float, (0.5, -0.0, 1e22, 1e-7, -2.5, float("inf")))]
        return pick.choice(pick.choice([ATOMS, OPERATOR_NAMES, numbers, shared, [NIL, String('a "b"\n'), String("")]]))
    parts = [random_term(pick, depth - 1, shared) for _ in range(pick.choice([1, 2, 2, 2, 3]))]
    if roll < 0.25:
        return make_list(parts, pick.choice([NIL, NIL, shared[0], "a"]))
    if roll < 0.28:
        return Struct(DICT, (pick.choice(["tag", shared[0]]), "key", parts[0]))
    names = (
        OPERATOR_NAMES if roll < 0.6 else ["-", "+", ",", "\\+", "not", "++", "^", "{}"] if roll < 0.9 else ATOMS[2:]
    )
    name = pick.choice(names)
    return Struct("f" if name == "." else name, tuple(parts))


@pytest.mark.parametrize("seed", range(3))
def test_random_terms_survive_the_writer_swipl_and_the_reader(seed, tmp_path):
    pick, operators = random.Random(seed), Operators([*SYSTEM, *CHR, *OWN])
    terms = [random_term(pick, 4, [Var("X"), Var("X"), Var("_y")]) for _ in range(1500)]
    texts = [Writer(operators).about(original).write(original) for original in terms]
    for original, text, theirs in zip(terms, texts, read_by_swipl(texts, tmp_path), strict=True):
        assert theirs is not None, text
        assert is_variant(original, theirs), text
        assert is_variant(original, read_term(text, Syntax(operators), "ours")), text


def test_every_syntax_error_is_reported_at_its_place():
    source = Source("p.pl", "a(b c).\nfine.\nx :- (y.\nz = 'open\n")
    found = [item for item in read_sentences(source, Syntax()) if isinstance(item, Diagnostic)]
    assert [(item.span.line, item.span.column) for item in found] == [(1, 5), (3, 8), (4, 5)]
    assert "never closed" in found[2].message


@pytest.mark.parametrize("seed", range(4))
def test_mangled_programs_give_a_program_or_errors(seed):
    pick = random.Random(seed)
    texts = [path.read_text(encoding="utf-8") for path in sorted(EXAMPLES.rglob("*.pl")) if "build" not in path.parts]
    pieces = [
        *"()[]{}|,.'\"`\\%#@_0 \n",
        "/*",
        "*/",
        "0'",
        ":-",
        "-->",
        "<=>",
        "==>",
        "=>",
        " pragma ",
        "\x7f",
        "→",
        "X",
        "f()",
    ]
    pieces += [
        f":- {name}(" for name in ("if", "op", "module", "include", "chr_type", "chr_option", "use_module", "dynamic")
    ]
    outcomes = set()
    for _ in range(1000):
        text = pick.choice(texts)
        for _ in range(pick.randint(1, 4)):
            at = pick.randrange(len(text))
            text = text[:at] + pick.choice([*pieces, ""]) + text[at + pick.choice([0, 0, 1, 5]) :]
        try:
            load_source(Source("fuzz.pl", text))
            outcomes.add("program")
        except InputError as error:
            assert all(found.span.line >= 1 and found.span.column >= 1 and found.message for found in error.diagnostics)
            outcomes.add("errors")
    assert outcomes == {"program", "errors"}
