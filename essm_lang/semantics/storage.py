"""Where values are kept. Each scalar part of a type has one core array, its column."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from attrs import frozen

from essm_lang.core import build
from essm_lang.core.nodes import Array, Expr
from essm_lang.diagnostics import Span, error
from essm_lang.semantics import data, types, values
from essm_lang.semantics.emitter import Emitter
from essm_lang.semantics.types import ArrayOf, ListOf, Record, Scalar, SetOf, Type
from essm_lang.semantics.values import Atom, Fields, Items, Members, Value

MAX_CELLS = 2**23  # of one value that is not in the state


def columns(type_: Type, count: int = 1) -> Iterator[tuple[int, int, int]]:
    """The cells and the bounds of each column of `count` values."""
    if isinstance(type_, Scalar):
        yield count, type_.lo, type_.hi
    elif isinstance(type_, Record):
        for field in type_.fields:
            yield from columns(field, count)
    elif isinstance(type_, SetOf):
        yield count * types.length(type_), 0, 1
    else:
        if isinstance(type_, ListOf):
            yield count, 0, type_.capacity
        yield from columns(type_.item, count * types.length(type_))


@frozen(eq=False)
class Place:
    """The value at one position of some columns. A list's first column is its length."""

    type: Type
    arrays: tuple[Array, ...]
    position: Expr = 0

    def fields(self) -> list["Place"]:
        places, start = [], 0
        for field in types.parts(self.type):
            stop = start + sum(1 for _ in columns(field))
            places.append(Place(field, self.arrays[start:stop], self.position))
            start = stop
        return places

    def item(self, at: Expr) -> "Place":
        type_ = self.type
        assert isinstance(type_, ArrayOf | ListOf | SetOf)
        count = types.length(type_)
        position = build.add(build.mul(self.position, count), build.clamp(at, 0, max(0, count - 1)))
        item = types.BOOL if isinstance(type_, SetOf) else type_.item
        return Place(item, self.arrays[isinstance(type_, ListOf) :], position)

    def cell(self) -> Expr:
        return build.load(self.arrays[0], self.position)

    def read(self) -> Value:
        type_ = self.type
        if isinstance(type_, Scalar):
            return Atom(type_, self.cell())
        if isinstance(type_, Record):
            return Fields(type_, tuple(field.read() for field in self.fields()))
        if isinstance(type_, SetOf):
            return values.dense(type_, lambda at: self.item(at).cell())
        count = self.cell() if isinstance(type_, ListOf) else types.length(type_)
        return Items(type_, count, lambda at: self.item(at).read())


def allocate(type_: Type, name: str, role: Literal["state", "local"], span: Span) -> Place:
    shapes = list(columns(type_))
    if sum(cells for cells, _, _ in shapes) > MAX_CELLS:
        message = f"this value is too large to hold: the limit is {MAX_CELLS:,} cells"
        raise error(message, span, f"its type is `{types.spell(type_)}`")
    return Place(type_, tuple(Array(name, *shape, role) for shape in shapes))


def tabulate(type_: Type, cells: Sequence[Sequence[int]]) -> Place:
    """A constant, from the contents of its columns."""
    arrays = [
        Array("table", len(cell), min(cell, default=0), max(cell, default=0), "table", tuple(cell))
        for cell in cells
    ]
    return Place(_tightened(type_, iter(arrays)), tuple(arrays))


def _tightened(type_: Type, arrays: Iterator[Array]) -> Type:
    if isinstance(type_, Record):
        return Record(type_.name, type_.names, tuple(_tightened(f, arrays) for f in type_.fields))
    if isinstance(type_, ArrayOf):
        return ArrayOf(type_.index, _tightened(type_.item, arrays), type_.keyed)
    array = next(arrays)
    if isinstance(type_, ListOf):
        return ListOf(type_.capacity, _tightened(type_.item, arrays), type_.shortest)
    return types.integers(array.lo, array.hi) if types.is_kind(type_, "int") else type_


def write(code: Emitter, place: Place, value: Value, span: Span, used: Expr = 1) -> None:
    """Stores a value that fits. Unused cells of a list get their low bound: equal is identical."""

    def store(target: Place, expr: Expr) -> None:
        array = target.arrays[0]
        if array.lo < array.hi and array.size:
            stored = build.select(used, build.clamp(expr, array.lo, array.hi), array.lo)
            code.emit(build.store(array, target.position, stored, span))

    type_ = place.type
    if isinstance(value, Atom):
        store(place, value.expr)
    elif isinstance(value, Fields):
        for field, part in zip(place.fields(), value.values, strict=True):
            write(code, field, part, span, used)
    elif isinstance(value, Members):
        assert isinstance(type_, SetOf)
        with code.loop(0, types.length(type_) - 1) as at:
            store(place.item(at), value.has(values.nth(type_.item, at)))
    else:
        assert isinstance(type_, ArrayOf | ListOf)
        if isinstance(type_, ListOf):
            store(place, value.length)
        with code.loop(0, types.length(type_) - 1) as at:
            is_used = build.and_(used, build.lt(at, value.length))
            write(code, place.item(at), value.at(at), span, is_used)


def is_tidy(code: Emitter, place: Place, used: Expr = 1) -> Expr:
    """Whether the unused cells of every list in a place are as `write` leaves them."""
    type_ = place.type
    if used == 1 and not _has_list(type_):
        return 1
    if isinstance(type_, Record):
        return build.and_(*(is_tidy(code, field, used) for field in place.fields()))
    if isinstance(type_, Scalar):
        return build.or_(used, build.eq(place.cell(), type_.lo))
    is_list = isinstance(type_, ListOf)
    tidy = code.variable(build.or_(used, build.eq(place.cell(), 0)) if is_list else 1)
    with code.loop(0, types.length(type_) - 1) as at:
        item_used = build.and_(used, build.lt(at, place.cell())) if is_list else used
        code.set(tidy, build.and_(tidy, is_tidy(code, place.item(at), item_used)))
    return tidy


def _has_list(type_: Type) -> bool:
    return isinstance(type_, ListOf) or any(map(_has_list, types.parts(type_)))


def decode(type_: Type, cells: Sequence[Sequence[int]], at: int = 0) -> Any:
    """Python data from the contents of a type's columns."""
    if isinstance(type_, Scalar):
        return data.scalar(type_, cells[0][at])
    if isinstance(type_, Record):
        fields = {}
        for name, field in zip(type_.names, type_.fields, strict=True):
            fields[name] = decode(field, cells, at)
            cells = cells[sum(1 for _ in columns(field)) :]
        return data.Fielded(type_.name, fields)
    count = types.length(type_)
    if isinstance(type_, SetOf):
        return frozenset(data.nth(type_.item, i) for i in range(count) if cells[0][at * count + i])
    used, cells = (cells[0][at], cells[1:]) if isinstance(type_, ListOf) else (count, cells)
    return tuple(decode(type_.item, cells, at * count + i) for i in range(used))


def encode(place: Place, value: Any, cells: Mapping[Array, list[int]]) -> None:
    """The reverse of `decode`, into columns that hold their low bounds."""
    type_, at = place.type, place.position
    assert isinstance(at, int)
    if isinstance(type_, Scalar):
        cells[place.arrays[0]][at] = data.number(type_, value)
    elif isinstance(type_, Record):
        for name, field in zip(type_.names, place.fields(), strict=True):
            encode(field, value[name], cells)
    elif isinstance(type_, SetOf):
        for member in value:
            encode(place.item(data.position(type_.item, member)), True, cells)
    else:
        if isinstance(type_, ListOf):
            cells[place.arrays[0]][at] = len(value)
        for index, item in enumerate(value):
            encode(place.item(index), item, cells)
