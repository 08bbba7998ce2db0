"""Diagnostics as text, with the place underlined."""

from essm_lang.diagnostics import Diagnostic, Span
from essm_lang.views.terminal import Style, harmless, width

_AROUND = 70  # characters of a long line on each side of the place


def render(diagnostic: Diagnostic, style: Style, title: str | None = None) -> str:
    span, look = diagnostic.span, "yellow" if diagnostic.severity == "warning" else "red"
    place = harmless(f"{diagnostic.file}:{diagnostic.line}:{diagnostic.column}: ") if span else ""
    kind = style(f"{title or diagnostic.severity}:", look)
    lines = [f"{style(place, 'bold')}{kind} {harmless(diagnostic.message)}"]
    if span and span.end > 0:
        text, start, size = _excerpt(span)
        number = f"{span.line:5}"
        lines.append(f"{style(f'{number} |', 'dim')} {text}".rstrip())
        lines.append(
            f"{style(' ' * len(number) + ' |', 'dim')} {' ' * start}{style('^' * size, look)}"
        )
    if diagnostic.hint:
        lines.append(f"{style('hint:', 'cyan')} {harmless(diagnostic.hint)}")
    return "\n".join(lines)


def _excerpt(span: Span) -> tuple[str, int, int]:
    """The line with its tabs as spaces, and the columns that the span takes on a screen."""
    line, start = span.source.lines[span.line - 1], span.column - 1
    end = start + min(span.end - span.start, 2 * _AROUND)
    before, inside, after = line[:start], line[start:end], line[end:]
    before = f"...{before[-_AROUND:]}" if len(before) > _AROUND + 10 else before
    after = f"{after[:_AROUND]}..." if len(after) > _AROUND + 10 else after
    before, inside, after = (
        harmless(part).replace("\t", "    ") for part in (before, inside, after)
    )
    return before + inside + after, width(before), max(1, width(inside))
