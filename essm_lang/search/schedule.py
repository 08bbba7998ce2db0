"""Which front expands its next level."""

from essm_lang.search import marks
from essm_lang.search.job import Job
from essm_lang.search.store import Store

_ENDLESS = 2**62


class Schedule:
    """`ebfs` gives the fronts turns. `balanced` picks the one with the least work."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.current = -1
        self.level_end = 0  # how many states the current front has expanded when its turn is over

    def advance(self, store: Store) -> int:
        """Does one slice of work, of `store.quota` expansions, and returns why it stopped."""
        if self.job.mode.costs:
            return store.settle(store.quota)
        left = store.quota
        while left > 0:
            done, queued = store.front(self.current) if self.current >= 0 else (0, 0)
            if done >= min(self.level_end, queued):
                if not self._next_level(store):
                    return marks.EMPTY
                done = store.front(self.current)[0]
            if verdict := store.expand(self.current, min(left, self.level_end - done)):
                return verdict
            left -= max(store.front(self.current)[0] - done, store.turn_cost)
        return marks.PAUSED

    def _next_level(self, store: Store) -> bool:
        fronts = {number: store.front(number) for number in range(len(self.job.fronts))}
        work = {number: queued for number, (done, queued) in fronts.items() if done < queued}
        if not work:
            return False
        if self.job.algorithm == "balanced":
            self.current = min(work, key=work.__getitem__)
        else:
            self.current = min(work, key=lambda number: number == self.current)
        self.level_end = work[self.current] if len(work) > 1 else _ENDLESS  # an empty one stays so
        return True
