"""Files as people save them, and files that are past a limit."""

import codecs
import json
import resource

import pytest
from support import checked, cli, swipl, write

import chr2devil

TEXT = ":- use_module(library(chr)).\n:- chr_constraint café/1.\n% déjà vu\nré @ café(X) <=> X == 'à' | café(X).\n"
FORMS = {
    "bom": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 with no mark": TEXT.encode("utf-16-le"),
    "latin-1": TEXT.encode("latin-1"),
    "cp1252": TEXT.replace("vu", "“vu” €").encode("cp1252"),
    "declared": (":- encoding(iso_latin_1). " + TEXT).encode("latin-1"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "shebang": ("#!/usr/bin/env swipl\n" + TEXT.replace("% déjà vu\n", "")).encode(),
    "no final newline": TEXT.rstrip().encode(),
    "end_of_file": (TEXT + "end_of_file.\nnotes ( that are no Prolog").encode(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_the_result_is_that_of_the_clean_file(form, tmp_path):
    path = write(tmp_path, TEXT)
    clean = checked(path), chr2devil.compile_file(path)
    path.write_bytes(FORMS[form])
    assert (checked(path), chr2devil.compile_file(path)) == clean
    assert (clean[0]["program"]["verdict"], clean[0]["program"]["query"]) == ("loops", "café(à)")


@pytest.mark.slow
def test_an_awkward_path_in_the_c_locale(tmp_path):
    path = write(tmp_path / 'l\'été "x" \\ 100%', TEXT, "a\nb */ 'é'.pl")
    environment = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "TMPDIR": str(path.parent)}
    found = cli("check", path, "--format", "json", env=environment)
    assert json.loads(found.stdout)["files"][0]["program"]["verdict"] == "loops"
    assert cli("run", path, env=environment).stdout == "ré: bound(1000)\n"
    assert cli(path, "-o", tmp_path / "devil.pl", env=environment).returncode == 0
    played = swipl("vicious", tmp_path / "devil.pl")
    assert (played.stdout.split(), played.stderr) == (["ré", "bound(1000)"], "")


@pytest.mark.parametrize("item", ["7", "_"])
@pytest.mark.slow
def test_a_list_of_50_000_items(item, tmp_path):
    data = ", ".join([item] * 50_000)
    rules = f":- chr_constraint go/0, c/1.\ngo <=> data(L), c(L).\nr @ c([_|T]) <=> c(T).\ndata([{data}]).\n"
    path = write(tmp_path, rules)
    assert checked(path)["program"]["verdict"] == "terminates"
    assert "r_devil_1" in chr2devil.compile_file(path)


def with_capped_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("large", "larger than the limit"),
        ("brackets", "nested deeper than the limit"),
        ("operators", "nested deeper than the limit"),
        ("digits", "longer than the limit"),
        ("binary", "binary file"),
        ("cycle", "form a cycle"),
    ],
)
@pytest.mark.slow
def test_past_a_limit_the_answer_is_a_refusal(name, message, tmp_path):
    texts = {
        "large": "p.\n" * 3_000_000,
        "brackets": f"p({'f(' * 100_000}a{')' * 100_000}).",
        "operators": f"p({'1+' * 100_000}1).",
        "digits": f"p({'9' * 100_000}).",
        "binary": "\x7fELF\x02\x01\x00\x00\x00\x00\x03\x00",
        "cycle": ":- include(prog).",
    }
    path = write(tmp_path, texts[name])
    for words in ((path,), ("check", path)):
        found = cli(*words, preexec_fn=with_capped_memory)
        assert found.returncode == 2
        assert message in found.stdout + found.stderr
        assert "Traceback" not in found.stderr


@pytest.mark.slow
def test_a_number_too_large_to_work_out_is_left_alone(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/1.\nr @ c(_) <=> X is 9 ** (9 ** 9), X < 0, c(X).\n")
    assert checked(path, timeout=20)["rules"][0]["verdict"] != "diverges"


@pytest.mark.slow
def test_nesting_just_below_the_limit_is_analysed(tmp_path):
    deep = f"{'s(' * 4_900}X{')' * 4_900}"
    path = write(tmp_path, f":- chr_constraint c(+).\nr @ c({deep}) <=> c(X).\n")
    found = cli("check", path, "--format", "json", "--timeout", 600)
    assert json.loads(found.stdout)["files"][0]["program"]["verdict"] == "terminates"
