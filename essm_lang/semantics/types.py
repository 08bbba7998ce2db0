"""The types of the language. The type of a value also carries the bounds of its integers."""

from math import prod
from typing import Literal

from attrs import evolve, field, frozen

from essm_lang.core.build import INT_MAX, INT_MIN

COUNTLESS = 2**80  # stands for any number of values that is beyond every limit


@frozen
class Scalar:
    """`nothing` is the type of the items of `[]` and `{}`, and fits everywhere."""

    kind: Literal["bool", "int", "char", "enum", "nothing"]
    lo: int
    hi: int
    name: str = ""
    members: tuple[str, ...] = field(default=(), eq=False)
    literal: bool = False  # `"#"`, which may yet become a list or an array
    endless: bool = False  # `int` or `char`, which no variable may have


@frozen
class Record:
    name: str
    names: tuple[str, ...]
    fields: "tuple[Type, ...]"


@frozen
class ArrayOf:
    index: "Type"
    item: "Type"
    keyed: bool = False  # `{key: value}`, whose keys must be just those of where it goes


@frozen
class ListOf:
    capacity: int
    item: "Type"
    shortest: int | None = None  # set for literals, which may yet become arrays


@frozen
class SetOf:
    item: "Type"


Type = Scalar | Record | ArrayOf | ListOf | SetOf

BOOL = Scalar("bool", 0, 1)
INT = Scalar("int", INT_MIN, INT_MAX, endless=True)
CHAR = Scalar("char", 0, 0x10FFFF, endless=True)
NOTHING = Scalar("nothing", 0, 0)


class Mismatch(Exception):
    """Two types do not go together. It has a message if there is more to say than that."""


def integers(lo: int, hi: int) -> Scalar:
    return Scalar("int", lo, hi)


def is_kind(type_: Type, *kinds: str) -> bool:
    return isinstance(type_, Scalar) and type_.kind in kinds


def parts(type_: Type) -> tuple[Type, ...]:
    if isinstance(type_, Scalar):
        return ()
    return type_.fields if isinstance(type_, Record) else (type_.item,)


def is_finite(type_: Type) -> bool:
    is_endless = isinstance(type_, Scalar) and type_.endless
    return not is_endless and all(map(is_finite, parts(type_)))


def is_index(type_: Type) -> bool:
    return isinstance(type_, Scalar | Record) and all(map(is_index, parts(type_)))


def length(type_: ArrayOf | ListOf | SetOf) -> int:
    """The most items that it holds."""
    if isinstance(type_, ListOf):
        return type_.capacity
    return size(type_.index if isinstance(type_, ArrayOf) else type_.item)


def size(type_: Type) -> int:
    """How many values it has."""
    if isinstance(type_, Scalar):
        return type_.hi - type_.lo + 1
    if isinstance(type_, Record):
        return min(prod(map(size, type_.fields)), COUNTLESS)
    base = 2 if isinstance(type_, SetOf) else size(type_.item)
    if base == 1:
        return length(type_) + 1 if isinstance(type_, ListOf) else 1
    most = min(length(type_), 80)
    lengths = range(most + 1) if isinstance(type_, ListOf) else [most]
    return min(sum(int(base**n) for n in lengths), COUNTLESS)


def contains(outer: Type, inner: Type) -> bool:
    """Whether every value of `inner` fits `outer`, which has the same shape."""
    if isinstance(outer, Scalar) and isinstance(inner, Scalar):
        return outer.lo <= inner.lo and inner.hi <= outer.hi
    if isinstance(outer, ListOf) and isinstance(inner, ListOf) and inner.capacity > outer.capacity:
        return False
    return all(map(contains, parts(outer), parts(inner)))


def settled(type_: Type) -> Type:
    """The type that a literal has when it goes nowhere in particular."""
    match type_:
        case Scalar():
            return evolve(type_, literal=False) if type_.literal else type_
        case Record():
            return evolve(type_, fields=tuple(map(settled, type_.fields)))
        case ArrayOf():
            return ArrayOf(type_.index, settled(type_.item))
        case ListOf():
            return ListOf(type_.capacity, settled(type_.item))
    return SetOf(settled(type_.item))


def unify(a: Type, b: Type) -> Type:
    """The least type that holds the values of both."""
    if a == b or b == NOTHING:
        return a
    if a == NOTHING:
        return b
    a, b = _adapt(a, b), _adapt(b, a)
    match a, b:
        case Scalar(), Scalar() if (a.kind, a.name) == (b.kind, b.name):
            literal = a.literal and b.literal
            return Scalar(a.kind, min(a.lo, b.lo), max(a.hi, b.hi), a.name, a.members, literal)
        case Record(), Record() if a.name == b.name:
            return evolve(a, fields=tuple(map(unify, a.fields, b.fields)))
        case ArrayOf(), ArrayOf():
            _same_index(a, b)
            return ArrayOf(a.index, unify(a.item, b.item), a.keyed and b.keyed)
        case ListOf(), ListOf():
            shortest = None if None in (a.shortest, b.shortest) else min(_least(a), _least(b))
            return ListOf(max(a.capacity, b.capacity), unify(a.item, b.item), shortest)
        case SetOf(), SetOf():
            return SetOf(unify(a.item, b.item))
    raise Mismatch


def _least(type_: ListOf) -> int:
    return type_.shortest or 0


def _same_index(a: ArrayOf, b: ArrayOf) -> None:
    unify(a.index, b.index)
    if (a.keyed or b.keyed) and a.index != b.index:
        given, wanted = (a, b) if a.keyed else (b, a)
        raise Mismatch(f"the keys are `{spell(given.index)}`, but must be `{spell(wanted.index)}`")
    if length(a) != length(b):
        raise Mismatch(f"one array has {items(length(a))} and the other has {length(b)}")


def _adapt(type_: Type, other: Type) -> Type:
    """What a literal becomes when it meets the other type."""
    if isinstance(type_, Scalar) and type_.literal and isinstance(other, ArrayOf | ListOf):
        type_ = ListOf(1, settled(type_), 1)
    if isinstance(type_, ListOf) and type_.shortest is not None and isinstance(other, ArrayOf):
        for given in (type_.shortest, type_.capacity):
            if given != length(other):
                raise Mismatch(f"expected {items(length(other))}, but found {given}")
        return ArrayOf(other.index, type_.item)
    return type_


def shaped_like(type_: Type, target: Type) -> Type:
    """The type with its own bounds, but with its literals settled as in the target."""
    type_ = _adapt(type_, target)
    if type_ == NOTHING:
        return _first_value(target)
    if isinstance(type_, Record):
        return evolve(type_, fields=tuple(map(shaped_like, type_.fields, parts(target))))
    if isinstance(type_, Scalar):
        return type_ if isinstance(target, Scalar) and target.literal else settled(type_)
    item = shaped_like(type_.item, parts(target)[0])
    if isinstance(type_, ListOf) and isinstance(target, ListOf):
        return ListOf(type_.capacity, item, None if target.shortest is None else type_.shortest)
    return evolve(target, item=item) if isinstance(target, ArrayOf) else SetOf(item)


def _first_value(type_: Type) -> Type:
    if isinstance(type_, Scalar):
        return evolve(type_, lo=0, hi=0) if type_ == INT else evolve(type_, hi=type_.lo)
    if isinstance(type_, Record):
        return evolve(type_, fields=tuple(map(_first_value, type_.fields)))
    return evolve(type_, item=_first_value(type_.item))


def items(count: int) -> str:
    return f"{count:,} item{'s' * (count != 1)}"


def spell(type_: Type) -> str:
    """As it is written in a file."""
    match type_:
        case Scalar(kind="int") if type_ != INT:
            return f"{type_.lo}..{type_.hi}"
        case Scalar():
            return type_.name or type_.kind
        case Record():
            return type_.name
        case ListOf():
            return f"list[{type_.capacity}] of {spell(type_.item)}"
        case SetOf():
            return f"set of {spell(type_.item)}"
    indices, item = [type_.index], type_.item
    while isinstance(item, ArrayOf):
        indices.append(item.index)
        item = item.item
    return f"array[{', '.join(map(spell, indices))}] of {spell(item)}"


def describe(type_: Type, plural: bool = False) -> str:
    """In words, without bounds: "an array of integers"."""
    if isinstance(type_, Record) or (isinstance(type_, Scalar) and type_.name):
        return f"`{type_.name}` values" if plural else f"a value of `{type_.name}`"
    if isinstance(type_, Scalar):
        noun = {"bool": "Boolean", "int": "integer", "char": "character"}.get(type_.kind, "value")
        rest = ""
    else:
        noun = {ArrayOf: "array", ListOf: "list", SetOf: "set"}[type(type_)]
        rest = "" if type_.item == NOTHING else f" of {describe(type_.item, plural=True)}"
    return f"{noun}s{rest}" if plural else f"{'an' if noun[0] in 'ai' else 'a'} {noun}{rest}"
