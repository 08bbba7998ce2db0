"""The Language Server Protocol over `editor.document`."""

import asyncio
from bisect import bisect_left
from functools import lru_cache
from importlib.metadata import version

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer

from essm_lang.diagnostics import Diagnostic, Span
from essm_lang.editor.document import Document, header
from essm_lang.syntax import reading

server = LanguageServer("essm", version("essm-lang"))

_PAUSE = 0.15  # seconds without a keystroke before the text is checked
_ITEMS = {
    "keyword": "Keyword", "def": "Function", "field": "Field", "member": "EnumMember",
    "const": "Constant", "param": "Constant", "type": "Class", "enum": "Enum", "record": "Struct",
}  # fmt: skip
_SYMBOLS = {
    "problem": "Module", "param": "Constant", "const": "Constant", "type": "Class", "enum": "Enum",
    "record": "Struct", "var": "Variable", "def": "Function", "known": "Object",
    "forward": "Method", "backward": "Method", "inverse": "Method",
}  # fmt: skip
_analysed = lru_cache(maxsize=8)(Document)


class _View:
    """Maps the editor's positions to offsets in the compiler's text, which has been tidied."""

    def __init__(self, uri: str) -> None:
        self.file = server.workspace.get_text_document(uri)
        self.lines = self.file.source.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        self.document = _analysed(self.file.source, self.file.filename or "model")

    def _tidy_length(self, line: int, count: int) -> int:
        return len(reading.from_text(self.lines[line][:count], "").text)

    def offset(self, position: lsp.Position) -> int:
        starts = self.document.source.line_starts
        line = min(position.line, len(starts) - 1, len(self.lines) - 1)
        text, units = self.lines[line], self.file.position_codec.client_num_units
        count = bisect_left(range(len(text)), position.character, key=lambda n: units(text[:n]))
        return starts[line] + self._tidy_length(line, count)

    def _position(self, offset: int) -> lsp.Position:
        number, column = self.document.source.position(offset)
        text = self.lines[line := min(number, len(self.lines)) - 1]
        count = bisect_left(range(len(text)), column, key=lambda n: self._tidy_length(line, n + 1))
        return lsp.Position(line, self.file.position_codec.client_num_units(text[:count]))

    def range(self, span: Span | None) -> lsp.Range:
        return lsp.Range(*map(self._position, (span.start, span.end) if span else (0, 0)))

    def diagnostic(self, found: Diagnostic) -> lsp.Diagnostic:
        severity = lsp.DiagnosticSeverity[found.severity.title()]
        message = found.message + f"\nhint: {found.hint}" * bool(found.hint)
        return lsp.Diagnostic(self.range(found.span), message, severity, source="essm")


@server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
def _opened(params: lsp.DidOpenTextDocumentParams) -> None:
    _publish(params.text_document.uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
async def _changed(params: lsp.DidChangeTextDocumentParams) -> None:
    await asyncio.sleep(_PAUSE)
    uri = params.text_document.uri
    if server.workspace.get_text_document(uri).version == params.text_document.version:
        _publish(uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: lsp.DidCloseTextDocumentParams) -> None:
    server.text_document_publish_diagnostics(
        lsp.PublishDiagnosticsParams(params.text_document.uri, [])
    )


def _publish(uri: str) -> None:
    view = _View(uri)
    found = list(map(view.diagnostic, view.document.diagnostics))
    server.text_document_publish_diagnostics(
        lsp.PublishDiagnosticsParams(uri, found, view.file.version)
    )


@server.feature(lsp.TEXT_DOCUMENT_HOVER)
def _hover(params: lsp.HoverParams) -> lsp.Hover | None:
    view = _View(params.text_document.uri)
    if not (found := view.document.look_up(view.offset(params.position))):
        return None
    text = lsp.MarkupContent(lsp.MarkupKind.Markdown, f"```essm\n{found[2]}\n```")
    return lsp.Hover(text, view.range(found[0]))


@server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def _definition(params: lsp.DefinitionParams) -> lsp.Location | None:
    view = _View(params.text_document.uri)
    found = view.document.look_up(view.offset(params.position))
    return lsp.Location(params.text_document.uri, view.range(found[1])) if found else None


@server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["."]))
def _completion(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    view = _View(params.text_document.uri)
    return [
        lsp.CompletionItem(
            word, kind=lsp.CompletionItemKind[_ITEMS.get(kind, "Variable")], detail=about
        )
        for word, (kind, about) in view.document.completions(view.offset(params.position)).items()
    ]


@server.feature(lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def _outline(params: lsp.DocumentSymbolParams) -> list[lsp.DocumentSymbol]:
    view = _View(params.text_document.uri)
    return [
        lsp.DocumentSymbol(
            name=one.name.text,
            kind=lsp.SymbolKind[_SYMBOLS.get(one.kind, "Boolean")],
            range=view.range(one.span),
            selection_range=view.range(one.name.span),
            detail=header(one),
        )
        for one in view.document.declarations
        if one.kind != "unknown"
    ]
