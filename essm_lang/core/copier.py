"""Turns specialised code, whose expressions share parts, back into code with named parts."""

from collections.abc import Mapping, Sequence

from essm_lang.core import build, walk
from essm_lang.core.nodes import (
    Assign,
    Block,
    Check,
    Choose,
    Expr,
    For,
    Load,
    Require,
    Statement,
    Store,
    Var,
)


class Copier:
    def __init__(self) -> None:
        self.out: list[Statement] = []
        self.names: dict[Expr, Expr] = {}
        self.is_forward = False

    def start_forward(self, chosen: Mapping[Var, Expr]) -> None:
        """From here on, the old state is the guess that has been stored."""
        self.names, self.is_forward = dict(chosen.items()), True

    def expr(self, root: Expr) -> Expr:
        for x in walk.postorder([root], self.names):
            if not isinstance(x, Var):
                parts = [self.names.get(part, part) for part in walk.children(x)]
                if self.is_forward and isinstance(x, Load):
                    value = build.load(x.array, parts[0])
                else:
                    value = walk.rebuild(x, parts)
                self.names[x] = name = Var("t", x.lo, x.hi)
                self.out.append(Assign(name, value))
                if isinstance(x, Load) and not x.before and x.array.role != "table":
                    return self.names.pop(x)  # memory changes, so each read is its own
        return self.names.get(root, root)

    def block(self, block: Sequence[Statement]) -> None:
        for one in block:
            self.out.append(self.statement(one))

    def statement(self, one: Statement) -> Statement:
        match one:
            case Assign():
                return Assign(one.var, self.expr(one.value))
            case Store():
                return build.store(one.array, self.expr(one.index), self.expr(one.value), one.span)
            case Choose():
                return Choose(one.var, self.expr(one.first), self.expr(one.last))
            case For():
                return self._loop(one)
        return Require(self.expr(one.condition))

    def every_choice(self, block: Block, alive: Expr) -> None:
        """Requires that flat code passes its checks, whatever it chooses."""
        for at, one in enumerate(block):
            if isinstance(one, Check):
                self.out.append(Require(build.implies(alive, self.expr(one.condition))))
            elif isinstance(one, Require):
                self.out.append(
                    Assign(still := Var("t", 0, 1), build.and_(alive, self.expr(one.condition)))
                )
                alive = still
            elif isinstance(one, Choose):
                first, last = self.expr(one.first), self.expr(one.last)
                outer, names, self.out = self.out, dict(self.names), []
                self.every_choice(block[at + 1 :], 1)
                outer.append(For(one.var, first, last, tuple(self.out), alive))
                self.out, self.names = outer, names
                return

    def _loop(self, loop: For) -> For:
        first, last = self.expr(loop.first), self.expr(loop.last)
        proceed = build.and_(*map(self.expr, build.operands(loop.proceed, "and")))
        outer, names = self.out, dict(self.names)
        self.out = []
        self.block(loop.body)
        body, self.out, self.names = self.out, outer, names
        return For(loop.var, first, last, tuple(body), proceed)
