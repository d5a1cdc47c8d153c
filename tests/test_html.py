"""The HTML report, in headless Chromium."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest
from support import EXAMPLES, cli, write

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync"""
PROBE = """<script>
document.querySelector('button[data-move="1"]').click();
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
document.body.dataset.probe = JSON.stringify({
  step: [...document.querySelector(".run ol").children].findIndex((node) => node.classList.contains("current")),
  line: texts("tr.current th"), marked: texts("svg g.marked text"), arcs: texts("svg path.marked").length,
  query: texts(".query"), fetched: performance.getEntriesByType("resource").length, injected: texts("img, u").length,
});
</script>"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(BROWSER is None and not os.environ.get("CI"), reason="Chromium is not installed"),
]


def probed(path, folder):
    """What the page shows after one click on "Next step"."""
    page = folder / "report.html"
    cli("check", path, "--format", "html", "-o", page)
    page.write_text(page.read_text(encoding="utf-8").replace("</body>", PROBE + "</body>"), encoding="utf-8")
    command = [
        BROWSER,
        *FLAGS.split(),
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={folder / 'profile'}",
    ]
    shown = subprocess.run([*command, "--dump-dom", page.as_uri()], capture_output=True, encoding="utf-8", timeout=300)
    return json.loads(unescape(re.search(r'data-probe="([^"]*)"', shown.stdout)[1]))


def test_the_page_marks_the_loop_and_steps_through_it(tmp_path):
    assert probed(EXAMPLES / "includes.pl", tmp_path) == {
        "step": 1,
        "line": ["5"],
        "marked": ["inherit"],
        "arcs": 1,
        "query": ["?- includes(a, b), includes(b, b)."],
        "fetched": 0,
        "injected": 0,
    }


def test_names_and_paths_stay_text(tmp_path):
    text = ":- chr_constraint c/1.\n'<u>\"' @ c('</script><img src=x>') <=> c('</script><img src=x>').\n"
    page = probed(write(tmp_path, text, "<u>.pl"), tmp_path)
    assert (page["injected"], page["marked"], page["query"]) == (0, ['<u>"'], ["?- c('</script><img src=x>')."])
