"""Text to logical lines of tokens. A line goes on while a bracket is open."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from essm_lang.diagnostics import Diagnostic, Source, Span

MAX_NESTING = 100

RESERVED = frozenset(
    {"true", "false", "True", "False", "and", "or", "not", "in", "implies", "if", "elif", "else"}
    | {"for", "let", "var", "require", "choose", "pass", "array", "set", "list", "of"}
)
DECLARATIONS = (
    *("problem", "param", "const", "type", "enum", "record", "var", "def", "constraint"),
    *("invariant", "initial", "goal", "heuristic", "forward", "backward", "known"),
)

_TOKEN = re.compile(
    r"""[ \t]*(?:
      (?P<comment>\#[^\n]*|```[^\n]*)
    | (?P<NEWLINE>\n|\Z)
    | (?P<NUMBER>[0-9]\w*(?:\.[0-9]+)?)
    | (?P<NAME>[^\W\d][\w\u0300-\u036f\u0483-\u1dff\u3099\u309a\xb7]*)
    | (?P<STRING>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[“„][^“”"\n]*[”“"]|‘[^’\n]*’)
    | (?P<symbol>===|!==|\.\.\.|\.\.|//=|\*\*=|//|\*\*|&&|\|\||<>|<<|>>|=>|->|/\*|\+\+
        |[-+*/%|&^<>=!:−–]=|.)
    )""",
    re.VERBOSE,
)
_INDENT = re.compile(r"[ \t]*")
_DECLARATION = re.compile(rf"\n([ \t]*)(?:{'|'.join(DECLARATIONS)})\b")
_DASHES = str.maketrans(dict.fromkeys("−–‐‑", "-"))
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    kind: str  # NAME, NUMBER, STRING, NEWLINE, INDENT or DEDENT; for any other, its text
    text: str
    start: int
    end: int


class Line(NamedTuple):
    indent: str
    tokens: list[Token]  # the last is a NEWLINE
    error: Diagnostic | None


def lines(source: Source) -> Iterator[Line]:
    position, margin = 0, None
    while position < len(source.text):
        line, position = _line(source, position, margin)
        if len(line.tokens) > 1:
            margin = line.indent if margin is None else margin
            yield line


def _line(source: Source, start: int, margin: str | None) -> tuple[Line, int]:
    text = source.text
    indent = (_INDENT.match(text, start) or [""])[0]
    tokens: list[Token] = []
    opened: list[Token] = []
    for found in _TOKEN.finditer(text, start):
        kind = found.lastgroup or ""
        if kind == "comment" or (kind == "NEWLINE" and opened and found[kind]):
            continue
        word = found[kind]
        token = Token(kind, word, *found.span(kind))
        if kind == "NEWLINE":
            break
        if kind == "symbol" or word in RESERVED:
            token = token._replace(kind=word if word.isascii() else word.translate(_DASHES))
        tokens.append(token)
        if word in _CLOSERS:
            opened.append(token)
            if len(opened) > MAX_NESTING:
                break
        elif word in ")]}" and opened:
            if _CLOSERS[opened[-1].text] != word:
                break
            opened.pop()
    last = tokens[-1].end if tokens else start
    tokens.append(Token("NEWLINE", "", last, last + 1))
    if not opened:
        return Line(indent, tokens, None), max(token.end, start + 1)
    problem = _bracket_error(source, opened, token)
    resume = _next_declaration(text, opened[-1].end, indent if margin is None else margin)
    return Line(indent, tokens, problem), resume


def _bracket_error(source: Source, opened: list[Token], met: Token) -> Diagnostic:
    bracket = opened[-1]
    span = Span(source, bracket.start, bracket.end)
    if len(opened) > MAX_NESTING:
        return Diagnostic(f"brackets are nested deeper than the limit of {MAX_NESTING}", span)
    hint = f"add the `{_CLOSERS[bracket.text]}`"
    if met.kind != "NEWLINE":
        line, column = source.position(met.start)
        hint = f"the `{met.text}` at line {line}, column {column} does not match it"
    return Diagnostic(f"this `{bracket.text}` is never closed", span, hint)


def _next_declaration(text: str, start: int, margin: str) -> int:
    for found in _DECLARATION.finditer(text, start):
        if found[1] == margin:
            return found.start() + 1
    return len(text)
