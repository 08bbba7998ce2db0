"""One data file of a checkpoint: pieces of a store's columns, appended and checksummed."""

import os
import zlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol

_PIECE = 2**26  # bytes, so that loading needs little memory beyond the store's
_CHANGING = "flags"  # every other column only grows


class Damaged(Exception):
    pass


class Columns(Protocol):
    def column_sizes(self) -> Mapping[str, int]: ...
    def read_column(self, name: str, start: int, stop: int) -> bytes | memoryview: ...
    def write_column(self, name: str, start: int, data: bytes) -> None: ...


def _xor(a: bytes | memoryview, b: bytes | bytearray) -> bytes:
    return (int.from_bytes(a, "little") ^ int.from_bytes(b, "little")).to_bytes(len(a), "little")


class Journal:
    """A piece is `[column, its first byte there, its bytes in the file, their CRC-32]`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.pieces: list[list[Any]] = []
        self._saved: dict[str, int] = {}
        self._flags = bytearray()  # as the file has them

    def append(self, columns: Columns) -> None:
        """Adds what is new, but does not wait for the disk. If it fails, nothing has changed."""
        pieces, sizes, flags = [], columns.column_sizes(), self._flags
        handle = os.open(self.path, os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
        with open(handle, "wb") as file, ThreadPoolExecutor(1) as summer:
            file.truncate(file.seek(sum(piece[2] for piece in self.pieces)))
            for name, size in sizes.items():
                for start in range(
                    0 if name == _CHANGING else self._saved.get(name, 0), size, _PIECE
                ):
                    data = columns.read_column(name, start, min(size, start + _PIECE))
                    if name == _CHANGING:
                        if data == (old := bytes(flags[start : start + len(data)])):
                            continue
                        data = zlib.compress(_xor(data, old), 1)
                    checksum = summer.submit(zlib.crc32, data)
                    file.write(data)
                    pieces.append([name, start, len(data), checksum.result()])
        self.pieces = self.pieces + pieces
        self._saved = dict(sizes)
        if _CHANGING in sizes:
            self._flags = bytearray(columns.read_column(_CHANGING, 0, sizes[_CHANGING]))

    def flush(self) -> None:
        with open(self.path, "rb+") as file:
            os.fsync(file.fileno())

    def load(self, columns: Columns, pieces: list[list[Any]]) -> None:
        try:
            with open(self.path, "rb") as file:
                for name, start, size, checksum in pieces:
                    if len(data := file.read(size)) < size:
                        raise Damaged(f"`{self.path.name}` is cut short")
                    if zlib.crc32(data) != checksum:
                        raise Damaged(f"`{self.path.name}` fails its checksum")
                    if name == _CHANGING:
                        data = zlib.decompress(data)
                        data = _xor(data, self._flags[start : start + len(data)])
                        self._flags[start : start + len(data)] = data
                    columns.write_column(name, start, data)
                    self._saved[name] = start + len(data)
        except OSError as problem:
            raise Damaged(f"`{self.path.name}` cannot be read: {problem.strerror}") from None
        self.pieces = pieces
