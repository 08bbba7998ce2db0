"""Seeded random weighted graphs, as `.essm` text and as plain data."""

import random

from tests.reference.brute import least_cost


class Graph:
    def __init__(self, seed, backward=None, known=None, size=None):
        self.rng = rng = random.Random(seed)
        self.size = size or rng.randint(8, 60)
        self.initial, self.goals, self.hints = (self._some(most) for most in (2, 2, 3))
        self.forward = self._edges(rng.choice([0.5, 0.75, 0.9]))
        self.kind = backward or rng.choice(["none", "inverse", "inverse", "written"])
        self.backward = self._edges(0.4) if self.kind == "written" else []
        choices = [
            ["initial"],
            ["initial", "goal"],
            ["initial", "hint"],
            ["initial", "hint", "goal"],
            ["hint"],
            ["goal"],
        ]
        self.known = known or rng.choice(choices)
        self.estimates = [rng.randint(0, self.distance([s], True) or 0) for s in range(self.size)]

    def _some(self, most):
        return sorted(self.rng.sample(range(self.size), self.rng.randint(1, most)))

    def _edges(self, density):
        """For each of two functions and each state, an outcome (or -1) and its cost."""
        rng, states = self.rng, range(self.size)
        return [
            [
                (rng.choice(states) if rng.random() < density else -1, rng.choice([0, 1, 2, 7]))
                for _ in states
            ]
            for _ in range(2)
        ]

    def edges(self, state):
        ahead = [row[state] for row in self.forward if row[state][0] >= 0]
        behind = [
            (t, cost) for row in self.backward for t, (s, cost) in enumerate(row) if s == state
        ]
        return ahead + behind

    def distance(self, starts, by_cost):
        def priced(state):
            return [(other, cost if by_cost else 1) for other, cost in self.edges(state)]

        return least_cost(starts, self.goals.__contains__, priced)

    def replay(self, start, steps):
        """Checks a path, given as its first state and pairs of a state and a cost."""
        assert start in self.initial
        for state, cost in steps:
            assert (state, cost) in self.edges(start)
            start = state
        assert start in self.goals

    @property
    def text(self):
        lines = [f"var x: 0..{self.size - 1}", "record Edge(to: int, price: int)"]
        lines += [
            f"initial: x in {self.initial}",
            f"goal: x in {self.goals}",
            f"heuristic: {self.estimates}[x]",
        ]
        for word, rows in (("forward", self.forward), ("backward", self.backward)):
            if rows:
                table = str(rows).replace("(", "Edge(")
                lines.append(f"const {word}_edges = {table}")
                lines.append(f"{word} {word}_step(i: 0..1): let edge = {word}_edges[i][x]")
                lines[-1] += "; require edge.to >= 0; x = edge.to; cost edge.price"
        lines += ["backward back = inverse(forward_step)"] * (self.kind == "inverse")
        hint = f"known hint: choose h in {self.hints}; x = h"
        lines += [hint if name == "hint" else f"known {name}" for name in self.known]
        return "\n".join(lines) + "\n"
