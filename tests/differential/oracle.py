"""Plain SWI-Prolog, which shares no code with the product's engine."""

import subprocess
import tempfile
from pathlib import Path


class Oracle:
    def __init__(self):
        self.folder = tempfile.TemporaryDirectory()
        command = ["swipl", "-q", "-g", "main", "-t", "halt", str(Path(__file__).with_suffix(".pl"))]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )
        self.loaded = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        self.folder.cleanup()

    def _ask(self, request):
        self.process.stdin.write(f"{request}.\n")
        self.process.stdin.flush()
        # What the `prompt` of standard input writes comes before the answer.
        return self.process.stdout.readline().split()[-1]

    def load(self, text, name, arity):
        """Whether the text compiles, so that name/arity exists."""
        self.loaded += 1
        path = Path(self.folder.name) / f"program{self.loaded}.pl"
        path.write_text(text)
        return self._ask(f"load('{path}', {name}/{arity})") == "loaded"

    def run(self, query, inferences, all_answers=False):
        """`succeeded`, `failed`, `error` or `running`."""
        text = query.replace("\\", "\\\\").replace('"', '\\"')
        return self._ask(f'query("{text}", {inferences}, {"all" if all_answers else "first"})')
