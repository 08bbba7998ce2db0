"""What the stores in this process share: states numbered as they are found, each with a parent."""

from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Sequence

from essm_lang.search.job import Job
from essm_lang.search.marks import BACKWARD, END, FORWARD, NOBODY
from essm_lang.search.space import State
from essm_lang.search.store import Store


class LocalStore(Store):
    job: Job

    @abstractmethod
    def state(self, number: int) -> State: ...

    @abstractmethod
    def flags_of(self, number: int) -> int: ...

    @abstractmethod
    def parents_in(self, direction: int) -> Sequence[int]: ...

    @abstractmethod
    def last_event(self) -> tuple[int, int, int]:
        """The direction; then the states that met, or the faulty state and what faulted."""

    @abstractmethod
    def retrace(self) -> int:
        """Makes the forward parents a best way over the edges found, and returns its goal."""

    def trail(self, number: int, direction: int) -> list[State]:
        """From a known state to this one."""
        parents, states = self.parents_in(direction), []
        while number != NOBODY:
            states.append(self.state(number))
            number = parents[number]
        return states[::-1]

    def path(self) -> list[State]:
        mode = self.job.mode
        if mode.hinted:
            return self.trail(self.retrace(), FORWARD)
        direction, near, far = self.last_event()
        if mode.costs:
            return self.trail(far, FORWARD) + self.trail(far, BACKWARD)[-2::-1]
        is_end = mode.plain or self.flags_of(far) & END << 1 - direction
        rest = [self.state(far)] if is_end else self.trail(far, direction)[::-1]
        states = self.trail(near, direction) + rest
        return states if direction == FORWARD else states[::-1]

    def fault(self) -> tuple[Sequence[State], int]:
        direction, number, which = self.last_event()
        return self.trail(number, direction), which

    def levels(self) -> list[int]:
        """Of a plain search, in which parents never decrease."""
        parents, ends = self.parents_in(FORWARD), [0, len(self.job.seeds)]
        while ends[-1] < self.stored:
            ends.append(bisect_left(parents, ends[-1], ends[-1], self.stored))
        return [end - start for start, end in zip(ends, ends[1:], strict=False)]
