"""Finds the states that satisfy a formula, without scanning S.

Cells are fixed one at a time. Equal leftovers of the formula are solved once, so the answers form
a decision diagram, which is counted before any is listed. What stays hard goes to the prover.
"""

from collections.abc import Generator, Iterator, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

from essm_lang.core import build, walk
from essm_lang.core.layout import Layout
from essm_lang.core.nodes import Check, Expr, Load, Procedure, Require, Var
from essm_lang.core.specialise import Effort, Specialiser

_UNROLL = 5_000_000
_WORTH = 300  # steps here that take as long as one more solution would take the prover


class TooMany(Exception):
    pass


class TooHard(Exception):
    pass


def condition(procedures: Sequence[Procedure], unroll: int = _UNROLL) -> Expr:
    """When all hold, and none faults. Raises `specialise.TooLarge` if that takes too much code."""
    parts: list[Expr] = []
    with walk.deep_recursion():
        for procedure in procedures:
            [run] = Specialiser(procedure, Effort(unroll, flat=True)).runs()
            tests = [one.condition for one in run.body if isinstance(one, Check | Require)]
            parts += [*tests, run.value]
    return with_fixed_indices(build.and_(*parts))


class _Diagram(NamedTuple):
    """The solutions over `cells`: a branch fixes some, frees some, and hands on the rest."""

    cells: frozenset[Load]
    total: int
    branches: list[tuple[dict[Load, int], list[Load], Any]]  # the last is a diagram


_Solving = Generator[Expr, _Diagram, _Diagram]


class Solver:
    def __init__(self, layout: Layout, most: int, effort: int) -> None:
        self.layout, self.most, self.effort = layout, most, effort
        self.found = 0
        self.solved: dict[frozenset[Expr], _Diagram] = {  # by the conditions that must all hold
            frozenset([0]): _Diagram(frozenset(), 0, []),
            frozenset(): _Diagram(frozenset(), 1, []),
        }

    def states(self, formula: Expr) -> list[int]:
        """Packed, in no order. Raises `TooMany` beyond `most`, and `TooHard` beyond the effort."""
        diagram = self.diagram(formula)
        every = [
            build.load(array, index, before=True)
            for array in self.layout.starts
            for index in range(array.size if array.lo < array.hi else 0)
        ]
        free = [cell for cell in every if isinstance(cell, Load) and cell not in diagram.cells]
        if diagram.total * _combinations(free) > self.most:
            raise TooMany
        return list(self._list(diagram, free)) if diagram.total else []

    def diagram(self, formula: Expr) -> _Diagram:
        """Recursion without the stack: there may be tens of thousands of cells."""
        stack: list[tuple[frozenset[Expr], _Solving]] = []
        while True:
            key = frozenset(walk.conjuncts(formula))
            answer: Any = self.solved.get(key)
            if answer is None:
                stack.append((key, self._solve(formula)))
            while stack:
                try:
                    formula = stack[-1][1].send(answer)
                    break
                except StopIteration as finished:
                    answer = self.solved[stack.pop()[0]] = finished.value
            else:
                return _Diagram(*answer)

    def _solve(self, formula: Expr) -> Generator[Expr, _Diagram, _Diagram]:
        nodes = walk.postorder([formula])
        size = sum(len(walk.children(x)) for x in nodes)
        cells = _cells(nodes)
        forced = dict(filter(None, map(walk.literal, walk.conjuncts(formula))))
        cases = [forced] if forced else self._cases(formula, size, next(iter(cells)))
        total, branches = 0, []
        for fixed in cases:
            self._spend(size)
            rest = yield walk.substitute(formula, dict(fixed.items()))
            if rest.total:
                free = [cell for cell in cells if cell not in fixed and cell not in rest.cells]
                branches.append((fixed, free, rest))
                total += rest.total * _combinations(free)
                self.found = max(self.found, total)
                if total > self.most:
                    raise TooMany
        return _Diagram(frozenset(cells), total, branches)

    def _spend(self, work: int) -> None:
        self.effort -= work + 10
        if self.effort + _WORTH * min(self.found, 100_000) < 0:
            raise TooHard

    def _cases(self, formula: Expr, size: int, cell: Load) -> Iterator[dict[Load, int]]:
        """The cell's values, less whole ranges that the bounds rule out."""
        ranges = [(cell.lo, cell.hi)]
        while ranges:
            lo, hi = ranges.pop()
            if hi - lo < 8:
                yield from ({cell: value} for value in range(lo, hi + 1))
                continue
            self._spend(size)
            narrowed = walk.substitute(formula, {cell: Var("narrowed", lo, hi)})
            if narrowed == 1 and hi - lo >= self.most:
                raise TooMany
            if narrowed != 0:
                ranges += [((lo + hi) // 2 + 1, hi), (lo, (lo + hi) // 2)]

    def _list(self, diagram: _Diagram, free: Sequence[Load]) -> Iterator[int]:
        waiting = [(0, diagram, list(free))]
        while waiting:
            state, diagram, loose = waiting.pop()
            for fixed, more, rest in diagram.branches:
                bits = sum(self._bits(cell, value) for cell, value in fixed.items())
                waiting.append((state + bits, rest, [*loose, *more]))
            if not diagram.branches:
                options = [[self._bits(x, v) for v in range(x.lo, x.hi + 1)] for x in loose]
                yield from (state + sum(choice) for choice in product(*options))

    def _bits(self, cell: Load, value: int) -> int:
        assert isinstance(cell.index, int)
        return value - cell.lo << self.layout.offset(cell.array, cell.index)


def _combinations(cells: Sequence[Load]) -> int:
    return prod(cell.hi - cell.lo + 1 for cell in cells[:100])  # 100 are already past any limit


def _cells(nodes: Sequence[walk.Node]) -> dict[Load, None]:
    return dict.fromkeys(x for x in nodes if isinstance(x, Load) and x.before)


def with_fixed_indices(formula: Expr) -> Expr:
    """Each read of the state at a computed index becomes a choice between its cells."""
    new: dict[Expr, Expr] = {}
    for x in walk.postorder([formula]):
        parts = [new.get(part, part) for part in walk.children(x)]
        if isinstance(x, Load) and x.before and not isinstance(x.index, int):
            lo, hi = build.bounds(build.clamp(parts[0], 0, x.array.size - 1))
            new[x] = _pick(x, parts[0], lo, hi)
        elif not isinstance(x, Var):
            new[x] = walk.rebuild(x, parts)
    return new.get(formula, formula)


def _pick(x: Load, index: Expr, lo: int, hi: int) -> Expr:
    if lo == hi:
        return build.load(x.array, lo, before=True)
    middle = (lo + hi) // 2
    low, high = _pick(x, index, lo, middle), _pick(x, index, middle + 1, hi)
    return build.select(build.le(index, middle), low, high)
