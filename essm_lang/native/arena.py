"""The arrays and the table of a native search: how they are laid out, and how they grow."""

import ctypes
from array import array
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from essm_lang.core.layout import words
from essm_lang.native.jit import Program
from essm_lang.native.memory import Block
from essm_lang.native.records import Search, Worker
from essm_lang.search.job import Mode
from essm_lang.search.limits import MOST_STATES
from essm_lang.search.marks import REACHED
from essm_lang.search.space import Code

_FIRST_SLOTS = 2**12
_SMALL_TABLE = 2**22  # slots; a table below this grows fourfold
_FREE_DIRECT = 2**22  # bytes; a table with an entry for every possible state is worth this much
_LOAD = 0.6
_TIGHT_LOAD = 0.85  # when a larger table does not fit
_FIRST_ROOM = 2**13
_COUNTERS = ("count", "link_count", "joined", "edges", "goals", "dead_ends")


class Arena:
    def __init__(self, code: Code, mode: Mode, threads: int, entries: Mapping[str, int]) -> None:
        """`entries` names the kernels to compile, with the number of arguments of each."""
        self.mode, self.width = mode, 8 * words(code.bits)
        self._entries = {"refill": 3, **entries}
        self.kernels: dict[str, Callable[..., int]] = {}
        self.m = Search()
        self.address = ctypes.addressof(self.m)
        self.blocks: dict[str, Block] = {}
        self.link_bytes = self.width + 16 if mode.sharded else 24
        self.columns = {"states": self.width}  # with their bytes a state
        self.columns |= {} if mode.sharded else {"parents": 4}
        self.columns |= {} if mode.plain else {"flags": 1}
        self.columns |= {"first_link": 4, "stack": 4} if mode.hinted else {}
        sides = 2 if len(mode.directions) == 2 or mode.hinted else 1
        self.columns |= {"back_parents": 4, "paid": 8 * sides} if mode.costs else {}
        self.reserve("open", 16)
        self.reserve("open_runs", 3 * 8 * 4096)
        self.spare_bytes = 2**62
        self.table_bytes = self.table_room = 0
        self.workers = [Worker() for _ in range(threads)]
        self._buffers: list[dict[str, Block]] = [{} for _ in range(threads)]
        self.room = max(16, _FIRST_ROOM * 16 // max(16, self.width))
        self.use(code)
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def use(self, code: Code) -> None:
        self.code, self._program = code, Program(code, self.mode, list(self._entries))
        self.kernels |= {name: self._program.function(name, n) for name, n in self._entries.items()}
        self._make_buffers()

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

    def reserve(self, name: str, size: int) -> Block:
        if name not in self.blocks:
            self.blocks[name] = Block(size)
        block = self.blocks[name]
        block.reserve(size)
        self.point(name, block)
        return block

    def point(self, name: str, block: Block) -> None:
        setattr(self.m, name, block.address)

    def state(self, number: int) -> int:
        start = number * self.width
        return int.from_bytes(self.blocks["states"].read(start, start + self.width), "little")

    def seed(self, states: bytes, flags: bytes) -> None:
        self.grow(len(flags))
        self.blocks["states"].write(0, states)
        for name in self.columns.keys() & {"parents", "back_parents"}:
            self.blocks[name].write(0, b"\xff" * 4 * len(flags))
        if not self.mode.plain:
            self.blocks["flags"].write(0, flags)
        marked = [sum(bool(one & REACHED << side) for one in flags) for side in (0, 1)]
        self.blocks["open"].write(0, array("q", marked).tobytes())
        self.m.count = len(flags)
        self.refill(0)

    def column_sizes(self) -> dict[str, int]:
        """Of the columns that a checkpoint needs."""
        saved = [name for name in ("states", "parents", "flags") if name in self.columns]
        return {name: self.m.count * self.columns[name] for name in saved}

    def counters(self) -> dict[str, Any]:
        m = self.m
        event = [m.event_direction, m.event_first, m.event_second]
        opened = self.blocks["open"].view("q")[:2].tolist()
        return {name: getattr(m, name) for name in _COUNTERS} | {"event": event, "open": opened}

    def resume(self, counters: Mapping[str, Any]) -> None:
        m = self.m
        for name in _COUNTERS:
            setattr(m, name, counters[name])
        m.event_direction, m.event_first, m.event_second = counters["event"]
        self.blocks["open"].write(0, array("q", counters["open"]).tobytes())
        self.table_room = self.table_bytes = 0
        self.grow(1)

    def widen(self) -> None:
        """Doubles the room for outcomes."""
        self.room *= 2
        self._make_buffers()

    def _make_buffers(self) -> None:
        sizes = {"out": self.width, "spare": self.width, "costs": 8, "spare_costs": 8}
        sizes |= {"hashes": 8, "owners": 4, "kept": 8, "tallies": 8}
        if self.room * (self.width + 20) * len(self.workers) > self.spare_bytes:
            raise MemoryError
        for worker, buffers in zip(self.workers, self._buffers, strict=True):
            buffers |= {
                name: Block((self.room + 1024) * size, False) for name, size in sizes.items()
            }
            buffers["scratch"] = Block(8 * self.code.scratch, False)
            for name, block in buffers.items():
                setattr(worker, name, block.address)
            worker.room, worker.chunk = self.room, 1

    @property
    def bytes_a_state(self) -> int:
        """With its place in a queue, but without the table."""
        mode = self.mode
        return sum(self.columns.values()) + 4 * (not mode.plain) + 12 * (mode.costs or mode.hinted)

    def grow(self, need: int) -> None:
        """Makes room for `need` more states, links and entries, or raises `MemoryError`."""
        m, mode = self.m, self.mode
        wanted = m.count + need
        if max(wanted, m.link_count + need, m.entry_count + need) > MOST_STATES:
            raise MemoryError
        for name, size in self.columns.items():
            self.reserve(name, wanted * size)
        if wanted > self.table_room:
            self._grow_table(wanted)
        m.room = min(
            self.table_room, *(self.blocks[n].size // size for n, size in self.columns.items())
        )
        if mode.hinted:
            m.link_room = self.reserve("links", self.link_bytes * (m.link_count + need)).size
            m.link_room //= self.link_bytes
        if mode.costs:
            self.grow_queue(need)

    def grow_queue(self, need: int) -> None:
        self.m.entry_room = self.reserve("entries", 8 * (self.m.entry_count + need)).size // 8
        self.reserve("heap", 24 * (self.m.entry_room + 2))

    def _grow_table(self, wanted: int) -> None:
        m, slots = self.m, _FIRST_SLOTS
        while slots * _LOAD < wanted and slots < 2**32:
            slots *= 4 if slots < _SMALL_TABLE else 2
        direct_bytes = 4 + (2**self.code.bits // 8 if self.mode.plain else 4 * 2**self.code.bits)
        is_direct = self.code.bits <= 36 and direct_bytes <= max(_FREE_DIRECT, 16 * slots)
        is_direct = is_direct and direct_bytes - self.table_bytes < self.spare_bytes // 2
        size = direct_bytes if is_direct else 4 * slots
        if size - self.table_bytes > self.spare_bytes or size == self.table_bytes:
            self.table_room = int(self.table_bytes // 4 * _TIGHT_LOAD)
            if wanted > self.table_room:
                raise MemoryError
            return
        self.blocks.pop("table", None)  # the states themselves are enough to fill the new one
        self.reserve("table", size)
        self.spare_bytes -= size - self.table_bytes
        self.table_bytes, self.table_room = size, MOST_STATES if is_direct else int(slots * _LOAD)
        m.direct, m.mask, m.shift = is_direct, slots - 1, 65 - slots.bit_length()
        self.refill(0)

    def refill(self, first: int) -> None:
        count = self.m.count - first
        parts = 1 if self.m.direct or count < 2**16 else len(self.workers)
        ends = [first + count * part // parts for part in range(parts + 1)]
        self.together(
            self.kernels["refill"], [(self.address, *ends[at : at + 2]) for at in range(parts)]
        )
