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
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((node) => node.textContent);
const isInView = (node) => {
  const [inner, outer] = [node, node.closest(".source")].map((found) => found.getBoundingClientRect());
  return outer.top <= inner.top && inner.bottom <= outer.bottom;
};
const isRed = (colour) => {
  const [red, green, blue] = (colour.match(/[0-9.]+/g) ?? [0, 0, 0]).map(Number);
  return red > green + 10 && Math.abs(green - blue) < 15;
};
const hasRed = (node) => ["color", "backgroundColor", "stroke", "fill", "textDecorationColor"].some(
  (name) => isRed(getComputedStyle(node)[name]));
const opened = all(".source mark").filter(isInView).map((node) => node.textContent);
document.querySelector('button[data-move="1"]')?.click();
document.body.dataset.probe = JSON.stringify({
  opened, step: all(".run li").findIndex((node) => node.classList.contains("current")),
  line: texts("tr.current th"), marked: texts("svg g.marked .name"), arcs: texts("svg path.marked").length,
  query: texts(".query"), fetched: performance.getEntriesByType("resource").length, injected: texts("img, u").length,
  boxes: texts("svg g"), folded: texts(".folded summary"), slice: texts(".slice mark"), idle: texts(".slice .idle"),
  index: texts("nav h1, nav a"), rows: texts("header .row"),
  red: all("article").filter((file) => [...file.querySelectorAll("*")].some(hasRed)).map((file) => file.id),
});
</script>"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(BROWSER is None and not os.environ.get("CI"), reason="Chromium is not installed"),
]


def probed(path, folder):
    """What the page shows after one click on "Next step"."""
    page = folder / "report.html"
    cli("check", path, "--format", "html", "-o", page, "--timeout", 600, cwd=folder)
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
    expected = {
        "step": 1,
        "line": ["5"],
        "marked": ["inherit"],
        "arcs": 1,
        "query": ["?- includes(a, b), includes(b, b)."],
        "fetched": 0,
        "injected": 0,
        "red": ["file1"],
    }
    page = probed(EXAMPLES / "includes.pl", tmp_path)
    assert {name: page[name] for name in expected} == expected


def test_a_large_program_is_opened_at_its_loop_with_the_rest_folded(tmp_path):
    stages = [f"a_long_name_that_all_the_rules_share_{at} @ s{at} <=> s{at + 1}.\n\n\n\n" for at in range(16)]
    declared = ", ".join([f"s{at}/0" for at in range(17)])
    text = f":- chr_constraint {declared}, c/1.\n{''.join(stages)}start @ s16 <=> c(-1).\n"
    text += "stop @ c(0) <=> true.\ndown @ c(N) <=> M is N - 1, c(M), writeln(done).\n% chr2devil: entry s0/0, c/1\n"
    page = probed(write(tmp_path, text), tmp_path)
    assert (page["opened"], page["slice"], page["idle"][-1]) == (["c(M)"], ["c(M)"], ", writeln(done).")
    assert ([box.split(",")[0] for box in page["boxes"]], page["marked"]) == (["start", "down", "stop"], ["down"])
    assert page["folded"] == ["Other rules: 16"]


def test_a_folder_has_its_loops_first_and_only_those_are_red(tmp_path):
    down = ":- chr_constraint c/1.\nc(0) <=> true.\nc(N) <=> M is N - 1, c(M).\n"
    write(tmp_path, ":- chr_constraint m/1.\nm(X), m(_) <=> m(X).\n", "src/a.pl")
    write(tmp_path, ":- chr_constraint c/1.\nc(Goal) <=> call(Goal).\n", "src/b.pl")
    write(tmp_path, ":- chr_constraint c/0.\nc <=> c.\n% chr2devil: allow-loop on purpose\n", "src/c.pl")
    write(tmp_path, "c <=> (.", "src/d.pl")
    write(tmp_path, down, "src/e.pl")
    page = probed("src", tmp_path)
    totals = "5 files: 2 loops, 1 unknown, 1 terminates, 1 with errors"
    assert page["index"] == [totals, *[f"src/{name}.pl" for name in "ecdba"]]
    assert (page["red"], "Stops c(N) if integer(N), N >= 0" in page["rows"]) == (["file1"], True)


def test_names_and_paths_stay_text(tmp_path):
    text = ":- chr_constraint c/1.\n'<u>\"' @ c('</script><img src=x>') <=> c('</script><img src=x>').\n"
    page = probed(write(tmp_path, text, "<u>.pl"), tmp_path)
    assert (page["injected"], page["marked"], page["query"]) == (0, ['<u>"'], ["?- c('</script><img src=x>')."])
