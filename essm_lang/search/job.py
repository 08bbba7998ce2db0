"""From an algorithm and K to a job: where to start, what to track, what can be claimed."""

from collections.abc import Sequence
from typing import Any

from attrs import frozen

from essm_lang.diagnostics import Fault
from essm_lang.search.marks import (
    BACKWARD,
    END,
    FORWARD,
    GOAL,
    HEURISTIC,
    INITIAL,
    INVARIANT,
    QUEUED,
    REACHED,
)
from essm_lang.search.space import Known, Space, State

ALGORITHMS = ("ebfs", "balanced", "bfs", "ucs", "eucs", "astar")
BY_COST = ("ucs", "eucs", "astar")
USES_KNOWN = ("ebfs", "balanced", "eucs")


class SeedFault(Exception):
    """A predicate faults on a known state: the arguments are the state and the predicate."""


@frozen
class Mode:
    """What a store must do for each state. The native engine compiles one search for each mode."""

    directions: tuple[int, ...]
    tests: tuple[int, ...]  # the formulas to work out for each state
    explore: bool = False
    plain: bool = False  # one forward front from the initial states: no flags, queue or marks
    hinted: bool = False  # marks travel, backward edges are kept, and the path is found at the end
    costs: bool = False
    proofs: tuple[int, ...] = ()  # the directions whose closing proves that there is no solution
    sharded: bool = False

    @property
    def sides(self) -> int:
        """The bits that a table needs for a state, if it can do without the state's number."""
        return 1 if self.plain else 0 if self.hinted or self.costs or self.sharded else 2

    @property
    def selects(self) -> bool:
        """Whether it ends when a state at the far end is selected, as uniform-cost search does."""
        return self.costs and not self.hinted and len(self.directions) < 2


@frozen
class Job:
    algorithm: str
    mode: Mode
    seeds: dict[State, int]  # K in order, with the flags of each state
    fronts: Sequence[tuple[int, Sequence[int]]]  # a direction, and the seeds that start in it
    names: dict[State, str | None]
    optimal: bool
    covers_initial: bool


def exploration(space: Space) -> Job:
    [initial] = space.known(["initial"])
    tests = tuple(which for which in (INVARIANT, GOAL) if which in space.formulas)
    mode = Mode((FORWARD,), tests, explore=True, plain=True)
    seeds = dict.fromkeys(initial.states, 0)
    return Job("explore", mode, seeds, [(FORWARD, range(len(seeds)))], {}, False, True)


def plan(space: Space, algorithm: str, names: Sequence[str] | None) -> Job:
    groups = space.known(names if algorithm in USES_KNOWN else ["initial"])
    owners: dict[State, int] = {}
    for number, group in enumerate(groups):
        for state in group.states:
            owners.setdefault(state, number)
    ends = [_ends(space, which, groups, list(owners)) for which in (INITIAL, GOAL)]
    complete = [
        any(group.name == name for group in groups) or bool(end and space.is_complete(which, end))
        for name, which, end in zip(("initial", "goal"), (INITIAL, GOAL), ends, strict=True)
    ]
    seeds, fronts = dict.fromkeys(owners, 0), []
    for direction in (FORWARD, BACKWARD):
        is_used = space.has_operators[direction] and (algorithm in USES_KNOWN or not direction)
        starts: dict[int, list[int]] = {}
        for number, (state, owner) in enumerate(owners.items()):
            if state in ends[direction]:
                seeds[state] |= (END | REACHED) << direction
            if is_used and state not in ends[1 - direction]:
                seeds[state] |= QUEUED << direction
                starts.setdefault(owner if algorithm == "balanced" else 0, []).append(number)
        fronts += [(direction, numbers) for numbers in starts.values()]

    directions = tuple(direction for direction, _ in fronts)
    is_exact = (
        len(ends[0] | ends[1]) == len(seeds)
        and len(set(directions)) == len(directions)
        and all(complete[direction] for direction in directions)
        and (len(directions) < 2 or not any(space.adds_edges))
    )
    directions = tuple(sorted(set(directions)))
    costs = algorithm in BY_COST
    plain = is_exact and directions == (FORWARD,) and not ends[BACKWARD] and not costs
    tests = [which for which, known in zip((INITIAL, GOAL), complete, strict=True) if not known]
    tests += [HEURISTIC] * (algorithm == "astar" and HEURISTIC in space.formulas)
    proofs = tuple(d for d in (FORWARD, BACKWARD) if complete[d] and not space.adds_edges[1 - d])
    mode = Mode(directions, tuple(tests), False, plain, not is_exact, costs, proofs)
    optimal = is_exact and BACKWARD not in directions[:1] and FORWARD in proofs
    known_as = {state: groups[owner].name for state, owner in owners.items()}
    return Job(algorithm, mode, seeds, fronts, known_as, optimal, complete[FORWARD])


def _ends(space: Space, which: int, groups: Sequence[Known], states: Sequence[Any]) -> set[State]:
    """The known states that are initial, or goals."""
    for group in groups:
        if group.name == ("initial" if which == INITIAL else "goal"):
            return set(group.states)
    holds, found = space.formula(which), set()
    for state in states:
        try:
            if holds(state):
                found.add(state)
        except Fault:
            raise SeedFault(state, which) from None
    return found
