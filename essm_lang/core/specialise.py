"""Runs a procedure on symbols, leaving only the code that depends on the state.

Branches become `select`s, loops are unrolled within a budget, and cells are kept as expressions
for as long as their indices allow. So every back end sees straight code and plain loops, in which
a variable is assigned once, except for what a loop carries to its next turn.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import prod
from weakref import WeakKeyDictionary

from attrs import frozen

from essm_lang.core import build, walk
from essm_lang.core.nodes import (
    Array,
    Assign,
    Block,
    Check,
    Choose,
    Expr,
    For,
    If,
    Load,
    Op,
    Procedure,
    Require,
    Statement,
    Store,
    Var,
)

_Key = Var | tuple[Array, int]
_MOST_SELECTS = 32  # an index that ranges over more cells than this needs the array in memory
_MOST_STATE_SELECTS = 8


@frozen(eq=False)
class Run:
    """One way through a procedure. After the body, the writes all happen at once."""

    body: Block
    writes: tuple[Store, ...]
    value: Expr

    def roots(self) -> list[Expr]:
        inside = [x for one in walk.statements(self.body) for x in walk.expressions(one)]
        return [*inside, *(write.value for write in self.writes), self.value]


@frozen
class Effort:
    unroll: int = 20_000  # the most work to spend on unrolling one loop
    variants: int = 64  # the most runs to make out of `choose`
    flat: bool = False  # leave no loop and no array in memory, or raise `TooLarge`
    explain: bool = False  # keep each `require` apart, with the values for its message


class TooLarge(Exception):
    pass


class _NeedsMemory(Exception):
    """The array cannot be kept as expressions: start again with it in memory."""


class _Ended(Exception):
    """The run cannot get past this point."""


class Specialiser:
    def __init__(self, procedure: Procedure, effort: Effort, memory: Iterable[Array] = ()) -> None:
        self.procedure, self.effort = procedure, effort
        self.memory = set(memory)
        self.work = 0

    def runs(self, given: Mapping[Var, Expr] | None = None) -> list[Run]:
        """In the order of their choices. Those that can neither finish nor fault are left out."""
        while True:
            try:
                return self._all_runs(given or {})
            except _NeedsMemory as needed:
                self.memory.add(needed.args[0])

    def _all_runs(self, given: Mapping[Var, Expr]) -> list[Run]:
        runs: list[Run] = []
        picks: list[int] = []
        while True:
            walker = _Walker(self, given, picks)
            if run := walker.run():
                runs.append(run)
            while picks and picks[-1] + 1 == walker.counts[len(picks) - 1]:
                picks.pop()
            if not picks:
                return runs
            picks[-1] += 1


def formula(procedure: Procedure, effort: Effort, memory: Iterable[Array] = ()) -> Run:
    return Specialiser(procedure, effort, memory).runs()[0]


_weights: WeakKeyDictionary[For, int] = WeakKeyDictionary()


def weight(block: Sequence[Statement]) -> int:
    """About how much work it is to specialise the block with every loop unrolled."""
    total = 0
    for statement in block:
        total += 1 + len(walk.postorder(walk.expressions(statement)))
        if isinstance(statement, If):
            total += weight(statement.then) + weight(statement.otherwise)
        elif isinstance(statement, For):
            turns = build.bounds(build.sub(statement.last, statement.first))[1] + 1
            total += max(0, turns) * _turn_weight(statement)
    return total


def _turn_weight(loop: For) -> int:
    if loop not in _weights:
        _weights[loop] = weight(loop.body)
    return _weights[loop]


class _Walker:
    def __init__(self, owner: Specialiser, given: Mapping[Var, Expr], picks: list[int]) -> None:
        self.owner, self.effort, self.memory = owner, owner.effort, owner.memory
        self.picks = picks
        self.counts: list[int] = []
        self.chooses_late = False
        self.known: dict[_Key, Expr] = dict(given.items())
        self.stored: dict[Array, dict[int, Store]] = {}
        self.facts: dict[Expr, Expr] = {}
        self.journal: dict[_Key, Expr | None] = {}  # what the current branch has replaced
        self.guards: list[Expr] = []
        self.loops = 0
        self.out: list[Statement] = []

    def run(self) -> Run | None:
        procedure = self.owner.procedure
        try:
            self.block(procedure.body)
        except _Ended:
            faults = any(isinstance(one, Check) for one in walk.statements(self.out))
            return Run(tuple(self.out), (), 0) if faults or self.effort.explain else None
        writes = [
            build.store(array, index, value, store.span)
            for array, stores in self.stored.items()
            if array.role == "state"
            for index, store in stores.items()
            if (value := self.cell(array, index)) != self.original(array, index)
        ]
        value = self.value(procedure.value)
        return Run(tuple(self.out), tuple(writes), value)

    def value(self, x: Expr) -> Expr:
        if type(x) is int:
            return x
        if type(x) is Var:
            return self.known.get(x, x.lo)
        self.owner.work += 1
        if type(x) is Load:
            return self.load(x, self.value(x.index))
        assert type(x) is Op
        args = [arg if type(arg) is int else self.value(arg) for arg in x.args]
        for arg in args:
            if type(arg) is not int:
                result = build.MAKERS[x.kind](*args)
                return self.facts.get(result, result)
        return build.MEANINGS[x.kind](*args)

    def named(self, value: Expr) -> Expr:
        if isinstance(value, int):
            return value
        var = Var("t", value.lo, value.hi)
        self.out.append(Assign(var, value))
        return var

    def original(self, array: Array, index: Expr) -> Expr:
        if array.role != "state":
            return array.lo
        cell = build.load(array, index, before=True)
        return self.facts.get(cell, cell)

    def cell(self, array: Array, index: int) -> Expr:
        value = self.known.get((array, index))
        return self.original(array, index) if value is None else value

    def load(self, x: Load, index: Expr) -> Expr:
        array = x.array
        if array.role == "table":
            return build.load(array, index)
        if x.before:
            return self.original(array, index)
        if array in self.memory:
            return self.named(build.load(array, index))
        if isinstance(index, int):
            return self.cell(array, index)
        changed = [at for at in self.stored.get(array, ()) if index.lo <= at <= index.hi]
        if len(changed) > _MOST_SELECTS and not self.effort.flat:
            raise _NeedsMemory(array)
        self.spend(len(changed))
        result = self.original(array, index)
        if len(changed) == index.hi - index.lo + 1:
            result = self.cell(array, changed.pop())
        for at in changed:
            result = build.select(build.eq(index, at), self.cell(array, at), result)
        return result

    def spend(self, work: int) -> None:
        self.owner.work += work
        if self.effort.flat and self.owner.work > self.effort.unroll:
            raise TooLarge

    def set(self, key: _Key, value: Expr) -> None:
        if self.guards and key not in self.journal:
            self.journal[key] = self.known.get(key)
        self.known[key] = value

    def block(self, block: Block) -> None:
        self.owner.work += len(block)
        for statement in block:
            if type(statement) is Assign:
                if statement.var.mutable:
                    self.set(statement.var, self.value(statement.value))
                else:
                    self.known[statement.var] = self.value(statement.value)
            elif type(statement) is If:
                condition = self.value(statement.condition)
                self.branch(condition, statement.then, statement.otherwise, statement.condition)
            elif isinstance(statement, Store):
                self.store(statement, self.value(statement.index), self.value(statement.value))
            elif isinstance(statement, For):
                self.loop(statement, self.value(statement.first), self.value(statement.last))
            elif isinstance(statement, Choose):
                self.choose(statement, self.value(statement.first), self.value(statement.last))
            elif isinstance(statement, Require | Check):
                self.test(statement, self.value(statement.condition))

    def store(self, store: Store, index: Expr, value: Expr) -> None:
        array = store.array
        if array in self.memory:
            if self.guards:
                old = self.named(build.load(array, index))
                value = build.select(build.and_(*self.guards), value, old)
            self.out.append(build.store(array, index, value, store.span))
            return
        lo, hi = build.bounds(build.clamp(index, 0, array.size - 1))
        most = _MOST_STATE_SELECTS if array.role == "state" else _MOST_SELECTS
        if self.loops or (hi - lo >= most and not self.effort.flat):
            raise _NeedsMemory(array)
        self.spend(hi - lo)
        value = build.clamp(value, array.lo, array.hi)
        for at in range(lo, hi + 1):
            self.stored.setdefault(array, {})[at] = store
            new = (
                value
                if lo == hi
                else build.select(build.eq(index, at), value, self.cell(array, at))
            )
            self.set((array, at), new)

    def branch(self, condition: Expr, then: Block, otherwise: Block, source: Expr) -> None:
        if isinstance(condition, int):
            self.block(then if condition else otherwise)
            return
        flag = source if isinstance(source, Var) and source.mutable else None
        yes = self.arm(condition, then, flag)
        no = self.arm(build.not_(condition), otherwise, None) if otherwise else {}
        for key in yes | no:
            old = self.known.get(key) if isinstance(key, Var) else self.cell(*key)
            a, b = yes.get(key, old), no.get(key, old)
            is_new = isinstance(key, tuple) and key[0].role == "local" and key not in self.known
            if a is None or b is None or (is_new and (key in yes) != (key in no)):
                self.set(key, yes[key] if key in yes else no[key])  # nothing reads the other
            else:
                self.set(key, build.select(condition, a, b))

    def arm(self, guard: Expr, block: Block, flag: Var | None) -> dict[_Key, Expr]:
        """What the block changes, which is then undone."""
        outer, self.journal = self.journal, {}
        self.guards.append(guard)
        if flag:
            self.set(flag, 1)
        self.block(block)
        self.guards.pop()
        changes = {key: self.known[key] for key in self.journal if key in self.known}
        for key, old in self.journal.items():
            if old is None:
                self.known.pop(key, None)
            else:
                self.known[key] = old
        self.journal = outer
        return changes

    def test(self, statement: Require | Check, condition: Expr) -> None:
        condition = self.facts.get(condition, condition)
        if condition != 1 and self.guards:
            condition = build.implies(build.and_(*self.guards), condition)
        if condition == 1:
            return
        values = tuple(map(self.value, statement.values)) if self.effort.explain else ()
        last = self.out[-1] if self.out else None
        if isinstance(statement, Check):
            self.out.append(Check(condition, statement.site, values))
        elif self.effort.explain:
            self.out.append(Require(condition, statement.site, values))
        elif isinstance(last, Require):
            self.out[-1] = Require(build.and_(last.condition, condition))
        else:
            self.out.append(Require(condition))
        if not self.loops:
            self.learn(condition)

    def learn(self, condition: Expr) -> None:
        for fact in walk.conjuncts(condition):
            if self.facts.get(fact, fact) == 0:
                raise _Ended
            self.facts[fact], self.facts[build.not_(fact)] = 1, 0
            if (found := walk.literal(fact)) and self.facts.setdefault(*found) != found[1]:
                raise _Ended

    def choose(self, choose: Choose, first: Expr, last: Expr) -> None:
        guard, lo = build.and_(*self.guards), build.bounds(first)[0]
        count = max(1, build.bounds(last)[1] - lo + 1)
        if self.loops or self.chooses_late or prod(self.counts) * count > self.effort.variants:
            self.chooses_late = True  # a later choice must vary faster than this one
            self.known[choose.var] = var = Var("choice", lo, lo + count - 1)
            self.out.append(
                Choose(var, build.select(guard, first, lo), build.select(guard, last, lo))
            )
            return
        if len(self.picks) == len(self.counts):
            self.picks.append(0)
        self.known[choose.var] = value = lo + self.picks[len(self.counts)]
        self.counts.append(count)
        guards, self.guards = self.guards, []
        self.test(
            Require(1), build.select(guard, build.within(value, first, last), int(value == lo))
        )
        self.guards = guards

    def loop(self, loop: For, first: Expr, last: Expr) -> None:
        lo, hi = build.bounds(first)[0], build.bounds(last)[1]
        turns = build.bounds(build.sub(last, first))[1] + 1
        start: Expr = first
        if hi - lo < 4 * turns:  # constant counters are worth a few idle turns
            start, turns = lo, hi - lo + 1
        if turns > 1 and not self.effort.flat and turns * _turn_weight(loop) > self.effort.unroll:
            self.keep_loop(loop, first, last)
            return
        is_fixed = type(first) is int and type(last) is int
        for turn in range(turns):
            self.spend(1)
            if (proceed := self.value(loop.proceed)) == 0:
                return
            if is_fixed:
                self.known[loop.var] = lo + turn
                self.branch(proceed, loop.body, (), loop.proceed)
            else:
                counter = build.add(start, turn)
                self.known[loop.var] = build.clamp(counter, loop.var.lo, loop.var.hi)
                inside = build.and_(proceed, build.within(counter, first, last))
                self.branch(inside, loop.body, (), 1)

    def keep_loop(self, loop: For, first: Expr, last: Expr) -> None:
        inside = walk.statements(loop.body)
        assigned = {one.var: 0 for one in inside if isinstance(one, Assign) and one.var.mutable}
        carried = {var: Var("c", var.lo, var.hi, True) for var in assigned if var in self.known}
        for var, carrier in carried.items():
            self.out.append(Assign(carrier, self.known[var]))
            self.set(var, carrier)
        proceed = build.and_(*self.guards, self.value(loop.proceed))
        self.known[loop.var] = counter = Var("i", build.bounds(first)[0], build.bounds(last)[1])
        outer = self.out, self.guards
        self.out, self.guards = [], []
        self.loops += 1
        self.block(loop.body)
        ends = [self.named(self.known[var]) for var in carried]
        body = (*self.out, *map(Assign, carried.values(), ends))
        self.loops -= 1
        self.out, self.guards = outer
        self.out.append(For(counter, first, last, body, proceed))
        for var in assigned:
            self.known.pop(var, None)
        for var, carrier in carried.items():
            self.known[var] = self.named(carrier)
