"""The store of the native engine. Python runs between slices of work, never for each state."""

import ctypes
from array import array
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from essm_lang.native.arena import Arena
from essm_lang.native.memory import Block
from essm_lang.search import marks
from essm_lang.search.job import Job
from essm_lang.search.local import LocalStore, Parents
from essm_lang.search.space import Code
from essm_lang.search.store import Census

WORTH_SHARING = 512  # waiting states; fewer are expanded before another thread could wake
_MOST_EFFORT = 16


class NativeStore(LocalStore):
    engine = "native"
    turn_cost = 64

    def __init__(self, compile_: Callable[[int], Code], job: Job, most: int, threads: int) -> None:
        self.job, self.most, mode = job, most, job.mode
        entries = {"settle": 3, "enqueue": 5} if mode.costs else {"expand": 2}
        entries |= {"begin_retrace": 1, "retrace": 2, "relink": 1} if mode.hinted else {}
        self.compile, self.effort = compile_, 1
        self.arena = arena = Arena(compile_(1), mode, 1 if mode.costs else threads, entries)
        self.kernels = arena.kernels
        self.calls = [(arena.address, ctypes.addressof(worker)) for worker in arena.workers]
        self.m = m = arena.m
        self.queues = [Block(0) for _ in job.fronts]
        self.heads = [0] * len(job.fronts)
        self.tails = [len(numbers) for _, numbers in job.fronts]
        self.is_started = False
        m.affordable, m.direction = most, job.fronts[0][0]
        arena.seed(b"".join(map(self._packed, job.seeds)), bytes(job.seeds.values()))
        for queue, (_, numbers) in zip(self.queues, job.fronts, strict=True):
            queue.write(0, array("I", numbers).tobytes())

    def _packed(self, state: Any) -> bytes:
        return int.to_bytes(state, self.arena.width, "little")

    def improve(self, seconds: float) -> None:
        if self.arena.code.can_improve and seconds > 2 * self.effort and self.effort < _MOST_EFFORT:
            self.effort *= 4
            if (code := self.compile(self.effort)) != self.arena.code:
                self.arena.use(code)

    def close(self) -> None:
        self.arena.close()

    @property
    def stored(self) -> int:
        return self.m.count

    @property
    def expanded(self) -> int:
        return self.m.expansions + sum(self.heads)

    def front(self, number: int) -> tuple[int, int]:
        return self.heads[number], self.m.count if self.job.mode.plain else self.tails[number]

    def allow(self, spare_bytes: int) -> None:
        self.arena.spare_bytes = spare_bytes
        self._budget()

    def _budget(self) -> None:
        more = max(0, self.arena.spare_bytes - 4 * 2**20) // self.arena.bytes_a_state
        self.m.affordable = min(self.most, self.m.count + more)

    def _until_done(self, attempt: Callable[[], int]) -> int:
        """Runs a kernel, giving it more memory whenever it asks."""
        arena = self.arena
        try:
            while (stop := attempt()) in (marks.GROW, marks.NO_ROOM):
                before = arena.spare_bytes
                if stop == marks.GROW:
                    arena.grow(self.m.need)
                else:
                    arena.widen()
                if taken := before - arena.spare_bytes:
                    spare = (self.m.affordable - self.m.count) * arena.bytes_a_state
                    if self.m.affordable < self.most:
                        arena.spare_bytes = spare - taken
                    self._budget()
        except MemoryError:
            return marks.NO_MEMORY
        return marks.NO_MEMORY if stop == marks.FULL and self.m.count < self.most else stop

    def expand(self, number: int, count: int) -> int:
        m, queue = self.m, self.queues[number]
        m.direction, m.end = self.job.fronts[number][0], self.heads[number] + count

        def attempt() -> int:
            m.head, m.tail = self.front(number)
            if not self.job.mode.plain:
                queue.reserve(4 * (m.tail + m.need))
                self.arena.point("queue", queue)
                m.queue_room = queue.size // 4
            m.claimed, m.visible, m.stop = m.head, m.tail, marks.PAUSED
            is_slow = self.quota < WORTH_SHARING and self.expanded > 0
            is_wide = min(m.tail, m.end) - m.head >= (2 if is_slow else WORTH_SHARING)
            m.threads = len(self.calls) if is_wide else 1
            m.longest_chunk = max(1, self.quota // (8 * m.threads))
            self.arena.together(self.kernels["expand"], self.calls[: m.threads])
            self.heads[number], self.tails[number] = m.head, m.tail
            return m.stop

        return self._until_done(attempt)

    def settle(self, count: int) -> int:
        for direction, numbers in () if self.is_started else self.job.fronts:
            self.arena.grow_queue(len(numbers))
            for number in numbers:
                if stop := self.kernels["enqueue"](*self.calls[0], number, direction, 0):
                    return stop
        self.is_started = True
        end = self.m.expansions + count
        stop = self._until_done(
            lambda: self.kernels["settle"](*self.calls[0], end - self.m.expansions)
        )
        if stop == marks.JOINED and self.job.mode.hinted:
            return self._retrace()  # now, while an overflow can still hand over to Python
        return stop

    def _retrace(self) -> int:
        self.m.entry_count = self.m.stop = 0
        self.arena.grow_queue(self.m.count)
        self.kernels["begin_retrace"](self.arena.address)
        while (stop := self.kernels["retrace"](*self.calls[0])) == marks.GROW:
            self.arena.grow_queue(self.m.need)
        return stop

    def retrace(self) -> tuple[int, Parents]:
        if not self.job.mode.costs:
            self._retrace()
        return self.m.event_first, self.arena.blocks["stack"].view("I")

    def state(self, number: int) -> int:
        return self.arena.state(number)

    def flags_of(self, number: int) -> int:
        return self.arena.blocks["flags"].read(number, number + 1)[0]

    def parents_in(self, direction: int) -> Sequence[int]:
        name = "back_parents" if direction and self.job.mode.costs else "parents"
        parents: Sequence[int] = self.arena.blocks[name].view("I")
        return parents

    def last_event(self) -> tuple[int, int, int]:
        return self.m.event_direction, self.m.event_first, self.m.event_second

    def census(self) -> Census:
        return Census(self.m.edges, self.m.goals, self.m.dead_ends, self.levels())

    def column_sizes(self) -> dict[str, int]:
        sizes = self.arena.column_sizes()
        if not self.job.mode.plain:
            sizes |= {f"queue{front}": 4 * tail for front, tail in enumerate(self.tails)}
        return sizes | ({"links": 8 * self.m.link_count} if self.job.mode.hinted else {})

    def _block(self, name: str) -> Block:
        return self.queues[int(name[5:])] if name.startswith("queue") else self.arena.blocks[name]

    def read_column(self, name: str, start: int, stop: int) -> bytes | memoryview:
        block = self._block(name)
        if name == "links":  # the first of each three words
            return bytes(block.view("q")[3 * start // 8 : 3 * stop // 8 : 3])
        view: memoryview = block.view()[start:stop]
        return view

    def write_column(self, name: str, start: int, data: bytes) -> None:
        block = self._block(name)
        if name == "links":
            block.reserve(3 * (stop := start + len(data)))
            block.view("q")[3 * start // 8 : 3 * stop // 8 : 3] = memoryview(data).cast("q")
        else:
            block.write(start, data)

    def counters(self) -> dict[str, Any]:
        return self.arena.counters() | {"heads": list(self.heads), "tails": list(self.tails)}

    def resume(self, counters: Mapping[str, Any]) -> None:
        self.arena.resume(counters)
        self.heads, self.tails = list(counters["heads"]), list(counters["tails"])
        if self.job.mode.hinted:
            self.kernels["relink"](self.arena.address)
