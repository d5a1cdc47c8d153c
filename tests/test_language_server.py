"""`chr2devil lsp`, with a real client over its pipes."""

import asyncio
import os
import signal
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.lsp.client import LanguageClient
from support import COMMAND, HEADER, cli

pytestmark = pytest.mark.slow

COUNT = "count(0).\r\ncount(N) :- _ = '😀', M is N - 1, count(M).\r\n"
RULE = HEADER + ":- chr_constraint c/1.\nstop @ c(0) <=> true.\nburn @ c(N) <=> M is N - 1, c(M).\n"


class Editor:
    def __init__(self, client, path):
        self.client, self.uri, self.version, self.published = client, path.as_uri(), 0, asyncio.Queue()
        self.document = types.TextDocumentIdentifier(self.uri)
        client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: self.published.put_nowait(params))

    def type(self, text):
        self.version += 1
        if self.version == 1:
            item = types.TextDocumentItem(self.uri, "prolog", 1, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        else:
            document = types.VersionedTextDocumentIdentifier(version=self.version, uri=self.uri)
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    async def diagnostics(self, text):
        self.type(text)
        published = await self.published.get()
        assert published.version == self.version
        return list(published.diagnostics)

    async def hover(self, line, character):
        params = types.HoverParams(self.document, types.Position(line, character))
        found = await self.client.text_document_hover_async(params)
        return found and found.contents.value

    async def fixes(self, where):
        params = types.CodeActionParams(self.document, where, types.CodeActionContext([]))
        return await self.client.text_document_code_action_async(params)


@asynccontextmanager
async def editing(path, **options):
    client = LanguageClient("test", "1")
    editor = Editor(client, path)
    await client.start_io(*COMMAND, "lsp", "--timeout", "600", **options)
    try:
        await client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
        client.initialized(types.InitializedParams())
        async with asyncio.timeout(600):
            yield editor
    finally:
        if client._server.returncode is None:
            await client.shutdown_async(None)
            client.exit(None)
        await client.stop()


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
