"""Results go to standard output; errors, warnings and progress go to standard error."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

from essm_lang.diagnostics import Diagnostic
from essm_lang.views import messages
from essm_lang.views.results import diagnostic_to_json
from essm_lang.views.terminal import Style

_QUIET = 0.5  # seconds before progress appears
_REFRESH = 0.1


class Output:
    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.style, self.error_style = Style(sys.stdout), Style(sys.stderr)
        self.warnings: list[Diagnostic] = []
        self._progress_at = 0.0

    def lines(self, lines: Iterable[str], stream: TextIO | None = None) -> None:
        stream = stream or sys.stdout
        self.clear_progress()
        with _closed_pipe_is_no_error(stream):
            stream.writelines(f"{line}\n" for line in lines)
            stream.flush()

    def json(self, result: Mapping[str, Any]) -> None:
        warnings = list(map(diagnostic_to_json, self.warnings))
        self.lines([json.dumps({**result, "warnings": warnings})])

    def diagnostic(self, diagnostic: Diagnostic, title: str | None = None) -> None:
        self.lines([messages.render(diagnostic, self.error_style, title)], sys.stderr)

    def warn(self, warnings: Iterable[Diagnostic]) -> None:
        for warning in warnings:
            self.warnings.append(warning)
            self.diagnostic(warning)

    def errors(self, errors: Iterable[Diagnostic]) -> None:
        errors = list(errors)
        for one in errors:
            self.diagnostic(one)
        if self.as_json:
            self.json({"status": "error", "errors": list(map(diagnostic_to_json, errors))})

    def progress(self, stored: int, expanded: int, seconds: float) -> None:
        is_due = seconds > _QUIET and abs(seconds - self._progress_at) > _REFRESH
        if self.error_style.is_terminal and is_due:
            self._progress_at = seconds
            counts = f"{stored:,} stored, {expanded:,} expanded, {stored / seconds:,.0f} a second"
            sys.stderr.write(f"\r{f'{seconds:.0f} s: {counts}':<72}")
            sys.stderr.flush()

    def clear_progress(self) -> None:
        if self._progress_at:
            self._progress_at = 0.0
            sys.stderr.write(f"\r{'':<78}\r")
            sys.stderr.flush()


@contextmanager
def _closed_pipe_is_no_error(stream: TextIO) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
