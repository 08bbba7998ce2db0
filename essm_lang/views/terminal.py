"""Colour, widths and safe text for a terminal."""

import os
import unicodedata
from typing import TextIO

_CODES = {"bold": 1, "dim": 2, "red": "1;31", "green": "1;32", "yellow": "1;33", "cyan": 36}


class Style:
    def __init__(self, stream: TextIO | None = None) -> None:
        self.is_terminal = bool(stream and stream.isatty())
        plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
        self.has_colour = self.is_terminal and not plain

    def __call__(self, text: str, look: str) -> str:
        return f"\x1b[{_CODES[look]}m{text}\x1b[0m" if self.has_colour and text else text


def width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (char for char in text if unicodedata.category(char) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)


def pad(text: str, size: int, right: bool = False) -> str:
    spaces = " " * (size - width(text))
    return spaces + text if right else text + spaces


def harmless(text: str) -> str:
    """A file's control characters must not reach the terminal."""
    if text.isprintable():
        return text
    return "".join("?" if unicodedata.category(c) == "Cc" and c not in "\t\n" else c for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def table(rows: list[list[str]], left: int = 1) -> list[str]:
    """The first `left` columns are text, and the others numbers."""
    sizes = [max(width(cell) for cell in column) for column in zip(*rows, strict=True)]
    return [
        "  ".join(pad(cell, sizes[at], at >= left) for at, cell in enumerate(row)).rstrip()
        for row in rows
    ]
