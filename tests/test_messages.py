"""The whole text of each kind of message. Each file in `golden/messages` is a list of cases such as this:

    [case a bracket that closes nothing]
    [file prog.pl]
    p :- q).
    $ chr2devil prog.pl
    [stderr]
    prog.pl:1:7: error: syntax error: this `)` closes nothing
      1 | p :- q).
        |       ^
    [exit 2]

To add a case, write its title, files and commands. `make golden` fills in what each command prints.
"""

import codecs
import html
import os
import re
import select
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, write

pytestmark = pytest.mark.golden

MESSAGES = Path(__file__).parent / "golden" / "messages"
SLOW = ("input_limits", "run_limits", "long_searches")
MARKS = {name: [pytest.mark.slow] for name in SLOW} | {
    "help": [pytest.mark.skipif(sys.version_info >= (3, 13), reason="argparse lays out its help in another way")]
}
# Files that are too large to show, or that are not text. A case asks for one with `[made NAME]`.
MADE = {
    "binary.pl": lambda: b"\x7fELF\x02\x01\x00\x00\x00\x00\x03\x00",
    "broken_utf_8.pl": lambda: codecs.BOM_UTF8 + b"p(caf\xe9).\n",
    "control_character.pl": lambda: b"p(\x01).\n",
    "nine_megabytes.pl": lambda: b"p.\n" * 3_000_000,
    "many_tokens.pl": lambda: (b"a," * 40 + b"\n") * 25_001,
    "deep_brackets.pl": lambda: b"p(\n" * 5_001 + b"a" + b")\n" * 5_001 + b".\n",
    "deep_operators.pl": lambda: b"1 +\n" * 5_001 + b"1.\n",
    "long_number.pl": lambda: b"p(" + b"9" * 4_001 + b").\n",
    "many_errors.pl": lambda: b").\n" * 1_001,
    "many_clauses.pl": lambda: b"p.\n" * 990_000,
    "long_line.pl": lambda: b"p([" + b"item, " * 50 + b"two words, " + b"item, " * 50 + b"item]).\n",
}


def topics():
    names = sorted(path.stem for path in MESSAGES.glob("*.txt"))
    return [pytest.param(name, marks=MARKS.get(name, [])) for name in names]


@pytest.mark.parametrize("topic", topics())
def test_messages(topic, golden, command, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    introduction, *cases = split_before(r"\[case ", (MESSAGES / f"{topic}.txt").read_text(encoding="utf-8"))
    assert cases
    texts = []
    for number, case in enumerate(cases):
        folder = tmp_path / str(number)
        folder.mkdir()
        monkeypatch.chdir(folder)
        texts.append(replayed(case, command))
    golden(f"messages/{topic}.txt", introduction + "\n".join(texts))


def test_includes_past_the_limit(golden, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number in range(65):
        Path(f"part{number}.pl").write_text(f":- include(part{number + 1}).\n")
    golden("messages/nested_includes.out", command("part0.pl").stderr)


def test_an_interrupt(golden, tmp_path):
    os.mkfifo(tmp_path / "started")
    write(tmp_path, ":- chr_constraint c/0.\nc <=> tell(started), told, sleep(600).\n")
    with subprocess.Popen(
        [*COMMAND, "run", "prog.pl", "--query", "c", "--timeout", "600"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        started = os.open(tmp_path / "started", os.O_RDONLY | os.O_NONBLOCK)
        select.select([started, process.stderr], [], [])
        os.close(started)
        process.send_signal(signal.SIGINT)
        golden("messages/interrupt.out", f"{process.stderr.read()}[exit {process.wait()}]\n")


def test_the_words_on_the_html_page(golden, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        tmp_path, ":- chr_constraint c/1, m/1.\non @ c(0) <=> c(1).\noff @ c(1) <=> c(0).\nr @ m(X), m(_) <=> m(X).\n"
    )
    write(tmp_path, ":- chr_constraint c/1.\n:- use_module(absent).\nc(N) <=> N > 0 | M is N - 1, c(M).\n", "stops.pl")
    write(tmp_path, "p(a b).\n", "error.pl")
    page = command("check", ".", "--format", "html", "--jobs", 1, "--timeout", 600).stdout
    words = re.sub(r"<(style|script)\b.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    lines = [" ".join(line.split()) for line in html.unescape(words).splitlines()]
    golden("messages/html_page.out", "".join(f"{line}\n" for line in lines if line))


def split_before(start, text):
    return re.split(rf"^(?={start})", text, flags=re.MULTILINE)


def replayed(case, command):
    """Write the files of a case into the current folder, and return the case with what its commands print today."""
    text, *parts = split_before(r"\[file |\[made |\$ ", case)
    assert any(part.startswith("$ ") for part in parts), text
    for part in parts:
        line, _, rest = part.partition("\n")
        if line.startswith("$ "):
            text += f"{line}\n{printed_by(line, command)}"
            continue
        kind, name = line.strip("[]").split()
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(MADE[name]() if kind == "made" else rest.encode("utf-8"))
        text += part
    return text


def printed_by(line, command):
    """The line is `$ [NAME=VALUE ...] chr2devil WORD... [| tail -N]`."""
    line, _, tail = line.partition(" | tail -")
    settings, _, rest = line.removeprefix("$ ").partition("chr2devil")
    words = shlex.split(rest)
    if words[:1] in (["run"], ["check"]) and "--timeout" not in words:
        words += ["--timeout", "600"]  # so that only the limits on work apply
    with pytest.MonkeyPatch.context() as patch:
        for setting in settings.split():
            patch.setenv(*setting.split("="))
        found = command(*words)
    text = "".join(found.stdout.splitlines(keepends=True)[-int(tail) :]) if tail else found.stdout
    text = text.replace(Path.cwd().as_uri(), "file:///project")
    if found.stderr:
        text += f"[stderr]\n{found.stderr}"
    if found.returncode:
        text += f"[exit {found.returncode}]\n"
    return text
