"""Says an example in words, after replaying it through the Python callables."""

from collections.abc import Sequence

from essm_lang.diagnostics import Fault
from essm_lang.model import SIDES
from essm_lang.properties.decider import Application, givers, sound_moves
from essm_lang.properties.report import Witness
from essm_lang.search.marks import BACKWARD, FORWARD, GOAL, HEURISTIC, INITIAL
from essm_lang.search.space import Space, State


def _confirm(claim: object) -> None:
    if not claim:
        raise AssertionError("a witness did not replay; please report this model")


class Witnesses:
    def __init__(self, space: Space) -> None:
        self.space = space

    def _plain(self, message: str, states: Sequence[State], captions: Sequence[str]) -> Witness:
        return Witness(message, tuple(map(self.space.public, states)), tuple(captions))

    def _outcomes(self, edge: Application) -> dict[State, float]:
        moves = sound_moves(self.space, edge.direction, edge.state)
        outcomes = {outcome: cost for key, outcome, cost in moves if key == edge.key}
        _confirm(edge.outcome in outcomes)
        return outcomes

    def _step(self, edge: Application, words: str, more: Sequence[State] = ()) -> Witness:
        self._outcomes(edge)
        name, arguments, label = self.space.describe(edge.direction, edge.key)
        states = tuple(map(self.space.public, (edge.state, edge.outcome, *more)))
        captions = ("this state", *[label] * (1 + len(more)))
        return Witness(
            f"`{label}` {words}", states, captions, name, arguments, SIDES[edge.direction]
        )

    def _leads(self, edge: Application) -> str:
        return f"leads {'back ' * edge.direction}from this state to that one"

    def fork(self, edge: Application) -> Witness:
        others = [outcome for outcome in self._outcomes(edge) if outcome != edge.outcome]
        _confirm(others)
        return self._step(edge, f"gives {len(others) + 1:,} states from this one", others[:1])

    def unmatched(self, edge: Application) -> Witness:
        _confirm(not givers(self.space, edge))
        lacks = "no forward operator makes" if edge.direction else "no backward operator undoes"
        return self._step(edge, f"{self._leads(edge)}, but {lacks} that step")

    def matched(self, edge: Application) -> Witness:
        _confirm(keys := givers(self.space, edge))
        back = self.space.describe(BACKWARD, keys[0])[2]
        return self._step(edge, f"{self._leads(edge)}, and `{back}` gives the same edge")

    def unpaired(self, edge: Application) -> Witness:
        other = SIDES[1 - edge.direction]
        words = f"{self._leads(edge)}, but no {other} function is left with just the same edges"
        return self._step(edge, words)

    def initial(self, states: Sequence[State]) -> Witness:
        _confirm(all(map(self.space.formula(INITIAL), states)))
        if len(states) == 1:
            return self._plain("only this state is initial", states, ["this state"])
        return self._plain("both of these states are initial", states, ["this state", "and this"])

    def extra(self, state: State) -> Witness:
        return self._plain(
            "K holds this state, which is not the initial one", [state], ["this state"]
        )

    def fault(self, found: tuple[State, int]) -> Witness:
        state, which = found
        fault = self.space.explain(state, which)
        states, captions = (self.space.public(state),), ("this state",)
        if which > BACKWARD:
            return Witness(fault.message, states, captions, fault=fault)
        moves = self.space.moves(which)(state)
        key = next(key for key, outcome, _ in moves if outcome is self.space.faulted)
        name, arguments, _ = self.space.describe(which, key)
        return Witness(fault.message, states, captions, name, arguments, SIDES[which], fault)

    def inconsistency(self, edge: Application | tuple[State, int]) -> Witness:
        if not isinstance(edge, Application):
            return self.fault(edge)
        here, there = map(self.space.formula(HEURISTIC), (edge.state, edge.outcome))
        cost = self._outcomes(edge)[edge.outcome]
        _confirm(edge.direction == FORWARD and here > cost + there)
        return self._step(edge, f"costs {+cost}, but the heuristic drops from {+here} to {+there}")

    def unfinished_goal(self, state: State) -> Witness:
        _confirm(self.space.formula(GOAL)(state))
        try:
            _confirm(left := self.space.formula(HEURISTIC)(state))
        except Fault:
            return self.fault((state, HEURISTIC))
        return self._plain(
            f"this state is a goal, but the heuristic is {+left}", [state], ["this state"]
        )
