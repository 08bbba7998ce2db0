"""Where each cell of the state lies in one packed integer."""

from collections.abc import Iterable, Mapping, Sequence

from essm_lang.core.nodes import Array


def width(array: Array) -> int:
    """Bits in one cell, which holds its value less `lo`. So the blank state packs to 0."""
    return (array.hi - array.lo).bit_length()


def words(bits: int) -> int:
    return max(1, -(-bits // 64))


class Layout:
    """Arrays follow each other from the lowest bit with no gaps, so a cell may straddle words."""

    def __init__(self, arrays: Iterable[Array]) -> None:
        self.starts: dict[Array, int] = {}
        self.bits = 0
        for array in arrays:
            self.starts[array] = self.bits
            self.bits += width(array) * array.size
        self.words = words(self.bits)

    def offset(self, array: Array, index: int) -> int:
        return self.starts[array] + index * width(array)

    def pack(self, cells: Mapping[Array, Sequence[int]]) -> int:
        state = 0
        for array, values in cells.items():
            start, bits = self.starts[array], width(array)
            for index, value in enumerate(values):
                state |= value - array.lo << start + index * bits
        return state

    def unpack(self, state: int) -> dict[Array, list[int]]:
        cells = {}
        for array, start in self.starts.items():
            bits, rest = width(array), state >> start
            mask = (1 << bits) - 1
            cells[array] = [(rest >> i * bits & mask) + array.lo for i in range(array.size)]
        return cells
