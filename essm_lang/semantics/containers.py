"""Code that walks through arrays, lists and sets: to loop, compare, copy and check them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from essm_lang.core import build
from essm_lang.core.nodes import Expr, Site
from essm_lang.diagnostics import Span
from essm_lang.semantics import storage, types, values
from essm_lang.semantics.emitter import Emitter
from essm_lang.semantics.types import ArrayOf, ListOf, Scalar, SetOf, Type
from essm_lang.semantics.values import Atom, Fields, Items, Members, Value

Collection = Items | Members
Source = Callable[[ExitStack, Expr], Value]  # opens loops that go on while a condition holds
DENSEST = 2**16  # a set of a larger type is held as a list, not as bits


@contextmanager
def each(code: Emitter, collection: Collection, proceed: Expr = 1) -> Iterator[Value]:
    """The body runs for each item in order; a set's order is ascending."""
    if isinstance(collection, Members):
        collection = _ascending(code, collection) or collection
    if isinstance(collection, Items):
        with code.loop(0, build.sub(collection.length, 1), proceed) as at:
            yield collection.at(at)
    elif collection.ends:
        assert isinstance(collection.type.item, Scalar)
        with code.loop(*collection.ends, proceed) as number:
            yield Atom(collection.type.item, number)
    else:
        with code.loop(0, types.length(collection.type) - 1, proceed) as at:
            member = values.nth(collection.type.item, at)
            with code.when(collection.has(member)):
                yield member


def choose(code: Emitter, collection: Collection, site: Site) -> tuple[Value, Expr]:
    """A chosen value, and the condition under which it is a member."""
    if isinstance(collection, Members):
        collection = _ascending(code, collection) or collection
    if isinstance(collection, Items):
        return collection.at(code.choose(0, build.sub(collection.length, 1), site)), 1
    if collection.ends:
        assert isinstance(collection.type.item, Scalar)
        return Atom(collection.type.item, code.choose(*collection.ends, site)), 1
    member = values.nth(
        collection.type.item, code.choose(0, types.length(collection.type) - 1, site)
    )
    return member, collection.has(member)


def _ascending(code: Emitter, members: Members) -> Items | None:
    """The members as a sorted list, if that is quicker than trying every value of their type."""
    listed, item = members.listed, members.type.item
    if listed is None or members.exact:
        return listed
    capacity = types.length(listed.type)
    if types.size(item) <= max(64, capacity**2):
        return None
    place = storage.allocate(ListOf(capacity, item), "sorted", "local", code.span)
    count = code.variable(0, 0, capacity)
    with code.loop(1, capacity):
        found, last = code.variable(0), place.item(build.sub(count, 1)).read()
        with each(code, listed) as candidate:
            is_next = build.or_(build.eq(count, 0), less(last, candidate))
            is_least = build.implies(found, less(candidate, place.item(count).read()))
            with code.when(build.and_(members.has(candidate), is_next, is_least)):
                storage.write(code, place.item(count), candidate, code.span)
                code.set(found, 1)
        code.set(count, build.add(count, found))
    return Items(ListOf(capacity, item), count, lambda at: place.item(at).read())


def less(a: Value, b: Value) -> Expr:
    """The order of an index type."""
    result: Expr = 0
    for x, y in reversed(list(zip(values.scalars(a), values.scalars(b), strict=False))):
        result = build.or_(build.lt(x, y), build.and_(build.eq(x, y), result))
    return result


def for_all(code: Emitter, collection: Collection, test: Callable[[Value], Expr]) -> Expr:
    holds = code.variable(1)
    with each(code, collection, holds) as item:
        code.set(holds, test(item))
    return holds


def equal(code: Emitter, a: Value, b: Value) -> Expr:
    """For values of one shape."""
    match a, b:
        case Fields(), Fields():
            return build.and_(
                *(equal(code, *pair) for pair in zip(a.values, b.values, strict=True))
            )
        case Items(), Items():
            holds = code.variable(build.eq(a.length, b.length))
            with code.loop(0, min(types.length(a.type), types.length(b.type)) - 1, holds) as at:
                is_used = build.lt(at, b.length if isinstance(b.length, int) else a.length)
                code.set(holds, build.implies(is_used, equal(code, a.at(at), b.at(at))))
            return holds
        case Members(), Members():
            return build.and_(subset(code, a, b), subset(code, b, a))
    return values.same(a, b)


def subset(code: Emitter, a: Members, b: Members) -> Expr:
    if a.listed:
        return for_all(code, a.listed, lambda x: build.implies(a.has(x), b.has(x)))
    return for_all(code, a, b.has)


def count(code: Emitter, collection: Collection) -> Expr:
    if isinstance(collection, Items):
        return collection.length
    if collection.exact and collection.listed:
        return collection.listed.length
    if collection.ends:
        first, last = collection.ends
        return code.bounded(build.maximum(0, build.add(build.sub(last, first), 1)), code.span)
    total = code.variable(0, 0, min(types.length(collection.type), build.INT_MAX))
    with each(code, collection):
        code.set(total, build.add(total, 1))
    return total


def gather(code: Emitter, source: Source) -> Items:
    """The values of a source, as a list."""
    turns = code.turns
    with code.capture() as loops, ExitStack() as stack:
        item = source(stack, 1)
        type_ = ListOf(code.turns // turns, item.type)
        place = storage.allocate(type_, "items", "local", code.span)
        with code.capture() as start:
            filled = code.variable(0, 0, type_.capacity)
        storage.write(code, place.item(filled), item, code.span)
        code.set(filled, build.add(filled, 1))
    code.emit(*start, *loops)
    return Items(type_, filled, lambda at: place.item(at).read())


def as_list(code: Emitter, collection: Collection) -> Items:
    if isinstance(collection, Items):
        return collection
    return gather(code, lambda stack, _: stack.enter_context(each(code, collection)))


def as_set(code: Emitter, items: Items) -> Members:
    """The set of the items of a list, which is not changed afterwards."""
    type_, capacity = SetOf(types.settled(items.type.item)), types.length(items.type)
    if capacity > 16 and types.length(type_) <= DENSEST:
        place = storage.allocate(type_, "members", "local", code.span)
        storage.write(code, place, values.blank(type_), code.span)
        with each(code, items) as item:
            bit = place.item(values.position(item, type_.item))
            storage.write(code, bit, values.boolean(1), code.span)
        return values.dense(type_, lambda at: place.item(at).cell())
    return listed_set(items)


def listed_set(items: Items, exact: bool = False) -> Members:
    def has(x: Value) -> Expr:
        places = range(types.length(items.type))
        return build.or_(
            *(build.and_(build.lt(at, items.length), values.same(x, items.at(at))) for at in places)
        )

    return Members(SetOf(types.settled(items.type.item)), has, listed=items, exact=exact)


def interval(kind: Scalar, first: Expr, last: Expr) -> Members:
    lo = build.bounds(first)[0]
    item = types.integers(lo, max(lo, build.bounds(last)[1])) if kind.kind == "int" else kind
    return Members(
        SetOf(item), lambda x: build.within(values.scalars(x)[0], first, last), (first, last)
    )


def copy(code: Emitter, value: Value) -> Value:
    """The value as it is now, whatever is stored later."""
    if isinstance(value, Atom):
        return Atom(value.kind, code.bind(value.expr))
    if isinstance(value, Fields):
        return Fields(value.kind, tuple(copy(code, field) for field in value.values))
    if isinstance(value, Members):
        if value.ends:
            assert isinstance(value.type.item, Scalar)
            return interval(value.type.item, code.bind(value.ends[0]), code.bind(value.ends[1]))
        if value.type.item == types.NOTHING:
            return value
        if value.listed and types.length(value.type) > 1024:
            return listed_set(as_list(code, value), exact=True)
    place = storage.allocate(value.type, "copy", "local", code.span)
    storage.write(code, place, value, code.span)
    if isinstance(value, Items):
        return Items(value.type, code.bind(value.length), lambda at: place.item(at).read())
    return place.read()


def fits(code: Emitter, value: Value, type_: Type) -> Expr:
    """Whether a value of the same shape is one of the type's."""
    if isinstance(value, Atom):
        return values.inside(value, type_)
    if isinstance(value, Fields):
        pairs = zip(value.values, types.parts(type_), strict=True)
        return build.and_(*(fits(code, *pair) for pair in pairs))
    assert isinstance(type_, ArrayOf | ListOf | SetOf)
    is_short = build.le(value.length, types.length(type_)) if isinstance(value, Items) else 1
    return build.and_(is_short, for_all(code, value, lambda item: fits(code, item, type_.item)))


def check_fit(
    code: Emitter, value: Value, type_: Type, span: Span, what: str, hint: str | None = None
) -> None:
    """Faults unless the value, of the same shape, fits the type. `what` names where it goes."""
    if types.contains(type_, value.type):
        return
    if isinstance(value, Atom):
        assert isinstance(type_, Scalar)
        fits = build.within(value.expr, type_.lo, type_.hi)
        wanted = f"{what}, which holds {types.spell(type_)}"
        code.check(fits, span, lambda x: f"{x} does not fit {wanted}", [value.expr], hint)
    elif isinstance(value, Fields):
        for name, field, part in zip(
            value.kind.names, value.values, types.parts(type_), strict=True
        ):
            check_fit(code, field, part, span, f"the field `{name}` of {what}", hint)
    else:
        assert isinstance(type_, ArrayOf | ListOf | SetOf)
        if isinstance(type_, ListOf) and isinstance(value, Items):
            wanted = f"{what}, which holds at most {type_.capacity}"
            code.check(
                build.le(value.length, type_.capacity),
                span,
                lambda n: f"a list of {types.items(n)} does not fit {wanted}",
                [value.length],
                hint,
            )
        with each(code, value) as item:
            check_fit(code, item, type_.item, span, f"an item of {what}", hint)
