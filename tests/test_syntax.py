"""The reader and the writer, against SWI-Prolog's own."""

import os
import subprocess
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, far_budget, swipl, term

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
+{a:1}
\+{a}
-{}
a{[]:1}
a{(a:1)}
(- | a)
1_/* c */000
16'f_f
02'11
0b1 1
0x1 2
1.0NaN
ǅa
१२
हिन्दी
a‿b
a²
[², Ⓐ]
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


FLAGGED = {
    "character_escapes, false": [r"'a\nb'", r"'C:\dir\'", r'"\"', r"0'\ ", r"`\z`", "'it''s'"],
    "character_escapes, off": [r"'\d'"],
    "var_prefix, true": ["f(Foo, _a, _a, _, É)", "Foo(a)"],
    "allow_variable_name_as_functor, true": ["Foo(Foo, Foo)", "_f(a)"],
    "rational_syntax, natural": ["[1/3, 4/2, -1/3, 1 / 3, 1.0/3, 1r3]", "2**1/3", "1/3/4"],
    "allow_dot_in_atom, true": ["a.b.C(x.1)", "é.é"],
    "multiline_quoted, true": ["'a\nb'"],
    "back_quotes, symbol_char": ["f(`, `+`)"],
    "back_quotes, string": ["`a`"],
    "double_quotes, chars": ['"ab"'],
    "double_quotes, symbol_char": ['"no such value"'],
}


@pytest.mark.parametrize("setting", FLAGGED)
def test_a_flag_is_followed_from_the_next_sentence_on(setting, tmp_path):
    facts = "".join(f"p({text}).\n" for text in FLAGGED[setting])
    before = "p(['\\n', X, X, 1/3, `a`]).\n:- set_prolog_flag(double_quotes, codes).\n"
    path = tmp_path / "flags.pl"
    path.write_text(f":- module(m, []).\n{before}:- set_prolog_flag({setting}).\n{facts}", encoding="utf-8")
    theirs = swipl("findall(p(X), m:p(X), Facts), write_canonical(Facts)", path).stdout
    program = load_source(Source("flags.pl", path.read_text(encoding="utf-8")), far_budget())
    [clauses] = program.clauses.values()
    assert is_variant(make_list([clause.head for clause in clauses]), term(theirs))
    assert not program.caveats


def test_comments_do_not_nest_under_iso():
    syntax = Syntax()
    syntax.flags["iso"] = "true"
    assert read_term("/* a /* b */ c", syntax, "test") == "c"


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
