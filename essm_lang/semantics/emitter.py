"""Collects core statements. Code that uses it reads like the code that it makes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from essm_lang.core import build
from essm_lang.core.nodes import Assign, Check, Choose, Expr, For, If, Require, Site, Statement, Var
from essm_lang.diagnostics import EssmError, Span, error

MAX_STEPS = 10**9
_DEEPEST = 8  # a deeper expression gets a name, so that using it twice does not double the work


class Emitter:
    def __init__(self, span: Span, runs: int = 1, hypothetical: bool = False) -> None:
        self.span = span  # what is being lowered, to blame for a limit
        self.block: list[Statement] = []
        self.turns = runs  # at most how often the current block runs for one state
        self.repeats = 1  # and how often in one run
        self.steps = 0
        self.hypothetical = hypothetical  # only types are being checked, so sizes do not matter

    def emit(self, *statements: Statement) -> None:
        self.block += statements

    def bind(self, value: Expr) -> Expr:
        """The value as it is now, whatever is stored later."""
        if isinstance(value, int) or (isinstance(value, Var) and not value.mutable):
            return value
        var = Var("t", value.lo, value.hi)
        self.emit(Assign(var, value))
        return var

    def shallow(self, value: Expr) -> Expr:
        return self.bind(value) if build.depth(value) > _DEEPEST else value

    def variable(self, start: Expr, lo: int = 0, hi: int = 1) -> Var:
        var = Var("v", lo, hi, mutable=True)
        self.set(var, start)
        return var

    def set(self, var: Var, value: Expr) -> None:
        self.emit(Assign(var, value))

    def check(
        self,
        condition: Expr,
        span: Span,
        describe: Callable[..., str],
        values: Sequence[Expr] = (),
        hint: str | None = None,
    ) -> None:
        if condition != 1:
            self.emit(Check(condition, Site(span, describe, hint), tuple(values)))

    def bounded(self, value: Expr, span: Span) -> Expr:
        """Refuses an integer that could wrap."""
        lo, hi = build.bounds(value)
        if lo >= build.INT_MIN and hi <= build.INT_MAX:
            return self.shallow(value)
        if self.hypothetical:
            return Var("t", 0, 1)
        if isinstance(value, int):
            raise error("this number does not fit in 64 bits", span)
        hint = "narrow the types of its parts, or reduce it on the way with `%` or `min`"
        raise error("this could be too large for 64 bits", span, hint)

    @contextmanager
    def capture(self) -> Iterator[list[Statement]]:
        """Sets aside what is emitted inside."""
        outer, self.block = self.block, []
        try:
            yield self.block
        finally:
            self.block = outer

    @contextmanager
    def when(self, condition: Expr) -> Iterator[None]:
        with self.capture() as block:
            yield
        self.branch(condition, block)

    def branch(
        self, condition: Expr, then: Sequence[Statement], otherwise: Sequence[Statement] = ()
    ) -> None:
        if condition == 1:
            self.emit(*then)
        elif then or otherwise:
            self.emit(If(condition, tuple(then), tuple(otherwise)))

    @contextmanager
    def loop(self, first: Expr, last: Expr, proceed: Expr = 1) -> Iterator[Var]:
        var, count = self._counter(first, last)
        self.repeats *= count
        try:
            with self.capture() as body:
                yield var
        finally:
            self.turns //= count
            self.repeats //= count
        if body:
            self.emit(For(var, first, last, tuple(body), proceed))

    def choose(self, first: Expr, last: Expr, site: Site) -> Var:
        var, _ = self._counter(first, last)
        self.emit(Require(build.le(first, last), site), Choose(var, first, last))
        return var

    def _counter(self, first: Expr, last: Expr) -> tuple[Var, int]:
        count = max(1, build.bounds(build.sub(last, first))[1] + 1)
        if self.steps + self.turns * count > MAX_STEPS and not self.hypothetical:
            raise self.too_long()
        self.turns *= count
        self.steps += self.turns
        lo = build.bounds(first)[0]
        return Var("i", lo, max(lo, build.bounds(last)[1])), count

    def too_long(self) -> EssmError:
        message = f"this could take more than the limit of {MAX_STEPS:,} loop steps"
        return error(message, self.span, "loop over smaller ranges, or over fewer of them")
