"""Makers of core expressions. Each works out bounds, folds what it can and shares the result."""

import operator
from collections.abc import Callable
from weakref import WeakValueDictionary

from essm_lang.core.nodes import Array, Expr, Kind, Load, Op, Store
from essm_lang.diagnostics import Span

INT_MIN, INT_MAX = -(2**63), 2**63 - 1
_HUGE_BITS = 128  # a power with more bits is not worked out: its bounds just say "too big"
_WIDEST = 64  # a longer chain is nested, not copied, so that it takes linear time to make

_shared: WeakValueDictionary[tuple[object, ...], Op] = WeakValueDictionary()
_shared_loads: WeakValueDictionary[tuple[object, ...], Load] = WeakValueDictionary()


def bounds(x: Expr) -> tuple[int, int]:
    return (x, x) if isinstance(x, int) else (x.lo, x.hi)


def depth(x: Expr) -> int:
    return 0 if isinstance(x, int) else x.depth


def is_boolean(x: Expr) -> bool:
    lo, hi = bounds(x)
    return lo >= 0 and hi <= 1


def operands(x: Expr, kind: Kind) -> tuple[Expr, ...]:
    """The operands of x if it is of that kind, or else x alone."""
    return x.args if isinstance(x, Op) and x.kind == kind else (x,)


def _op(kind: Kind, args: tuple[Expr, ...], lo: int, hi: int, deep: int = 0) -> Expr:
    if lo == hi:
        return lo
    node = _shared.get((kind, args))
    if node is None:
        node = _shared[kind, args] = Op(kind, args, lo, hi, deep or 1 + max(map(depth, args)))
    return node


def _chain_depth(kind: Kind, args: tuple[Expr, ...]) -> int:
    """The depth after merging operands of the same kind, without a look at each of theirs."""
    return max(depth(x) + (not isinstance(x, Op) or x.kind != kind) for x in args)


def load(array: Array, index: Expr, before: bool = False) -> Expr:
    if array.lo == array.hi or not array.size:
        return array.lo
    index = clamp(index, 0, array.size - 1)
    if array.role == "table" and isinstance(index, int):
        return array.values[index]
    node = _shared_loads.get((array, index, before))
    if node is None:
        node = Load(array, index, before, array.lo, array.hi, depth(index) + 1)
        _shared_loads[array, index, before] = node
    return node


def store(array: Array, index: Expr, value: Expr, span: Span | None = None) -> Store:
    return Store(array, clamp(index, 0, array.size - 1), clamp(value, array.lo, array.hi), span)


def clamp(x: Expr, lo: int, hi: int) -> Expr:
    """Tells the bounds what a `Check` has made sure of."""
    low, high = bounds(x)
    if lo <= low and high <= hi:
        return x
    if high < lo or hi < low:
        return lo
    return _op("clamp", (x, lo, hi), lo, min(hi, high))


def add(*terms: Expr) -> Expr:
    kept: list[Expr] = []
    constant = lo = hi = deep = 0
    for term in terms:
        if isinstance(term, int):
            constant, lo, hi = constant + term, lo + term, hi + term
            continue
        lo, hi = lo + term.lo, hi + term.hi
        parts = operands(term, "add")
        if len(parts) > (
            2 if kept else _WIDEST
        ):  # merging these too would double `x + x` at each turn
            parts = (term,)
        deep = max(deep, term.depth + (len(parts) == 1))
        if isinstance(parts[-1], int):
            constant += parts[-1]
            parts = parts[:-1]
        kept += parts
    if constant or not kept:
        kept.append(constant)
    return kept[0] if len(kept) == 1 else _op("add", tuple(kept), lo, hi, deep)


def _split_constant(x: Expr) -> tuple[Expr, int]:
    """x as a single term plus a constant."""
    parts = operands(x, "add")
    return (parts[0], parts[1]) if len(parts) == 2 and isinstance(parts[1], int) else (x, 0)


def sub(a: Expr, b: Expr) -> Expr:
    if isinstance(b, int):
        return add(a, -b)
    (left, plus), (right, minus) = _split_constant(a), _split_constant(b)
    if left is right:
        return plus - minus
    lo, hi = bounds(a)
    return _op("sub", (a, b), lo - b.hi, hi - b.lo)


def neg(x: Expr) -> Expr:
    return sub(0, x)


def mul(a: Expr, b: Expr) -> Expr:
    if isinstance(a, int):
        if isinstance(b, int):
            return a * b
        a, b = b, a
    if b in (0, 1):
        return a if b else 0
    corners = [x * y for x in bounds(a) for y in bounds(b)]
    return _op("mul", (a, b), min(corners), max(corners))


def div(a: Expr, b: Expr) -> Expr:
    if b == 1:
        return a
    lo, hi = bounds(b)
    divisors = [y for y in (lo, hi, -1, 1) if y and lo <= y <= hi]
    corners = [x // y for x in bounds(a) for y in divisors] + [0] * (lo <= 0 <= hi)
    return _op("div", (a, b), min(corners), max(corners))


def mod(a: Expr, b: Expr) -> Expr:
    if isinstance(a, int) and isinstance(b, int):
        return a % b if b else 0
    (low, high), (lo, hi) = bounds(a), bounds(b)
    if low >= 0 and high < lo:
        return a
    return _op("mod", (a, b), min(lo + 1, 0), max(hi - 1, 0))


def power(base: Expr, exponent: Expr) -> Expr:
    exponent = clamp(exponent, 0, max(0, bounds(exponent)[1]))
    if exponent == 1:
        return base
    (low, high), (lo, hi) = bounds(base), bounds(exponent)
    if (max(-low, high).bit_length() - 1) * hi > _HUGE_BITS:
        return _op("pow", (base, exponent), -(2**_HUGE_BITS), 2**_HUGE_BITS)
    bases = [x for x in (low, high, -1, 0, 1) if low <= x <= high]
    corners = [x**y for x in bases for y in (lo, lo + 1, hi - 1, hi) if lo <= y <= hi]
    return _op("pow", (base, exponent), min(corners), max(corners))


def minimum(a: Expr, b: Expr) -> Expr:
    (low, high), (lo, hi) = bounds(a), bounds(b)
    if high <= lo or a is b:
        return a
    return b if hi <= low else _op("min", (a, b), min(low, lo), min(high, hi))


def maximum(a: Expr, b: Expr) -> Expr:
    (low, high), (lo, hi) = bounds(a), bounds(b)
    if hi <= low or a is b:
        return a
    return b if high <= lo else _op("max", (a, b), max(low, lo), max(high, hi))


def absolute(x: Expr) -> Expr:
    lo, hi = bounds(x)
    if lo >= 0:
        return x
    return neg(x) if hi <= 0 else _op("abs", (x,), 0, max(-lo, hi))


def eq(a: Expr, b: Expr) -> Expr:
    if isinstance(a, int):
        a, b = b, a
    (low, high), (lo, hi) = bounds(a), bounds(b)
    if high < lo or hi < low:
        return 0
    if a is b or low == high == lo == hi:
        return 1
    if isinstance(b, int):
        if is_boolean(a):
            return a if b else not_(a)
        term, constant = _split_constant(a)
        if constant:
            return eq(term, b - constant)
    return _op("eq", (a, b), 0, 1)


def ne(a: Expr, b: Expr) -> Expr:
    return not_(eq(a, b))


def lt(a: Expr, b: Expr) -> Expr:
    (low, high), (lo, hi) = bounds(a), bounds(b)
    if high < lo:
        return 1
    return 0 if hi <= low or a is b else _op("lt", (a, b), 0, 1)


def le(a: Expr, b: Expr) -> Expr:
    return not_(lt(b, a))


def implies(a: Expr, b: Expr) -> Expr:
    return or_(not_(a), b)


def within(x: Expr, lo: Expr, hi: Expr) -> Expr:
    return and_(le(lo, x), le(x, hi))


def not_(x: Expr) -> Expr:
    if isinstance(x, int):
        return 1 - x
    if isinstance(x, Op):
        match x.kind:
            case "not":
                return x.args[0]
            case "eq" | "ne":
                return _op("ne" if x.kind == "eq" else "eq", x.args, 0, 1)
            case "lt" | "le":
                return _op("le" if x.kind == "lt" else "lt", x.args[::-1], 0, 1)
    return _op("not", (x,), 1 - x.hi, 1 - x.lo)


def _connective(kind: Kind, decisive: int, args: tuple[Expr, ...]) -> Expr:
    if decisive in args:
        return decisive
    args = tuple(x for x in args if not isinstance(x, int))
    if len(args) < 2:
        return args[0] if args else 1 - decisive
    merged: list[Expr] = []
    for x in args:
        parts = operands(x, kind)
        merged += parts if len(parts) <= _WIDEST else (x,)
    kept = tuple(dict.fromkeys(merged))
    return kept[0] if len(kept) == 1 else _op(kind, kept, 0, 1, _chain_depth(kind, args))


def and_(*args: Expr) -> Expr:
    return _connective("and", 0, args)


def or_(*args: Expr) -> Expr:
    return _connective("or", 1, args)


def _surplus(total: Expr, part: Expr) -> Expr | None:
    """What has been added to `part` to make `total`, if that is plain to see."""
    if isinstance(part, int) or not (isinstance(total, Op) and total.kind == "add"):
        return None
    if total.args[0] is part:
        return add(*total.args[1:])
    terms, constant = operands(part, "add"), 0
    if isinstance(last := terms[-1], int):
        terms, constant = terms[:-1], last
    is_prefix = total.args[: len(terms)] == terms
    return add(*total.args[len(terms) :], -constant) if is_prefix else None


def select(condition: Expr, a: Expr, b: Expr) -> Expr:
    if isinstance(condition, int):
        return a if condition else b
    if isinstance(a, Op) and a.kind == "select" and a.args[0] is condition:
        a = a.args[1]
    if isinstance(b, Op) and b.kind == "select" and b.args[0] is condition:
        b = b.args[2]
    if a == b:
        return a
    if (extra := _surplus(a, b)) is not None:  # keeps a running total a flat sum
        return add(b, select(condition, extra, 0))
    if is_boolean(a) and is_boolean(b):
        opposite = not_(condition)
        if a in (1, condition):
            return or_(condition, b)
        if b in (0, condition):
            return and_(condition, a)
        if a in (0, opposite):
            return and_(opposite, b)
        if b in (1, opposite):
            return or_(opposite, a)
    (low, high), (lo, hi) = bounds(a), bounds(b)
    return _op("select", (condition, a, b), min(low, lo), max(high, hi))


MAKERS: dict[Kind, Callable[..., Expr]] = {
    "add": add, "sub": sub, "mul": mul, "div": div, "mod": mod, "pow": power,
    "min": minimum, "max": maximum, "abs": absolute, "clamp": clamp,
    "eq": eq, "ne": ne, "lt": lt, "le": le,
    "not": not_, "and": and_, "or": or_, "select": select,
}  # fmt: skip

# What each kind means on plain integers.
MEANINGS: dict[Kind, Callable[..., int]] = {
    "add": lambda *terms: sum(terms),
    "sub": operator.sub,
    "mul": operator.mul,
    "div": lambda a, b: a // b if b else 0,
    "mod": lambda a, b: a % b if b else 0,
    "pow": operator.pow,
    "min": min,
    "max": max,
    "abs": abs,
    "clamp": lambda x, lo, hi: x if lo <= x <= hi else lo,
    "eq": lambda a, b: 1 if a == b else 0,
    "ne": lambda a, b: 1 if a != b else 0,
    "lt": lambda a, b: 1 if a < b else 0,
    "le": lambda a, b: 1 if a <= b else 0,
    "not": lambda x: 1 - x,
    "and": lambda *args: min(args),
    "or": lambda *args: max(args),
    "select": lambda condition, a, b: a if condition else b,
}
