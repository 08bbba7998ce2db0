"""Random well-typed expressions. Each is its text and, as plain Python, its meaning."""

import operator
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from tests.reference.shapes import (
    BOOL,
    ENUM,
    INT,
    PAIR,
    Broken,
    Shape,
    alike,
    fitted,
    index_shape,
    ordered,
    place_in,
    rank,
)

SIGNS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul,
    "//": operator.floordiv, "%": operator.mod,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne, "|": operator.or_, "&": operator.and_,
}  # fmt: skip


class Term(NamedTuple):
    text: str
    run: Callable
    shape: Shape | None = None


def apply(sign, a, b):
    if (sign in ("//", "%") and b == 0) or (sign == "**" and b < 0):
        raise Broken
    return a**b if sign == "**" else SIGNS[sign](rank(a), rank(b))


class Terms:
    def __init__(self, rng):
        self.rng = rng
        self.numbers = count()
        self.functions = []

    def fresh(self):
        return f"{self.rng.choice(['s', 't', 'lambda', 'v', 'é'])}{next(self.numbers)}"

    def literal(self, shape):
        value = shape.sample(self.rng)
        return Term(f"({shape.spell(value)})", lambda _: value)

    def part_of(self, term, scope, depth):
        shape = term.shape
        if shape.kind == "pair":
            at = self.rng.randrange(2)
            text = f"{term.text}.{('a', 'class')[at]}"
            return Term(text, lambda env: term.run(env)[at], (Shape("int", -1, 1), BOOL)[at])
        key = self.key(shape, scope, depth)

        def run(env):
            whole = term.run(env)
            return whole[place_in(shape, whole, key.run(env))]

        return Term(f"{term.text}[{key.text}]", run, shape.item)

    def key(self, shape, scope, depth):
        return self.fitting(shape.index or Shape("int", -1, 0), scope, depth - 1)

    def fitting(self, shape, scope, depth):
        """Usually within the bounds, so that most runs get somewhere."""
        term = self.of(shape, scope, depth)
        if shape.kind != "int" or self.rng.random() < 0.15:
            return term
        if shape.size > 1000 or self.rng.random() < 0.3:
            text = f"min(max({term.text}, {shape.lo}), {shape.hi})"
            return Term(text, lambda env: min(max(term.run(env), shape.lo), shape.hi))
        text = f"({term.text} % {shape.size} + {shape.lo})"
        return Term(text, lambda env: term.run(env) % shape.size + shape.lo)

    def reading(self, wanted, scope, depth):
        """A name or a part of one that passes the test, if there is any."""
        names = list(scope)
        self.rng.shuffle(names)
        for name in names:
            chain = [scope[name]]
            while chain[-1].kind in ("array", "list"):
                chain.append(chain[-1].item)
            if chain[-1].kind != "pair" and not any(map(wanted, chain)):
                continue
            term = Term(name, lambda env, name=name: env[name], scope[name])
            while not wanted(term.shape) and term.shape.kind in ("array", "list", "pair"):
                term = self.part_of(term, scope if depth > 0 else {}, depth)
            if wanted(term.shape):
                return term
        return None

    def of(self, shape, scope, depth):
        rng = self.rng
        if depth <= 0 or rng.random() < 0.25:
            found = rng.random() < 0.85 and self.reading(lambda s: alike(s, shape), scope, depth)
            return found or self.literal(shape)
        if rng.random() < 0.12:
            test, a, b = (self.of(one, scope, depth - 1) for one in (BOOL, shape, shape))
            text = f"({a.text} if {test.text} else {b.text})"
            return Term(text, lambda env: (a if test.run(env) else b).run(env))
        callable_ = [one for one in self.functions if alike(one[2].shape, shape)]
        if callable_ and rng.random() < 0.2:
            name, (parameter, wanted), body = rng.choice(callable_)
            given = self.fitting(wanted, scope, depth - 1)
            return Term(
                f"{name}({given.text})",
                lambda env: body.run(env | {parameter: fitted(wanted, given.run(env))}),
            )
        return getattr(self, f"_{shape.kind}")(shape, scope, depth - 1)

    def binary(self, sign, a, b):
        return Term(f"({a.text} {sign} {b.text})", lambda env: apply(sign, a.run(env), b.run(env)))

    def domain(self, scope, depth):
        """Something to loop over. Its shape is that of its items."""
        rng, choice = self.rng, self.rng.random()
        if choice < 0.3:
            first, last = (self.fitting(Shape("int", lo, lo + 3), scope, depth) for lo in (-1, 0))
            text = f"max({first.text}, -2)..min({last.text}, 4)"
            return Term(
                text, lambda env: range(max(first.run(env), -2), min(last.run(env), 4) + 1), INT
            )
        if choice < 0.7 and (found := self.reading(lambda s: s.item, scope, depth)):
            return Term(found.text, lambda env: ordered(found.run(env)), found.shape.item)
        shape = index_shape(rng)
        if choice < 0.8:
            parts = [self.of(shape, scope, depth) for _ in range(rng.randint(1, 3))]
            text = f"{{{', '.join(part.text for part in parts)}}}"
            return Term(text, lambda env: ordered(frozenset([p.run(env) for p in parts])), shape)
        return Term(str(shape), lambda _: shape.values(), shape)

    def generator(self, shape, scope, depth):
        domain, name = self.domain(scope, depth), self.fresh()
        scope = scope | {name: domain.shape}
        test = self.of(BOOL, scope, depth) if self.rng.random() < 0.4 else None
        item = self.of(shape, scope, depth)

        def run(env):
            inner = (env | {name: value} for value in domain.run(env))
            return (item.run(one) for one in inner if test is None or test.run(one))

        return Term(
            f"{item.text} for {name} in {domain.text}{f' if {test.text}' if test else ''}", run
        )

    def fold(self, name, function, shape, scope, depth, more=""):
        items = self.generator(shape, scope, depth)
        return Term(f"{name}({items.text}{more})", lambda env: function(items.run(env)))

    def _int(self, shape, scope, depth):
        rng, choice = self.rng, self.rng.randrange(14)
        a = self.of(INT, scope, depth)
        if choice < 6:
            return self.binary(
                rng.choice(["+", "+", "-", "*", "//", "%"]), a, self.of(INT, scope, depth)
            )
        if choice == 6:
            return self.binary(
                "**", a, self.binary("%", self.of(INT, scope, 0), Term("3", lambda _: 3))
            )
        if choice == 7:
            name, function = rng.choice([("-", operator.neg), ("abs", abs)])
            return Term(f"({name}({a.text}))", lambda env: function(a.run(env)))
        if choice == 8:
            a = self.of(rng.choice([BOOL, ENUM]), scope, depth)
            return Term(f"int({a.text})", lambda env: int(rank(a.run(env))))
        if choice == 9:
            domain = self.domain(scope, depth)
            return Term(f"len({domain.text})", lambda env: len(domain.run(env)))
        if choice < 12:
            return self.fold(*rng.choice([("sum", sum, INT), ("count", sum, BOOL)]), scope, depth)
        best, default = rng.choice([min, max]), rng.choice([None, 2, -7])

        def extreme(items):
            if (found := best(items, default=default)) is None:
                raise Broken
            return found

        more = "" if default is None else f", default={default}"
        return self.fold(best.__name__, extreme, INT, scope, depth, more)

    def _bool(self, shape, scope, depth):
        rng, choice = self.rng, self.rng.randrange(14)
        if choice < 3:
            a, b = self.of(BOOL, scope, depth), self.of(BOOL, scope, depth)
            word, run = [
                ("and", lambda env: a.run(env) and b.run(env)),
                ("or", lambda env: a.run(env) or b.run(env)),
                ("implies", lambda env: not a.run(env) or b.run(env)),
            ][choice]
            return Term(f"({a.text} {word} {b.text})", run)
        if choice == 3:
            a = self.of(BOOL, scope, depth)
            return Term(f"(not {a.text})", lambda env: not a.run(env))
        if choice == 4:
            a, b, c = (self.of(INT, scope, depth) for _ in range(3))
            return Term(
                f"({a.text} <= {b.text} != {c.text})", lambda e: a.run(e) <= b.run(e) != c.run(e)
            )
        if choice == 5:
            return self.fold(*rng.choice([("all", all), ("any", any)]), BOOL, scope, depth)
        if choice == 6:
            return self.fold(
                "distinct", lambda xs: len(xs := list(xs)) == len(set(xs)), INT, scope, depth
            )
        if choice < 9 and not (domain := self.domain(scope, depth)).shape.item:
            item = self.of(domain.shape, scope, depth)
            return Term(
                f"({item.text} in {domain.text})", lambda env: item.run(env) in domain.run(env)
            )
        a = choice < 12 and self.reading(lambda _: rng.random() < 0.7, scope, depth)
        a = a or self.of(INT, scope, depth)._replace(shape=INT)
        signs = ["==", "!="] + ["<", "<=", ">", ">="] * (a.shape.kind in ("int", "enum", "set"))
        return self.binary(rng.choice(signs), a, self.of(a.shape, scope, depth))

    def _enum(self, shape, scope, depth):
        a, b = self.of(ENUM, scope, depth), self.of(ENUM, scope, depth)
        return Term(f"max({a.text}, {b.text})", lambda env: max(a.run(env), b.run(env), key=rank))

    def _pair(self, shape, scope, depth):
        a, b = self.fitting(Shape("int", -1, 1), scope, depth), self.of(BOOL, scope, depth)
        return Term(f"Pair({a.text}, {b.text})", lambda env: (a.run(env), b.run(env)), PAIR)

    def listed(self, shape, size, scope, depth):
        parts = [self.fitting(shape.item, scope, depth) for _ in range(size)]
        return ", ".join(part.text for part in parts), lambda env: tuple(p.run(env) for p in parts)

    def _array(self, shape, scope, depth):
        if shape.index.size < 5 and self.rng.random() < 0.5:
            text, run = self.listed(shape, shape.index.size, scope, depth)
            return Term(f"[{text}]", run)
        name = self.fresh()
        item = self.fitting(shape.item, scope | {name: shape.index}, depth)
        return Term(
            f"[{item.text} for {name} in {shape.index}]",
            lambda env: tuple(item.run(env | {name: key}) for key in shape.index.values()),
        )

    def _set(self, shape, scope, depth):
        if (choice := self.rng.randrange(5)) < 3:
            return self.binary(
                "|&-"[choice], self.of(shape, scope, depth), self.of(shape, scope, depth)
            )
        text, run = (
            self.listed(shape, 2, scope, depth)
            if choice == 3
            else self.generator(shape.item, scope, depth)[:2]
        )
        return Term(f"{{{text}}}", lambda env: frozenset(run(env)))

    def _list(self, shape, scope, depth):
        choice = self.rng.randrange(5)
        if choice < 3 and (whole := self.reading(lambda s: alike(s, shape), scope, depth)):
            if choice == 0:
                return self.binary("+", whole, self._list(shape._replace(hi=1), scope, depth - 1))
            a, b = self.of(INT, scope, depth), self.of(INT, scope, depth)
            if choice == 1:
                return Term(f"{whole.text}[:{b.text}]", lambda env: whole.run(env)[: b.run(env)])
            text = f"{whole.text}[{a.text}:{b.text}]"
            return Term(text, lambda env: whole.run(env)[a.run(env) : b.run(env)])
        if choice == 3 and shape.hi > 1:
            items = self.generator(shape.item, scope, depth)
            return Term(f"[{items.text}]", lambda env: tuple(items.run(env)))
        text, run = self.listed(shape, self.rng.randint(0, min(2, shape.hi)), scope, depth)
        return Term(f"[{text}]", run)
