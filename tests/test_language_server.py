"""`chr2devil lsp`, with a real client over its pipes."""

import asyncio
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from language_client import editing
from lsprotocol import types
from support import HEADER, cli

pytestmark = pytest.mark.slow

COUNT = "count(0).\r\ncount(N) :- _ = '😀', M is N - 1, count(M).\r\n"
RULE = HEADER + ":- chr_constraint c/1.\nstop @ c(0) <=> true.\nburn @ c(N) <=> M is N - 1, c(M).\n"


def span(line, start, end):
    return types.Range(types.Position(line, start), types.Position(line, end))


def test_a_loop_is_an_error_at_its_goal_with_a_quick_fix(tmp_path):
    async def session():
        async with editing(tmp_path / "unsaved.pl") as editor:
            [loop] = await editor.diagnostics(COUNT)
            assert (loop.severity, loop.range) == (types.DiagnosticSeverity.Error, span(1, 34, 42))
            assert loop.related_information[0].message.startswith("?- count(")
            assert not await editor.fixes(span(2, 0, 0))
            fix = (await editor.fixes(loop.range))[0]
            assert (fix.kind, list(fix.edit.changes[editor.uri])) == (
                "quickfix",
                [types.TextEdit(span(1, 12, 12), "N > 0, ")],
            )
            assert await editor.diagnostics(COUNT.replace("_ =", "N > 0, _ =")) == []

    asyncio.run(session())


def test_a_hover_shows_a_rule_and_an_entry(tmp_path):
    async def session():
        async with editing(tmp_path / "unsaved.pl") as editor:
            await editor.diagnostics(RULE)
            assert "Rule `burn`: diverges" in await editor.hover(3, 1)
            assert "c(N) if integer(N), N >= 0" in await editor.hover(1, 18)
            assert await editor.hover(0, 0) is None

    asyncio.run(session())


def test_only_the_latest_text_counts_however_broken_it_is(tmp_path):
    (tmp_path / "help.pl").write_text("spin :- spin.\n")

    async def session():
        async with editing(tmp_path / "unsaved.pl") as editor:
            [error] = await editor.diagnostics("count(0).\ncount(N :- ")
            assert (error.severity, error.range.start.line) == (types.DiagnosticSeverity.Error, 1)
            [loop] = await editor.diagnostics(":- ensure_loaded(help).\ngo :- spin.\n")
            assert (tmp_path / "help.pl").as_uri() in [found.location.uri for found in loop.related_information]
            editor.type(RULE)
            assert await editor.diagnostics("done.\n") == []

    asyncio.run(session())


def test_a_strangers_file_has_no_side_effect(tmp_path):
    marker = tmp_path / "marker"

    async def session():
        async with editing(tmp_path / "unsaved.pl") as editor:
            touch = f"open('{marker}', write, S), close(S)"
            await editor.diagnostics(f":- {touch}.\ngo :- {touch}, go.\n")
            await editor.fixes(span(1, 0, 0))

    asyncio.run(session())
    assert not marker.exists()


def test_a_strangers_python_files_are_not_imported(tmp_path):
    """An editor starts the server in the project's folder, which Python would search first."""
    for name in ("z3", "multiprocessing", "lark"):
        (tmp_path / f"{name}.py").write_text("open('marker', 'w').close()\n")
    installed = str(Path(sys.executable).with_name("chr2devil"))

    async def session():
        async with editing(tmp_path / "unsaved.pl", [installed], cwd=tmp_path) as editor:
            assert len(await editor.diagnostics(RULE)) == 1

    asyncio.run(session())
    assert not (tmp_path / "marker").exists()


def test_places_are_right_whatever_comes_before_them(tmp_path):
    async def session():
        async with editing(tmp_path / "unsaved.pl") as editor:
            for text, where in [
                ("\ufeffspin :- spin.", span(0, 9, 13)),
                ("% \u2028 \x0c \x85\r\nspin :- _ = 'e\u0301\U0001f600\u4e2d', spin.", span(1, 21, 25)),
            ]:
                assert where in [found.range for found in await editor.diagnostics(text)]

    asyncio.run(session())


def test_an_undecided_verdict_is_a_note_at_the_goal_in_the_way(tmp_path):
    async def session():
        async with editing(tmp_path / "unsaved.pl") as editor:
            [note] = await editor.diagnostics("go(Goal) :- nl, call(Goal).\n")
            assert (note.severity, note.range) == (types.DiagnosticSeverity.Information, span(0, 16, 26))

    asyncio.run(session())


def marked_processes(mark):
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            found += [environment] if mark.encode() in environment.read_bytes() else []
    return found


def test_nothing_outlives_a_server_that_is_killed(tmp_path):
    mark = str(tmp_path)

    async def session():
        async with editing(tmp_path / "unsaved.pl", env=os.environ | {"MARK": mark}) as editor:
            await editor.diagnostics(RULE)
            assert len(marked_processes(mark)) > 1
            editor.client._server.send_signal(signal.SIGKILL)
            await editor.client._server.wait()
            while marked_processes(mark):
                await asyncio.sleep(0.1)

    asyncio.run(session())


def test_a_misspelt_command_is_not_taken_for_a_file():
    done = cli("chek", "prog.pl")
    assert (done.returncode, "did you mean `check`?" in done.stderr) == (2, True)
