"""The server's side of the Language Server Protocol, on standard input and output.

Each change to a document ends its analysis and starts another. The diagnostics go out with the verdict; hovers and
quick fixes wait for the fuller reports that follow it.
"""

import math

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from chr2devil.driver.checking import Options
from chr2devil.lsp.jobs import Job, Worker, ignore_local_modules
from chr2devil.lsp.positions import Positions
from chr2devil.report.editor import Level, Note, hover_text, notes
from chr2devil.report.results import FixReport
from chr2devil.version import __version__

_SEVERITIES = {
    Level.ERROR: types.DiagnosticSeverity.Error,
    Level.WARNING: types.DiagnosticSeverity.Warning,
    Level.INFORMATION: types.DiagnosticSeverity.Information,
}
_WITH_RULES = 2  # the number of the report that has them
_Changed = types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams


class _Server(LanguageServer):
    def __init__(self, options: Options) -> None:
        super().__init__("chr2devil", __version__, text_document_sync_kind=types.TextDocumentSyncKind.Full)
        self._options, self.jobs = options, dict[str, Job]()
        self._idle: Worker | None = None

    @property
    def positions(self) -> Positions:
        return Positions(self.workspace.position_codec)

    def analyse(self, uri: str) -> None:
        document = self.workspace.get_text_document(uri)
        version = document.version
        self.forget(uri)

        def on_verdict(report: FixReport) -> None:
            self.publish(uri, list(map(self.diagnostic, notes(report.checked))), version)
            self._idle = self._idle or Worker(self._options)  # only now, so that it takes no core from this verdict

        worker, self._idle = self._idle or Worker(self._options), None
        self.jobs[uri] = Job(document.path, document.source, worker, on_verdict)

    def forget(self, uri: str) -> None:
        if job := self.jobs.pop(uri, None):
            job.cancel()

    async def report(self, uri: str, count: float) -> FixReport | None:
        return await self.jobs[uri].report(count) if uri in self.jobs else None

    def publish(self, uri: str, diagnostics: list[types.Diagnostic], version: int | None) -> None:
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, diagnostics, version))

    def diagnostic(self, note: Note) -> types.Diagnostic:
        related = [
            types.DiagnosticRelatedInformation(self.positions.location(span), text) for span, text in note.related
        ]
        return types.Diagnostic(
            range=self.positions.range(note.span),
            message=note.message,
            severity=_SEVERITIES[note.level],
            code=note.code,
            source="chr2devil",
            related_information=related or None,
        )


def _changed(ls: _Server, params: _Changed) -> None:
    ls.analyse(params.text_document.uri)


def _saved(ls: _Server, params: types.DidSaveTextDocumentParams) -> None:
    """Another open document may load this one."""
    for uri, job in list(ls.jobs.items()):
        path = ls.workspace.get_text_document(params.text_document.uri).path
        if uri != params.text_document.uri and (job.latest is None or path in job.latest.checked.files):
            ls.analyse(uri)


def _closed(ls: _Server, params: types.DidCloseTextDocumentParams) -> None:
    ls.forget(params.text_document.uri)
    ls.publish(params.text_document.uri, [], None)


async def _hover(ls: _Server, params: types.HoverParams) -> types.Hover | None:
    report = await ls.report(params.text_document.uri, _WITH_RULES)
    if report is None or report.checked.source is None:
        return None
    text = hover_text(report.checked, ls.positions.offset(report.checked.source, params.position))
    return None if text is None else types.Hover(types.MarkupContent(types.MarkupKind.Markdown, text))


async def _quick_fixes(ls: _Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    uri, first = params.text_document.uri, await ls.report(params.text_document.uri, 1)
    loops = (
        [note for note in notes(first.checked) if note.related and note.code in ("loops", "suspect")] if first else []
    )
    lines = [range(span.line - 1, span.end_line) for note in loops for span, _ in note.related]
    is_near = any(found.start <= params.range.end.line and params.range.start.line < found.stop for found in lines)
    report = await ls.report(uri, math.inf) if is_near else None
    if report is None or report.checked.source is None:
        return []
    return [
        types.CodeAction(
            title=repair.title[:1].upper() + repair.title[1:],
            kind=types.CodeActionKind.QuickFix,
            diagnostics=list(map(ls.diagnostic, loops)),
            is_preferred=repair is report.repairs[0],
            edit=types.WorkspaceEdit(changes={uri: [ls.positions.edit(report.checked.source, repair.source)]}),
        )
        for repair in report.repairs
    ]


def serve(options: Options) -> None:
    ignore_local_modules()
    server = _Server(options)
    server.feature(types.TEXT_DOCUMENT_DID_OPEN)(lambda params: _changed(server, params))
    server.feature(types.TEXT_DOCUMENT_DID_CHANGE)(lambda params: _changed(server, params))
    server.feature(types.TEXT_DOCUMENT_DID_SAVE)(_saved)
    server.feature(types.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(types.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))(
        _quick_fixes
    )
    server.start_io()
