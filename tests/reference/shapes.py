"""The reference's own idea of types and values. It shares no code with the package."""

from itertools import product
from typing import NamedTuple

COLOURS = ("red", "grün", "None")
HEADER = "enum Colour: red, grün, None\nrecord Pair(a: -1..1, class: bool)\n"


class Broken(Exception):
    """A fault."""


class Shape(NamedTuple):
    kind: str
    lo: int = 0
    hi: int = 0  # also a list's capacity
    index: "Shape | None" = None
    item: "Shape | None" = None

    def __str__(self):
        return {
            "bool": "bool",
            "int": f"{self.lo}..{self.hi}",
            "enum": "Colour",
            "pair": "Pair",
            "array": f"array[{self.index}] of {self.item}",
            "set": f"set of {self.item}",
            "list": f"list[{self.hi}] of {self.item}",
        }[self.kind]

    @property
    def size(self):
        if self.kind == "int":
            return self.hi - self.lo + 1
        if self.kind == "array":
            return self.item.size**self.index.size
        if self.kind == "list":
            return sum(self.item.size**n for n in range(self.hi + 1))
        return 2**self.item.size if self.kind == "set" else len(self.values())

    def values(self):
        match self.kind:
            case "bool":
                return [False, True]
            case "int":
                return list(range(self.lo, self.hi + 1))
            case "enum":
                return list(COLOURS)
            case "pair":
                return list(product((-1, 0, 1), (False, True)))
            case "array":
                return list(product(self.item.values(), repeat=self.index.size))
            case "list":
                lengths = range(self.hi + 1)
                return [one for n in lengths for one in product(self.item.values(), repeat=n)]
        members = self.item.values()
        masks = range(2 ** len(members))
        return [frozenset(m for at, m in enumerate(members) if mask >> at & 1) for mask in masks]

    def sample(self, rng):
        if self.kind == "int":
            return rng.choice([self.lo, self.hi, rng.randint(self.lo, self.hi)])
        if self.kind in ("array", "list"):
            count = self.index.size if self.index else rng.randint(0, self.hi)
            return tuple(self.item.sample(rng) for _ in range(count))
        if self.kind == "set":
            return frozenset(self.item.sample(rng) for _ in range(rng.randint(0, 3)))
        return rng.choice(self.values())

    def holds(self, value):
        if self.kind == "int":
            return self.lo <= value <= self.hi
        if self.kind == "pair":
            return -1 <= value[0] <= 1
        if self.kind == "list" and len(value) > self.hi:
            return False
        return self.item is None or all(map(self.item.holds, value))

    def spell(self, value):
        if self.kind == "pair":
            return f"Pair({value[0]}, {value[1]})"
        if self.item is None:
            return str(value)
        items = ", ".join(map(self.item.spell, ordered(value)))
        return f"{{{items}}}" if self.kind == "set" else f"[{items}]"

    def export(self, value):
        """As the package's API takes it."""
        if self.kind == "pair":
            return {"a": value[0], "class": value[1]}
        return list(map(self.item.export, ordered(value))) if self.item else value

    def read(self, value):
        if self.kind == "pair":
            return value["a"], value["class"]
        if self.item is None:
            return value
        return (frozenset if self.kind == "set" else tuple)(map(self.item.read, value))


BOOL, ENUM, PAIR, INT = Shape("bool"), Shape("enum"), Shape("pair"), Shape("int", -2, 3)


def rank(value):
    return COLOURS.index(value) if isinstance(value, str) else value


def ordered(collection):
    return sorted(collection, key=rank) if isinstance(collection, frozenset) else list(collection)


def alike(a, b):
    """Whether the type checker takes them for one type."""
    if a.kind != b.kind or (
        a.index and (a.index.kind, a.index.size) != (b.index.kind, b.index.size)
    ):
        return False
    return a.item is None or alike(a.item, b.item)


def fitted(shape, value):
    if not shape.holds(value):
        raise Broken
    return value


def place_in(shape, collection, key):
    """The position of an item of an array or a list."""
    if shape.kind == "array":
        return shape.index.values().index(fitted(shape.index, key))
    if not -len(collection) <= key < len(collection):
        raise Broken
    return key % len(collection)


def small_range(rng):
    lo = rng.choice([0, 0, 1, -1, -3])
    return Shape("int", lo, lo + rng.randint(0, 4))


def index_shape(rng):
    return rng.choice([small_range(rng), small_range(rng), small_range(rng), BOOL, ENUM, PAIR])


def any_shape(rng, depth=2, wide=False):
    """Wide shapes have values near 64 bits, long arrays, and so fields that straddle words."""
    kind = rng.choice(["scalar"] * 3 + ["array", "array", "set", "list"] * bool(depth))
    if kind == "scalar" and wide and rng.random() < 0.5:
        ends = [(0, 100), (-(2**20), 2**20), (0, 2**31), (-(2**61), 2**61), (-(2**63), 2**63 - 1)]
        return Shape("int", *rng.choice(ends))
    if kind == "scalar":
        return index_shape(rng)
    index = Shape("int", 0, rng.choice([8, 12, 40])) if wide and depth == 2 else index_shape(rng)
    if kind == "set":
        return Shape("set", item=index)
    item = any_shape(rng, depth - 1, wide)
    if kind == "array":
        return Shape("array", index=index, item=item)
    return Shape("list", hi=rng.choice([1, 2, 3, 10 if wide else 0]), item=item)
