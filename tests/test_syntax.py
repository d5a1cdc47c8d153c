"""The reader and the writer, against SWI-Prolog's own."""

import os
import subprocess
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, far_budget, term

from chr2devil.errors import Diagnostic, InputError, Source
from chr2devil.frontend.loader import load_source
from chr2devil.syntax.operators import CHR, SYSTEM, Operator, Operators
from chr2devil.syntax.reader import Syntax, read_sentences, read_term
from chr2devil.syntax.terms import DICT, NIL, Float, String, Struct, Var, make_list
from chr2devil.syntax.unify import is_variant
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


SERVER = """
main :-
    read_line_to_string(user_input, Line),
    Line \\== end_of_file,
    catch(( term_to_atom(Text, Line), term_to_atom(Term, Text), write_canonical(Term) ), _, write(error)),
    nl,
    flush_output,
    main.
"""


@pytest.fixture(scope="module")
def read_by_swipl(tmp_path_factory):
    """A text as SWI-Prolog reads it and then writes it without operators; None for a syntax error."""
    script = tmp_path_factory.mktemp("swipl") / "read.pl"
    operators = "".join(f":- op({op.priority}, {op.shape}, {quote(op.name)}).\n" for op in OWN)
    setup = ":- encoding(utf8).\n:- use_module(library(chr)).\n:- prompt(_, '').\n"
    script.write_text(setup + operators + SERVER, encoding="utf-8")
    with subprocess.Popen(
        ["swipl", "-q", "-g", "ignore(main)", "-t", "halt", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        env=os.environ | {"LC_ALL": "C.UTF-8"},
    ) as process:
        plain = Syntax(Operators(SYSTEM))

        def read(text):
            print(quote(text), file=process.stdin, flush=True)
            line = process.stdout.readline()
            assert line, "SWI-Prolog has ended"
            return None if line == "error\n" else read_term(line, plain, "swipl")

        yield read


def test_texts_are_read_as_swipl_reads_them(read_by_swipl):
    for text in TEXTS:
        expected = read_by_swipl(text)
        if expected is None:
            with pytest.raises(InputError):
                term(text)
        else:
            assert is_variant(term(text), expected), text


def few_or_many(few, many):
    """The number of examples: few in `make quick`, and many besides in the whole suite."""
    return pytest.mark.parametrize("examples", [few, pytest.param(many, marks=pytest.mark.slow)])


VARIABLES = [Var("X"), Var("X"), Var("_y")]  # the first two differ, and the writer has to tell them apart
NUMBERS = [0, 7, -3, 10**30, Fraction(-1, 3), *map(Float, (0.5, -0.0, 1e22, 1e-7, -2.5, float("inf")))]
LEAVES = st.one_of(
    *map(st.sampled_from, [ATOMS, OPERATOR_NAMES, NUMBERS, VARIABLES, [NIL, String('a "b"\n'), String("")]])
)
FUNCTORS = {
    "operator": st.sampled_from(OPERATOR_NAMES),
    "awkward operator": st.sampled_from(["-", "+", ",", "\\+", "not", "++", "^", "{}"]),
    "atom": st.sampled_from(["f" if name == "." else name for name in ATOMS[2:]]),
}
# Repeats give the odds. A failure shrinks towards the first entry.
SHAPES = st.sampled_from(["leaf"] * 3 + ["atom", "list"] * 2 + ["operator", "awkward operator"] * 6 + ["dict"])
ARITIES = st.sampled_from([1, 2, 2, 2, 3])
TAILS = st.sampled_from([NIL, NIL, VARIABLES[0], "a"])
TAGS = st.sampled_from(["tag", VARIABLES[0]])


@st.composite
def terms(draw):
    def build(depth):
        shape = draw(SHAPES) if depth else "leaf"
        if shape == "leaf":
            return draw(LEAVES)
        if shape == "dict":
            return Struct(DICT, (draw(TAGS), "key", build(depth - 1)))
        parts = [build(depth - 1) for _ in range(draw(ARITIES))]
        return make_list(parts, draw(TAILS)) if shape == "list" else Struct(draw(FUNCTORS[shape]), tuple(parts))

    return build(4)


@few_or_many(300, 4_500)
def test_terms_survive_the_writer_swipl_and_the_reader(examples, read_by_swipl):
    operators = Operators([*SYSTEM, *CHR, *OWN])

    @settings(max_examples=examples)
    @given(terms())
    def survives(original):
        text = Writer(operators).about(original).write(original)
        theirs = read_by_swipl(text)
        assert theirs is not None, text
        assert is_variant(original, theirs), text
        assert is_variant(original, read_term(text, Syntax(operators), "ours")), text

    survives()


def test_every_syntax_error_is_reported_at_its_place():
    source = Source("p.pl", "a(b c).\nfine.\nx :- (y.\nz = 'open\n")
    found = [item for item in read_sentences(source, Syntax()) if isinstance(item, Diagnostic)]
    assert [(item.span.line, item.span.column) for item in found] == [(1, 5), (3, 8), (4, 5)]
    assert "never closed" in found[2].message


PROGRAMS = [path for path in sorted(EXAMPLES.rglob("*.pl")) if "build" not in path.relative_to(EXAMPLES).parts]
PIECES = [
    "",
    *"()[]{}|,.'\"`\\%#@_0 \n\x7f→X",
    *["/*", "*/", "0'", ":-", "-->", "<=>", "==>", "=>", " pragma ", "f()"],
    *[f":- {name}(" for name in ("if", "op", "module", "include", "chr_type", "chr_option", "use_module", "dynamic")],
]


@st.composite
def mangled_programs(draw):
    text = draw(st.sampled_from(PROGRAMS)).read_text(encoding="utf-8")
    for _ in range(draw(st.integers(1, 4))):
        at = len(text) - draw(st.integers(1, len(text)))  # small numbers are favoured, and the rules stand last
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.sampled_from([0, 0, 1, 5])) :]
    return text


@few_or_many(300, 4_000)
def test_mangled_programs_give_a_program_or_errors(examples):
    outcomes = set()

    @settings(max_examples=examples)
    @given(mangled_programs())
    def loads(text):
        try:
            load_source(Source("fuzz.pl", text), far_budget())
            outcomes.add("program")
        except InputError as error:
            assert all(found.span.line >= 1 and found.span.column >= 1 and found.message for found in error.diagnostics)
            outcomes.add("errors")

    loads()
    assert outcomes == {"program", "errors"}
