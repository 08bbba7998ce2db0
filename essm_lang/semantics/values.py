"""Values while they are lowered: trees of core expressions. Looking inside one emits no code."""

from collections.abc import Callable, Iterator
from itertools import accumulate, islice
from typing import Any

from attrs import evolve, frozen

from essm_lang.core import build
from essm_lang.core.nodes import Expr
from essm_lang.semantics import data, types
from essm_lang.semantics.types import ArrayOf, ListOf, Record, Scalar, SetOf, Type


@frozen(eq=False)
class Atom:
    kind: Scalar
    expr: Expr

    @property
    def type(self) -> Scalar:
        kind = self.kind
        if kind.kind not in ("int", "char"):
            return kind
        return Scalar(kind.kind, *build.bounds(self.expr), literal=kind.literal)


@frozen(eq=False)
class Fields:
    kind: Record
    values: "tuple[Value, ...]"

    @property
    def type(self) -> Record:
        return evolve(self.kind, fields=tuple(value.type for value in self.values))


@frozen(eq=False)
class Items:
    """An array or a list. `at` takes a position from 0; past the length it gives any value."""

    type: ArrayOf | ListOf
    length: Expr
    at: "Callable[[Expr], Value]"


@frozen(eq=False)
class Members:
    """A set. Beyond `has`, it may know a quicker way to its members than trying every value."""

    type: SetOf
    has: "Callable[[Value], Expr]"
    ends: tuple[Expr, Expr] | None = None  # it is this range
    listed: Items | None = None  # every member is among these
    exact: bool = False  # `listed` is just the members, ascending
    whole: bool = False  # it is every value of its item type


Value = Atom | Fields | Items | Members


def boolean(expr: Expr) -> Atom:
    return Atom(types.BOOL, expr)


def integer(expr: Expr) -> Atom:
    return Atom(types.INT, expr)


def scalars(value: Value) -> list[Expr]:
    """The parts of a value of an index type."""
    if isinstance(value, Fields):
        return [expr for field in value.values for expr in scalars(field)]
    assert isinstance(value, Atom)
    return [value.expr]


def _scalar_types(type_: Type) -> list[Scalar]:
    if isinstance(type_, Scalar):
        return [type_]
    return [scalar for field in types.parts(type_) for scalar in _scalar_types(field)]


def same(a: Value, b: Value) -> Expr:
    return build.and_(*map(build.eq, scalars(a), scalars(b)))


def inside(value: Value, type_: Type) -> Expr:
    pairs = zip(scalars(value), _scalar_types(type_), strict=False)
    return build.and_(*(build.within(expr, part.lo, part.hi) for expr, part in pairs))


def position(value: Value, type_: Type) -> Expr:
    """Where a value that is inside an index type stands in its order."""
    total: Expr = 0
    for expr, part in zip(scalars(value), _scalar_types(type_), strict=False):
        digit = build.sub(build.clamp(expr, part.lo, part.hi), part.lo)
        total = build.add(build.mul(total, types.size(part)), digit)
    return total


def nth(type_: Type, at: Expr) -> Value:
    """The value at a position in the type's order."""
    if isinstance(type_, Scalar):
        return Atom(type_, build.add(at, type_.lo))
    if isinstance(type_, Record):
        values = []
        for field in reversed(type_.fields):
            values.append(nth(field, build.mod(at, types.size(field))))
            at = build.div(at, types.size(field))
        return Fields(type_, tuple(reversed(values)))
    item, base = type_.item, types.size(type_.item)
    if isinstance(type_, SetOf):
        return dense(type_, lambda bit: _digit(at, 2, bit))
    count: Expr = types.length(type_)
    if isinstance(type_, ListOf) and base == 1:
        count = at
    elif isinstance(type_, ListOf):
        starts = list(accumulate(base**shorter for shorter in range(type_.capacity)))
        longer = [build.le(start, at) for start in starts]
        count = build.add(*longer)
        at = build.sub(at, build.add(*(build.mul(x, base**n) for n, x in enumerate(longer))))
    last = build.sub(count, 1)
    return Items(type_, count, lambda i: nth(item, _digit(at, base, build.sub(last, i))))


@frozen
class Nth:
    """The `at` of the list of all values of a type."""

    type: Type

    def __call__(self, at: Expr) -> Value:
        return nth(self.type, at)


def _digit(number: Expr, base: int, place: Expr) -> Expr:
    return build.mod(build.div(number, build.power(base, place)), base)


def dense(type_: SetOf, bit: Callable[[Expr], Expr]) -> Members:
    """The set with one bit for each value of its item type."""
    item = type_.item
    return Members(type_, lambda x: build.and_(inside(x, item), bit(position(x, item))))


def everything(type_: Type) -> Members:
    ends = (type_.lo, type_.hi) if isinstance(type_, Scalar) else None
    return Members(SetOf(type_), lambda x: inside(x, type_), ends, whole=True)


def blank(type_: Type) -> Value:
    """The first value of a type."""
    match type_:
        case Scalar():
            return Atom(type_, type_.lo)
        case Record():
            return Fields(type_, tuple(map(blank, type_.fields)))
        case SetOf():
            nothing = Items(ListOf(0, type_.item), 0, lambda _: blank(type_.item))
            return Members(type_, lambda _: 0, listed=nothing, exact=True)
    count = 0 if isinstance(type_, ListOf) else types.length(type_)
    return Items(type_, count, lambda _: blank(type_.item))


def reshape(value: Value, target: Type) -> Value:
    """The value with its literals settled as in the target, whose type unifies with its own."""
    before = value.type
    after = types.shaped_like(before, target)
    if after == before:
        return value
    if before == types.NOTHING or before == SetOf(types.NOTHING):
        return blank(after)
    if isinstance(value, Fields):
        return Fields(value.kind, tuple(map(reshape, value.values, types.parts(target))))
    if isinstance(value, Members):
        return evolve(value, type=SetOf(types.parts(after)[0]))
    if isinstance(after, Scalar):
        return Atom(after, scalars(value)[0])
    assert isinstance(after, ArrayOf | ListOf)
    if isinstance(value, Atom):
        return Items(after, 1, lambda _: reshape(value, after.item))
    count = value.length if isinstance(after, ListOf) else types.length(after)
    return Items(after, count, lambda i: reshape(value.at(i), after.item))


def either(condition: Expr, a: Value, b: Value) -> Value:
    """`a if condition else b`, for values of one shape."""
    match a, b:
        case Atom(), Atom():
            return Atom(a.kind, build.select(condition, a.expr, b.expr))
        case Fields(), Fields():
            pairs = zip(a.values, b.values, strict=True)
            return Fields(a.kind, tuple(either(condition, *pair) for pair in pairs))
        case Items(), Items():
            type_ = types.unify(a.type, b.type)
            assert isinstance(type_, ArrayOf | ListOf)
            count = build.select(condition, a.length, b.length)
            return Items(type_, count, lambda i: either(condition, a.at(i), b.at(i)))
    assert isinstance(a, Members) and isinstance(b, Members)
    return Members(
        SetOf(types.unify(a.type.item, b.type.item)),
        lambda x: build.select(condition, a.has(x), b.has(x)),
        listed=join(a.listed, b.listed) if a.listed and b.listed else None,
    )


def join(a: Items, b: Items) -> Items:
    """Two lists, end to end."""
    capacity = types.length(a.type) + types.length(b.type)

    def at(i: Expr) -> Value:
        return either(build.lt(i, a.length), a.at(i), b.at(build.sub(i, a.length)))

    type_ = ListOf(capacity, types.unify(a.type.item, b.type.item))
    return Items(type_, build.add(a.length, b.length), at)


def flatten(value: Value, most: int) -> tuple[list[Expr], Callable[..., str]] | None:
    """The expressions that make up a small value, and how to show it given what they come to."""
    exprs = list(islice(_expressions(value, value.type), most + 1))
    if len(exprs) > most:
        return None
    type_ = value.type
    return exprs, lambda *numbers: data.show(type_, _assemble(type_, iter(numbers)))


def _expressions(value: Value, type_: Type) -> Iterator[Expr]:
    if isinstance(value, Atom):
        yield value.expr
    elif isinstance(value, Fields):
        for field, field_type in zip(value.values, types.parts(type_), strict=True):
            yield from _expressions(field, field_type)
    elif isinstance(value, Members):
        assert isinstance(type_, SetOf)
        yield from (value.has(nth(type_.item, at)) for at in range(types.length(type_)))
    else:
        assert isinstance(type_, ArrayOf | ListOf)
        yield value.length
        for at in range(types.length(type_)):
            yield from _expressions(value.at(at), type_.item)


def _assemble(type_: Type, numbers: Iterator[int]) -> Any:
    if isinstance(type_, Scalar):
        return data.scalar(type_, next(numbers))
    if isinstance(type_, Record):
        return {n: _assemble(f, numbers) for n, f in zip(type_.names, type_.fields, strict=True)}
    places = range(types.length(type_))
    if isinstance(type_, SetOf):
        return [data.nth(type_.item, at) for at in places if next(numbers)]
    count = next(numbers)
    return [_assemble(type_.item, numbers) for _ in places][:count]
