"""Ways through core code. Expressions may be very deep, so none of this recurses."""

import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from essm_lang.core import build
from essm_lang.core.nodes import (
    Assign,
    Choose,
    Expr,
    For,
    If,
    Load,
    Op,
    Statement,
    Store,
    Var,
)

Node = Var | Load | Op


def children(x: Node) -> Sequence[Expr]:
    return x.args if isinstance(x, Op) else (x.index,) if isinstance(x, Load) else ()


def postorder(
    roots: Iterable[Expr],
    done: Container[Any] = (),
    parts: Callable[[Node], Sequence[Expr]] = children,
) -> list[Node]:
    """Each node once, after its parts. What is `done` is not entered."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[tuple[Node | None, Iterator[Expr]]] = [(None, iter(roots))]
    while stack:
        for x in stack[-1][1]:
            if not isinstance(x, int) and x not in seen and x not in done:
                seen.add(x)
                stack.append((x, iter(parts(x))))
                break
        else:
            if (finished := stack.pop()[0]) is not None:
                order.append(finished)
    return order


def rebuild(x: Load | Op, parts: Sequence[Expr]) -> Expr:
    if isinstance(x, Load):
        return build.load(x.array, parts[0], x.before)
    return build.MAKERS[x.kind](*parts)


def substitute(root: Expr, given: Mapping[Node, Expr]) -> Expr:
    return substitute_all([root], given)[0]


def substitute_all(roots: Sequence[Expr], given: Mapping[Node, Expr]) -> list[Expr]:
    new: dict[Expr, Expr] = {}
    for x in postorder(roots):
        if x in given:
            new[x] = given[x]
        elif not isinstance(x, Var) and any(part in new for part in children(x)):
            new[x] = rebuild(x, [new.get(part, part) for part in children(x)])
    return [new.get(root, root) for root in roots]


def conjuncts(condition: Expr) -> list[Expr]:
    """The conditions that must all hold for this one to."""
    found: dict[Expr, None] = {}
    seen: set[Expr] = set()
    waiting = [condition]
    while waiting:
        x = waiting.pop()
        if x in seen or x == 1:
            continue
        seen.add(x)
        if isinstance(x, Op) and x.kind == "and":
            waiting += reversed(x.args)
        elif isinstance(opposite := build.not_(x), Op) and opposite.kind == "or":
            waiting += map(build.not_, reversed(opposite.args))
        else:
            found[x] = None
    return list(found)


def statements(block: Sequence[Statement]) -> Iterator[Statement]:
    """Those inside branches and loops too, in order."""
    waiting = list(reversed(block))
    while waiting:
        statement = waiting.pop()
        yield statement
        if isinstance(statement, If):
            waiting += reversed(statement.then + statement.otherwise)
        elif isinstance(statement, For):
            waiting += reversed(statement.body)


def expressions(statement: Statement) -> Sequence[Expr]:
    """Those of the statement itself, not of its blocks or its message."""
    match statement:
        case Assign():
            return (statement.value,)
        case Store():
            return (statement.index, statement.value)
        case For():
            return (statement.first, statement.last, statement.proceed)
        case Choose():
            return (statement.first, statement.last)
    return (statement.condition,)


def is_cell(x: Expr) -> bool:
    """Whether it reads one fixed cell of the state as it was."""
    return isinstance(x, Load) and x.before and isinstance(x.index, int)


def literal(condition: Expr) -> tuple[Load, int] | None:
    """The cell and its value, if the condition says just that one cell has one value."""
    cell, value = condition, 1
    if isinstance(condition, Op) and condition.kind == "not":
        cell, value = condition.args[0], 0
    elif isinstance(condition, Op) and condition.kind in ("eq", "ne"):
        cell, other = condition.args
        if not isinstance(other, int) or isinstance(cell, int):
            return None
        if condition.kind == "ne" and cell.hi - cell.lo != 1:
            return None
        value = other if condition.kind == "eq" else cell.lo + cell.hi - other
    return (cell, value) if isinstance(cell, Load) and is_cell(cell) else None


@contextmanager
def deep_recursion() -> Iterator[None]:
    """The compiler recurses over nested code, whose depth the language's limits bound."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 12_000))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
