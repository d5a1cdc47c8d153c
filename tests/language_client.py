"""A real client of the language server, over its pipes."""

import asyncio
from contextlib import asynccontextmanager

from lsprotocol import types
from pygls.lsp.client import LanguageClient
from support import COMMAND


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
async def editing(path, command=COMMAND, **options):
    client = LanguageClient("test", "1")
    editor = Editor(client, path)
    await client.start_io(*command, "lsp", "--timeout", "600", **options)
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
