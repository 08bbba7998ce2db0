"""Literals and comprehensions. `[...]` is a list until it meets an array."""

from collections.abc import Sequence
from contextlib import ExitStack
from itertools import islice
from typing import TYPE_CHECKING

from attrs import evolve

from essm_lang.core.nodes import Expr, Var
from essm_lang.diagnostics import EssmError, error
from essm_lang.semantics import constants, containers, data, storage, types, values
from essm_lang.semantics.scope import Symbol
from essm_lang.semantics.types import ArrayOf, ListOf, Record, Scalar, SetOf, Type
from essm_lang.semantics.values import Atom, Fields, Items, Members, Value
from essm_lang.semantics.wording import brief, said, wrong_type
from essm_lang.syntax import tree

if TYPE_CHECKING:
    from essm_lang.semantics.expressions import Lowerer


def plain(lower: "Lowerer", node: tree.Literal) -> Value:
    value = node.value
    if isinstance(value, bool):
        return values.boolean(int(value))
    if isinstance(value, int):
        return values.integer(lower.code.bounded(value, node.span))
    if len(value) == 1:
        return Atom(evolve(types.CHAR, literal=True), ord(value))
    codes = [ord(char) for char in value]
    item = Scalar("char", min(codes, default=0), max(codes, default=0))
    return storage.tabulate(ListOf(len(codes), item, len(codes)), [[len(codes)], codes]).read()


def as_string(value: Value) -> Value:
    """A one-character literal, where a collection is expected."""
    is_literal = isinstance(value, Atom) and value.kind.literal
    return values.reshape(value, ListOf(1, types.CHAR)) if is_literal else value


def bracketed(lower: "Lowerer", node: tree.Form) -> Value:
    if node.kind == "{:":
        return _keyed(lower, node)
    if node.parts and isinstance(node.parts[0], tree.Generator):
        items = _comprehension(lower, node.parts[0])
    else:
        parts = [lower.value(part) for part in node.parts]
        if node.kind == "{" and parts and all(map(_is_key, parts)):
            common_type(parts, node.parts)
            distinct = {tuple(values.scalars(part)): part for part in parts}
            parts = [distinct[key] for key in sorted(distinct)]
            return constants.sorted_set(sequence(lower, parts, node.parts))
        items = sequence(lower, parts, node.parts)
    if node.kind == "[":
        return items
    if not types.is_index(items.type.item):
        message = f"a set cannot hold {types.describe(items.type.item, plural=True)}"
        raise error(message, node.span, "use a list: `[...]`")
    if items.type.item == types.NOTHING:
        return values.blank(SetOf(types.NOTHING))
    return containers.as_set(lower.code, items)


def _is_key(value: Value) -> bool:
    return types.is_index(value.type) and all(isinstance(x, int) for x in values.scalars(value))


def common_type(parts: Sequence[Value], nodes: Sequence[tree.Node]) -> Type:
    type_: Type = types.NOTHING
    for part, node in zip(parts, nodes, strict=False):
        try:
            type_ = types.unify(type_, part.type)
        except types.Mismatch as mismatch:
            raise wrong_type(node, part.type, type_, mismatch) from None
    return type_


def sequence(lower: "Lowerer", parts: Sequence[Value], nodes: Sequence[tree.Node]) -> Items:
    item = common_type(parts, nodes)
    parts = [values.reshape(part, item) for part in parts]
    type_ = ListOf(len(parts), item, len(parts))
    place = storage.allocate(type_, "items", "local", lower.code.span)
    cells = [[array.lo] * array.size for array in place.arrays]
    cells[0] = [len(parts)]
    if all(_fill(cells[1:], item, at, part) for at, part in enumerate(parts)):
        place = storage.Place(type_, storage.tabulate(type_, cells).arrays)
    else:
        for at, part in enumerate(parts):
            storage.write(lower.code, place.item(at), part, lower.code.span)
    return Items(type_, len(parts), lambda at: place.item(at).read())


def _fill(cells: Sequence[list[int]], type_: Type, at: int, value: Value) -> bool:
    """Puts a value into columns, if it is plainly constant."""

    def put(index: int, expr: Expr) -> bool:
        if isinstance(expr, int):
            cells[0][index] = expr
        return isinstance(expr, int)

    if isinstance(value, Atom):
        return put(at, value.expr)
    if isinstance(value, Fields):
        for field, part in zip(types.parts(type_), value.values, strict=True):
            if not _fill(cells, field, at, part):
                return False
            cells = cells[sum(1 for _ in storage.columns(field)) :]
        return True
    assert isinstance(type_, ArrayOf | ListOf | SetOf)
    count = types.length(type_)
    if isinstance(value, Members):
        return all(put(at * count + i, value.has(values.nth(type_.item, i))) for i in range(count))
    if not isinstance(value.length, int):
        return False
    if isinstance(type_, ListOf):
        put(at, value.length)
        cells = cells[1:]
    return all(_fill(cells, type_.item, at * count + i, value.at(i)) for i in range(value.length))


def generate(lower: "Lowerer", node: tree.Generator, counts: list[Expr]) -> containers.Source:
    """`counts` gets how many values each clause lets through, where that is a constant."""

    def source(stack: ExitStack, proceed: Expr) -> Value:
        stack.enter_context(lower.block())
        for clause in node.clauses:
            if isinstance(clause, tree.Unary):
                stack.enter_context(lower.code.when(lower.boolean(clause.operand)))
                counts.append(_VARIES)
                continue
            assert clause.value
            domain = lower.collection(clause.value)
            with lower.code.capture():
                counts.append(_count(lower, domain))
            item = stack.enter_context(containers.each(lower.code, domain, proceed))
            lower.declare(Symbol(clause.name, "for", item))
        return lower.value(node.element)

    return source


_VARIES = Var("varies", 0, 1)


def _count(lower: "Lowerer", domain: containers.Collection) -> Expr:
    if isinstance(domain, Items) or domain.exact or domain.ends:
        return containers.count(lower.code, domain)
    return types.length(domain.type) if domain.whole else _VARIES


def _comprehension(lower: "Lowerer", node: tree.Generator) -> Items:
    counts: list[Expr] = []
    items = containers.gather(lower.code, generate(lower, node, counts))
    total = 1
    for count in counts:
        if not isinstance(count, int):
            return items
        total *= count
    return Items(ListOf(total, items.type.item, total), total, items.at)


def _keyed(lower: "Lowerer", node: tree.Form) -> Value:
    key_nodes, value_nodes = node.parts[::2], node.parts[1::2]
    keys = [lower.constant(key) for key in key_nodes]
    index = common_type(keys, key_nodes)
    if isinstance(index, Record):  # as declared, not just as wide as these keys
        index = lower.scope.names[index.name].type or index
    if not types.is_index(index) or not types.is_finite(index) or types.is_kind(index, "char"):
        message = f"a key is a value of an index type, but {said(key_nodes[0], index)}"
        raise error(message, key_nodes[0].span)
    given: dict[Expr, Value] = {}
    for key, key_node, value_node in zip(keys, key_nodes, value_nodes, strict=True):
        if values.inside(key, index) != 1:
            raise error(f"`{brief(key_node)}` is outside `{types.spell(index)}`", key_node.span)
        if (at := values.position(key, index)) in given:
            raise error(f"the key `{brief(key_node)}` is given twice", key_node.span)
        given[at] = lower.value(value_node)
    missing = list(islice((at for at in range(types.size(index)) if at not in given), 4))
    if missing:
        names = [f"`{data.show(index, data.nth(index, at))}`" for at in missing[:3]]
        listed = ", ".join(names + ["..."] * (len(missing) > 3))
        raise error(f"every key needs a value, but there is none for {listed}", node.span)
    common_type(list(given.values()), value_nodes)
    items = sequence(lower, [given[at] for at in range(len(given))], value_nodes)
    return Items(ArrayOf(index, items.type.item, keyed=True), items.length, items.at)


def blame(
    lower: "Lowerer", node: tree.Node, found: Type, wanted: Type, why: types.Mismatch
) -> EssmError:
    """The error for a value of the wrong type, at the innermost part of a literal that has it."""
    is_listed = isinstance(node, tree.Form) and not isinstance(wanted, Scalar | Record)
    if (
        is_listed
        and isinstance(node, tree.Form)
        and node.kind == ("{" if isinstance(wanted, SetOf) else "[")
    ):
        for part in node.parts:
            if not isinstance(part, tree.Generator):
                try:
                    lower.typed(part, types.parts(wanted)[0])
                except EssmError as inner:
                    return inner
    return wrong_type(node, found, wanted, why)
