"""The threads of a native search, and their buffers."""

import ctypes
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from essm_lang.native.memory import Block
from essm_lang.native.records import Worker

_FIRST_ROOM = 2**13


class Crew:
    def __init__(self, threads: int, width: int) -> None:
        self.workers = [Worker() for _ in range(threads)]
        self.addresses = list(map(ctypes.addressof, self.workers))
        self.width = width
        self.room = max(16, _FIRST_ROOM * 16 // max(16, width))  # outcomes in a buffer
        self._buffers: list[dict[str, Block]] = [{} for _ in range(threads)]
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()

    def together(self, function: Callable[..., int], calls: Sequence[Sequence[int]]) -> None:
        """Makes the calls at once, one a thread."""
        others = [self._pool.submit(function, *call) for call in calls[1:] if self._pool]
        try:
            function(*calls[0])
        finally:
            for other in others:
                other.result()

    def equip(self, scratch: int, spare_bytes: int) -> None:
        """Gives each worker new buffers, with this many words of scratch memory."""
        sizes = {"out": self.width, "spare": self.width, "costs": 8, "spare_costs": 8}
        sizes |= {"hashes": 8, "owners": 4, "kept": 8, "tallies": 8}
        if self.room * (self.width + 20) * len(self.workers) > spare_bytes:
            raise MemoryError
        for worker, buffers in zip(self.workers, self._buffers, strict=True):
            buffers |= {
                name: Block((self.room + 1024) * size, False) for name, size in sizes.items()
            }
            buffers["scratch"] = Block(8 * scratch, False)
            for name, block in buffers.items():
                setattr(worker, name, block.address)
            worker.room, worker.chunk = self.room, 1
