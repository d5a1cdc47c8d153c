"""What the tests share: writing programs, running the command, and asking plain SWI-Prolog."""

import os
import re
import subprocess
import sys
from pathlib import Path

import chr2devil
from chr2devil.errors import Source
from chr2devil.frontend.loader import load_source
from chr2devil.limits import Budget, Limits
from chr2devil.syntax.reader import Syntax, read_term

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
HEADER = ":- use_module(library(chr)).\n"
COMMAND = [sys.executable, "-m", "chr2devil"]


def term(text):
    return read_term(text, Syntax(), "test")


def far_budget(**limits):
    """The timeout is far off, so that only work limits apply."""
    return Budget(Limits(timeout=600, **limits))


def program_of(text):
    return load_source(Source("test.pl", HEADER + text), far_budget())


def write(folder, text, name="prog.pl"):
    """A file with the text, and the import of library(chr) unless the text has it."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text if "library(chr)" in text else HEADER + text, encoding="utf-8")
    return path


def checked(path, **options):
    """The JSON entry of one file that has no errors. The timeout is far off, so that only work limits apply."""
    [report] = chr2devil.check(path, **{"timeout": 600, **options})["files"]
    assert report["errors"] == []
    return report


def cli(*words, cwd=None, env=None, **options):
    return subprocess.run(
        [*COMMAND, *map(str, words)],
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env=os.environ | (env or {}),
        **options,
    )


def swipl(goal, *files, timeout=600):
    command = ["swipl", "-q", "-g", goal, "-t", "halt", *map(str, files)]
    env = os.environ | {"LC_ALL": "C.UTF-8"}
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=timeout, env=env, stdin=subprocess.DEVNULL
    )


def outlasts(path, query, inferences=200_000):
    """Whether a query, pasted after consulting the file, is still running after many inferences."""
    goal = f"with_output_to(string(_), call_with_inference_limit(({query}), {inferences}, Result)), print(Result)"
    return swipl(goal, path, timeout=120).stdout == "inference_limit_exceeded"


def blocks(language, text):
    """The code blocks of a page."""
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def with_the_command():
    """An environment in which `chr2devil` is the one under test."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
