"""Names the operator behind each step of a path."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from essm_lang.model import Step
from essm_lang.search.marks import BACKWARD, FORWARD
from essm_lang.search.space import Space, State


def label(
    space: Space, states: Sequence[State], names: Mapping[State, str | None], as_found: bool = False
) -> tuple[Step, ...]:
    """Each step goes under the cheapest forward function that makes it, or else a backward one.

    With `as_found`, a backward step is one that the search took from the first state to the second.
    """
    steps = []
    for before, after in pairwise(states):
        direction, found = FORWARD, _cheapest(space, FORWARD, before, after)
        if found is None:
            ends = (before, after) if as_found else (after, before)
            direction, found = BACKWARD, _cheapest(space, BACKWARD, *ends)
        if found is None:
            raise ValueError("an operator gave other states when it was applied again")
        key, cost, outcomes = found
        name, arguments, text = space.describe(direction, key)
        steps.append(
            Step(
                name,
                arguments,
                "backward" if direction else "forward",
                space.public(after),
                cost,
                text,
                names.get(after),
                certain=outcomes == 1 or direction == BACKWARD,
            )
        )
    return tuple(steps)


def _cheapest(
    space: Space, direction: int, start: State, end: State
) -> tuple[int, Any, int] | None:
    moves = space.moves(direction)(start) if space.has_operators[direction] else []
    faulty = {key for key, state, _ in moves if state is space.faulted}
    fitting = [(cost, key) for key, state, cost in moves if key not in faulty and state == end]
    if not fitting:
        return None
    cost, key = min(fitting)
    return key, int(cost) if isinstance(cost, bool) else cost, Counter(m[0] for m in moves)[key]
