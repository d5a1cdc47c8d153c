"""The interface of release 0.1.0. A later release may add to it, and must keep all that is held here."""

import inspect
import json
import re
import shutil
from pathlib import Path

import pytest
from support import EXAMPLES, ROOT, cli, swipl, write

import chr2devil

RELEASED = Path(__file__).parent / "released"
NO_HURRY = ("--timeout", 600)


@pytest.fixture(autouse=True)
def among_the_programs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / "programs", tmp_path / "programs"))


# JSON

# The name of a stored report: the exit status, and the command that printed it under `--format json`.
REPORTS = {
    "check_loops": (1, "check loops.pl"),
    "check_terminates": (0, "check terminates.pl"),
    "check_suspect": (0, "check suspect.pl"),
    "check_trust": (1, "check suspect.pl --trust"),
    "check_unknown": (0, "check unknown.pl"),
    "check_assumptions": (0, "check assumptions.pl"),
    "check_cycle": (1, "check cycle.pl"),
    "check_comments": (0, "check comments.pl"),
    "check_exports": (0, "check exports.pl"),
    "check_entries": (1, "check comments.pl --entry b/1 --entry c/0"),
    "check_faults": (2, "check warning.pl error.pl --jobs 1"),
    "run_rules": (0, "run outcomes.pl"),
    "run_chosen_rules": (0, "run outcomes.pl --rule short --rule rule_1 --steps 5"),
    "run_rule_trace": (0, "run loops.pl --steps 2 --trace"),
    "run_each_rule_of_a_cycle": (0, "run cycle.pl --steps 6"),
    "run_cycles": (0, "run cycle.pl --steps 6 --cycles"),
    "run_query_bound": (0, "run cycle.pl --query a"),
    "run_query_succeeded": (0, "run terminates.pl --query c(2) --trace"),
    "run_query_failed": (0, "run outcomes.pl --query d"),
    "run_query_error": (0, "run outcomes.pl --query c"),
}
FREE_WORDING = ("reason", "message", "text")


def stored(name):
    return json.loads((RELEASED / "reports" / f"{name}.json").read_text(encoding="utf-8"))


def assert_keeps(released, today, place="report"):
    """Every released field is there, with its type, and with its value unless that is free wording."""
    field = place.rpartition(".")[2]
    assert type(today) is type(released), place
    if field == "hints":
        assert all(isinstance(hint, str) and hint for hint in today), place
        assert today or not released, place
    elif isinstance(released, dict) and field != "firings":
        assert today.keys() >= released.keys(), place
        for key, value in released.items():
            assert_keeps(value, today[key], f"{place}.{key}")
    elif isinstance(released, list):
        assert len(today) == len(released), place
        for at, value in enumerate(released):
            assert_keeps(value, today[at], f"{place}[{at}]")
    elif field in FREE_WORDING:
        assert today or not released, place
    else:
        assert today == released, place


@pytest.mark.parametrize("name", REPORTS)
def test_a_report_keeps_the_released_fields(name, command):
    status, words = REPORTS[name]
    found = command(*words.split(), "--format", "json", *NO_HURRY)
    assert (found.returncode, found.stderr) == (status, "")
    assert_keeps(stored(name), json.loads(found.stdout))


# The command line

FLAGS = {
    "": "-h --help --version -o --output --rule --max-devils",
    "run": "-h --help --version --rule --max-devils --timeout --format --steps --query --cycles --trace",
    "check": "-h --help --version -o --output --max-devils --timeout --format --entry --fail-on --trust -j --jobs "
    "-v --verbose --only-chr",
}


@pytest.mark.parametrize("name", FLAGS)
def test_each_command_has_its_flags(name, command):
    for flag in ("-h", "--help"):
        found = command(*name.split(), flag)
        assert found.returncode == 0
        assert set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", found.stdout)) >= set(FLAGS[name].split())
    found = command(*name.split(), "--version")
    assert (found.returncode, found.stdout) == (0, f"chr2devil {chr2devil.__version__}\n")


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("", 0),
        ("loops.pl", 0),
        ("warning.pl", 0),
        ("error.pl", 2),
        ("absent.pl", 2),
        ("loops.pl --rule absent", 2),
        ("loops.pl --max-devils 0", 0),
        ("loops.pl --max-devils -1", 2),
        ("loops.pl --no-such-flag", 2),
        ("loops.pl -o loops.pl", 2),
        ("run error.pl", 2),
        ("run loops.pl --steps 0 --max-devils 0 --timeout 600.5", 0),
        ("run loops.pl --steps -1", 2),
        ("run loops.pl --format sarif", 2),
        ("run loops.pl --query c(1) --rule up", 2),
        ("check", 2),
        ("check absent.pl", 2),
        ("check error.pl --fail-on never", 2),
        ("check loops.pl error.pl -j 1", 2),
        ("check warning.pl --jobs 1 loops.pl", 1),
        ("check loops.pl --entry absent/0", 2),
        ("check loops.pl --jobs 0", 2),
        ("check loops.pl --timeout 0", 2),
        ("check loops.pl -o loops.pl", 2),
    ],
)
def test_exit_status(words, status, command):
    assert command(*words.split()).returncode == status


@pytest.mark.parametrize(
    ("options", "failing"),
    [
        ("", ["loops"]),
        ("--fail-on loops", ["loops"]),
        ("--fail-on suspect", ["loops", "suspect"]),
        ("--fail-on unknown", ["loops", "suspect", "unknown"]),
        ("--fail-on never", []),
    ],
)
@pytest.mark.slow
def test_fail_on(options, failing, command):
    programs = ["loops", "suspect", "unknown", "exports"]  # the last one terminates
    found = {name: command("check", f"{name}.pl", *options.split(), *NO_HURRY).returncode for name in programs}
    assert found == {name: int(name in failing) for name in programs}


@pytest.mark.parametrize("flag", ["-o", "--output"])
@pytest.mark.parametrize("words", ["loops.pl", "check exports.pl"])
def test_output_goes_to_the_file(words, flag, command):
    found = command(*words.split(), flag, "out")
    assert (found.returncode, found.stdout) == (0, "")
    assert Path("out").read_text(encoding="utf-8") == command(*words.split()).stdout


def test_text_is_the_default_format(command):
    for words, start in [("check exports.pl", "exports.pl: terminates\n"), ("run loops.pl", "up: bound(1000)\n")]:
        text = command(*words.split()).stdout
        assert text.startswith(start)
        assert text == command(*words.split(), "--format", "text").stdout


def test_sarif_and_html(command):
    words = ["check", "loops.pl", "suspect.pl", "unknown.pl", "exports.pl", "--jobs", 1, *NO_HURRY]
    log = json.loads(command(*words, "--format", "sarif").stdout)
    levels = {result["ruleId"]: result["level"] for result in log["runs"][0]["results"]}
    assert log["version"] == "2.1.0"
    assert levels == {"loops": "error", "suspect": "warning", "unknown": "note", "input-warning": "warning"}
    assert command("check", "exports.pl", "--format", "html").stdout.lower().startswith("<!doctype html>")


def test_verbose_shows_the_devils(command):
    plain, short, long = [command("check", "exports.pl", *flags).stdout for flags in ([], ["-v"], ["--verbose"])]
    assert short == long
    assert ("b ==> b = b." in plain, "b ==> b = b." in long) == (False, True)


def test_a_folder_gives_its_files_with_chr(command, tmp_path):
    folder = tmp_path / "project"
    for name in ("a.pl", "b.chr", "c.txt", "d/e.pro"):
        write(folder, ":- chr_constraint c/0.\n", name)
    (folder / "plain.pl").write_text("p.\n")

    def names(found):
        return [Path(file["path"]).name for file in json.loads(found.stdout)["files"]]

    assert names(cli("check", folder, "--format", "json")) == ["a.pl", "b.chr", "e.pro"]
    words = ["check", folder / "plain.pl", folder / "a.pl", "--format", "json", "-j", 1]
    assert names(command(*words)) == ["plain.pl", "a.pl"]
    assert names(command(*words, "--only-chr")) == ["a.pl"]


def test_the_default_cap_on_devils_is_64(command):
    heads = "c(A), c(B), c(C), c(D)"
    write(Path(), f":- chr_constraint c/1.\nr @ {heads} <=> fail, {heads}.\n")
    default, at_64, at_63 = [
        command("prog.pl", *flags).stdout for flags in ([], ["--max-devils", 64], ["--max-devils", 63])
    ]
    assert default == at_64 != at_63


@pytest.mark.parametrize("name", ["run", "check"])
def test_the_default_timeout_is_30_seconds(name, command):
    assert re.search(r"\n +--timeout SECONDS\s[^-]*\b30\b", command(name, "--help").stdout)


def test_a_rule_is_chosen_by_its_name_or_its_number(command):
    Path("devil.pl").write_text(command("outcomes.pl", "--rule", "short", "--rule", "rule_1").stdout, encoding="utf-8")
    assert swipl("vicious", "devil.pl").stdout.split() == ["endless", "bound(1000)", "short", "failed(1)"]


# Comments in the source


@pytest.mark.parametrize(
    ("comment", "status", "fields"),
    [
        ("entry b/0", 0, {"entries": ["b/0"], "verdict": "terminates", "accepted": None, "expected": None}),
        ("entry b/0, a/0", 1, {"entries": ["b/0", "a/0"], "verdict": "loops"}),
        ("allow-loop it is a server", 0, {"verdict": "loops", "accepted": "it is a server", "expected": None}),
        ("expect loops", 0, {"verdict": "loops", "accepted": None, "expected": "loops"}),
        ("expect suspect", 1, {"expected": "suspect"}),
        ("expect unknown", 1, {"expected": "unknown"}),
        ("expect terminates", 1, {"expected": "terminates"}),
    ],
)
def test_comments(comment, status, fields, command):
    write(Path(), f"% chr2devil: {comment}\n:- chr_constraint a/0, b/0.\na <=> a.\nb <=> true.\n")
    found = command("check", "prog.pl", "--format", "json", *NO_HURRY)
    program = json.loads(found.stdout)["files"][0]["program"]
    assert (found.returncode, {name: program[name] for name in fields}) == (status, fields)


# The witness module


def ask_witness(program, goal):
    Path("devil.pl").write_text(chr2devil.compile_file(program), encoding="utf-8")
    found = swipl(goal, "devil.pl")
    assert (found.returncode, found.stderr) == (0, "")
    return found.stdout


def test_the_exports_of_a_witness():
    goal = "module_property(loops_devil, exports(Exports)), forall(member(Export, Exports), writeln(Export))"
    assert set(ask_witness("loops.pl", goal).split()) >= {"vicious/0", "vicious/3", "vicious/4"}


def test_the_outcomes_of_a_witness():
    goal = "forall(member(Rule, [endless, short, raises]), (vicious(Rule, 7, Outcome), writeln(Outcome)))"
    assert ask_witness("outcomes.pl", goal).split() == ["bound(7)", "failed(1)", "stuck(1,trouble)"]


def test_the_game_of_a_cycle():
    write(Path(), ":- chr_constraint c/1.\non @ c(0) <=> c(1).\noff @ c(1) <=> c(0).\n")
    assert ask_witness("prog.pl", "vicious(cycle(on), 7, Outcome), print(Outcome)") == "bound(7)"


def test_the_options_of_a_witness():
    goal = "vicious(up, 1, Outcome, [firings(Pairs), trace(Events)]), maplist(print, [Outcome, Pairs, Events])"
    events = 'event(0,opening,"[c(1)]"),event(1,up,"[c(2)]"),event(1,up_devil_1_planned,"[c(2)]")'
    assert ask_witness("loops.pl", goal) == f"bound(1)[up-1][{events}]"


# Python


@pytest.mark.parametrize(
    ("name", "positional", "keywords"),
    [
        ("compile_file", "path", {"rules": (), "max_devils": 64}),
        ("run", "path", {"rules": (), "query": None, "steps": None, "trace": False, "timeout": 30}),
        ("check", "*paths", {"entries": (), "timeout": 30, "trust": False}),
    ],
)
def test_signatures(name, positional, keywords):
    first, *others = inspect.signature(getattr(chr2devil, name)).parameters.values()
    assert first.kind in (first.POSITIONAL_OR_KEYWORD, first.VAR_POSITIONAL)
    assert str(first.replace(annotation=first.empty)) == positional
    defaults = {found.name: found.default for found in others if found.kind is not found.POSITIONAL_ONLY}
    assert defaults.items() >= keywords.items()
    assert inspect.Parameter.empty not in defaults.values()


def test_the_names_of_the_package():
    assert set(chr2devil.__all__) >= {"Error", "__version__", "check", "compile_file", "run"}
    assert all(hasattr(chr2devil, name) for name in chr2devil.__all__)
    assert tuple(map(int, re.match(r"(\d+)\.(\d+)\.(\d+)", chr2devil.__version__).groups())) >= (0, 1, 0)


@pytest.mark.parametrize("as_path", [str, Path])
@pytest.mark.slow
def test_the_functions_return_what_the_commands_print(as_path, command):
    text = chr2devil.compile_file(as_path("outcomes.pl"), rules=["short"], max_devils=1)
    assert text == command("outcomes.pl", "--rule", "short", "--max-devils", 1).stdout
    reports = {
        "run_chosen_rules": chr2devil.run(as_path("outcomes.pl"), rules=["short", "rule_1"], steps=5),
        "run_query_succeeded": chr2devil.run(as_path("terminates.pl"), query="c(2)", trace=True, timeout=600),
        "check_trust": chr2devil.check(as_path("suspect.pl"), trust=True, timeout=600),
        "check_entries": chr2devil.check(as_path("comments.pl"), entries=["b/1", "c/0"]),
        "check_faults": chr2devil.check(as_path("warning.pl"), as_path("error.pl")),
    }
    for name, report in reports.items():
        assert_keeps(stored(name), report, name)


@pytest.mark.parametrize("name", ["compile_file", "run"])
def test_bad_input_raises_error(name):
    assert issubclass(chr2devil.Error, Exception)
    for path, rules in [("error.pl", []), ("absent.pl", []), ("loops.pl", ["absent"])]:
        with pytest.raises(chr2devil.Error, match=re.escape(path)):
            getattr(chr2devil, name)(path, rules=rules)


# Files that other projects use or copy


def test_the_id_of_the_pre_commit_hook():
    assert "- id: chr2devil" in (ROOT / ".pre-commit-hooks.yaml").read_text(encoding="utf-8").splitlines()


# Held here too, since `make accept` in `examples` rewrites the stored files.
OUTCOMES = {
    "even": "bound(1000)",
    "even_constant": "failed(1)",
    "even_cyclic": "failed(1)",
    "even_predecessor": "failed(1)",
    "even_same": "bound(1000)",
    "exchange_sort": "bound(1000)",
    "exchange_sort_unguarded": "bound(1000)",
    "min": "bound(1000)",
    "odd": "bound(1000)",
    "prime": "failed(3)",
    "traverse": "bound(1000)",
    "zero_to_successor": "failed(1)",
}


@pytest.mark.parametrize("name", OUTCOMES)
def test_the_outcomes_that_users_have_stored(name):
    table = f"{'r':<30} {OUTCOMES[name]}\n"
    assert (EXAMPLES / "paper" / f"{name}.expected").read_text(encoding="utf-8") == table
    assert ask_witness(EXAMPLES / "paper" / f"{name}.pl", "vicious") == table
