"""The language's values as Python data: bool, int, str, tuple, frozenset and `Fielded`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, no_type_check

from essm_lang.semantics.types import (
    ArrayOf,
    ListOf,
    Record,
    Scalar,
    SetOf,
    Type,
    length,
    size,
    spell,
)


class Fielded(Mapping[str, Any]):
    """A record: hashable, and read as `cell.row` or `cell["row"]`."""

    __slots__ = ("_fields", "_name")

    def __init__(self, name: str, fields: Mapping[str, Any]) -> None:
        self._name, self._fields = name, fields

    @no_type_check  # a run-time check of `self` would come back here
    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("__") and name in (fields := _slot(self, "_fields")):
            return fields[name]  # a field called `items` wins over the method
        return _slot(self, name)

    def __getitem__(self, name: str) -> Any:
        return _slot(self, "_fields")[name]

    def __iter__(self) -> Iterator[str]:
        yield from _slot(self, "_fields")

    def __len__(self) -> int:
        return len(_slot(self, "_fields"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and _slot(self, "_fields") == {k: other[k] for k in other}

    def __hash__(self) -> int:
        return hash(tuple(self[name] for name in self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Fielded, (_slot(self, "_name"), _slot(self, "_fields"))

    def __repr__(self) -> str:
        return f"{_slot(self, '_name')}({', '.join(repr(self[name]) for name in self)})"


_slot = object.__getattribute__


def scalar(type_: Scalar, number: int) -> bool | int | str:
    if type_.kind == "enum":
        return type_.members[number]
    if type_.kind == "char":
        return chr(number)
    return bool(number) if type_.kind == "bool" else int(number)


def number(type_: Scalar, value: Any) -> int:
    if type_.kind == "enum":
        return type_.members.index(value)
    return ord(value) if type_.kind == "char" else int(value)


def nth(type_: Type, position: int) -> Any:
    """The value at a position in the type's order."""
    match type_:
        case Scalar():
            return scalar(type_, type_.lo + position)
        case Record():
            values = _digits(type_.fields, position)
            return Fielded(type_.name, dict(zip(type_.names, values, strict=True)))
        case SetOf():
            bits = range(position.bit_length())
            return frozenset(nth(type_.item, bit) for bit in bits if position >> bit & 1)
        case ArrayOf():
            return _digits([type_.item] * length(type_), position)
    count = 0
    while position >= (this_long := size(type_.item) ** count):
        position, count = position - this_long, count + 1
    return _digits([type_.item] * count, position)


def _digits(types: Sequence[Type], position: int) -> tuple[Any, ...]:
    values = []
    for type_ in reversed(types):
        position, digit = divmod(position, size(type_))
        values.append(nth(type_, digit))
    return tuple(reversed(values))


def position(type_: Type, value: Any) -> int:
    """The reverse of `nth`."""
    if isinstance(type_, Scalar):
        return number(type_, value) - type_.lo
    if isinstance(type_, SetOf):
        return sum(1 << position(type_.item, member) for member in value)
    total = 0
    for part_type, part in _parts(type_, value):
        total = total * size(part_type) + position(part_type, part)
    if isinstance(type_, ListOf):
        total += sum(size(type_.item) ** shorter for shorter in range(len(value)))
    return total


def _parts(type_: Type, value: Any) -> list[tuple[Type, Any]]:
    if isinstance(type_, Record):
        return [(field, value[name]) for name, field in zip(type_.names, type_.fields, strict=True)]
    assert not isinstance(type_, Scalar)
    if isinstance(type_, SetOf):
        value = sorted(value, key=lambda member: order_key(type_.item, member))
    return [(type_.item, item) for item in value]


def order_key(type_: Type, value: Any) -> Any:
    """Sorts values as the type orders them."""
    if isinstance(type_, Scalar):
        return number(type_, value)
    keys = [order_key(*part) for part in _parts(type_, value)]
    return keys[::-1] if isinstance(type_, SetOf) else (len(keys), keys)


def show(type_: Type, value: Any) -> str:
    """As it is written in a file."""
    if isinstance(type_, Scalar):
        if type_.kind == "char":
            return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'
        return str(value).lower() if type_.kind == "bool" else str(value)
    inside = ", ".join(show(*part) for part in _parts(type_, value))
    if isinstance(type_, Record):
        return f"{type_.name}({inside})"
    return f"{{{inside}}}" if isinstance(type_, SetOf) else f"[{inside}]"


def to_json(type_: Type, value: Any) -> Any:
    if isinstance(type_, Scalar):
        return value
    converted = [to_json(*part) for part in _parts(type_, value)]
    return (
        dict(zip(type_.names, converted, strict=True)) if isinstance(type_, Record) else converted
    )


def from_json(type_: Type, value: Any) -> Any:
    """Reads what `to_json` writes, and Python data too. Raises `ValueError` if it does not fit."""
    if isinstance(type_, Scalar):
        wanted = {"bool": bool, "int": int}.get(type_.kind, str)
        is_named = type_.kind != "enum" or value in type_.members
        if type(value) is wanted and is_named and type_.lo <= number(type_, value) <= type_.hi:
            return value
    elif isinstance(type_, Record):
        if isinstance(value, Mapping) and set(value) == set(type_.names):
            fields = [from_json(*part) for part in _parts(type_, value)]
            return Fielded(type_.name, dict(zip(type_.names, fields, strict=True)))
    elif isinstance(value, list | tuple | set | frozenset):
        members = tuple(from_json(type_.item, item) for item in value)
        if isinstance(type_, SetOf):
            return frozenset(members)
        if (0 if isinstance(type_, ListOf) else length(type_)) <= len(members) <= length(type_):
            return members
    raise ValueError(f"{str(value)[:60]} is not a value of `{spell(type_)}`")
