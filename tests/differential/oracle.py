"""Plain SWI-Prolog, which shares no code with the product's engine. It consults real files and runs their directives.

with Oracle() as oracle:
    oracle.load(":- use_module(library(chr)). :- chr_constraint c/0. c <=> c.", "c", 0)
    oracle.run("c", 1000)  # "running"
"""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

MAIN = "main.pl"


class Crashed(Exception):
    """The process that held the program ended before it answered."""


def quoted(text):
    return "'" + str(text).replace("\\", "\\\\").replace("'", "\\'") + "'"


class Oracle:
    def __init__(self):
        self._folder, self._holds_program = tempfile.TemporaryDirectory(), False
        script = Path(__file__).with_suffix(".pl")
        self._process = subprocess.Popen(
            ["swipl", "-q", "-f", "none", "--no-packs", "-g", "oracle:main", "-t", "halt", str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="utf-8",
            env=os.environ | {"LC_ALL": "C.UTF-8"},
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()
        self._folder.cleanup()

    def _exchange(self, request):
        self._process.stdin.write(f"{request}.\n")
        self._process.stdin.flush()
        return json.loads(self._process.stdout.readline())

    def ask(self, request):
        """The answer to a request of `oracle.pl`."""
        answer = self._exchange(request)
        self._holds_program = answer != "gone"
        if not self._holds_program:
            raise Crashed(request)
        return answer

    def write(self, files):
        """Put these texts, by their names, in the place of the last program's. Gives the path of the main file."""
        folder = Path(self._folder.name).resolve() / "program"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        return folder / MAIN

    def consult(self, path):
        """Load a file into a process that has seen no other program."""
        if self._holds_program:
            self._exchange("done")
        self.ask(f"consult({quoted(path)})")

    def exists(self, name, arity):
        """Whether the top level can call this predicate."""
        return self.ask(f"exists({quoted(name)}/{arity})") == "yes"

    def load(self, text, name, arity):
        """Whether the text compiles, so that name/arity exists."""
        self.consult(self.write({MAIN: text}))
        return self.exists(name, arity)

    def assume_to_end(self, name, arity):
        """Make the program's own predicates of this name succeed at once."""
        self.ask(f"assume({quoted(name)}/{arity})")

    def definitions(self):
        """The rows of `definitions/1` in `inspection.pl`."""
        return self.ask("definitions")

    def reached(self, queries, inferences, calls):
        """The definitions that each query runs, and the one that each (module, name, arity) calls. Nothing lasts."""
        rows = ", ".join(f"[{quoted(module)}, {quoted(name)}, {arity}]" for module, name, arity in calls)
        return self.ask(f"apart(reached([{', '.join(map(quoted, queries))}], {inferences}, [{rows}]))")

    def run(self, query, inferences, all_answers=False, apart=False):
        """`succeeded`, `failed`, `error` or `running`. With `apart`, the query's side effects do not last."""
        request = f"query({quoted(query)}, {inferences}, {'all' if all_answers else 'first'})"
        return self.ask(f"apart({request})" if apart else request)
