"""Calls: of the file's functions, which are inlined, of records, and of the built-in functions."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from essm_lang.core import build
from essm_lang.core.nodes import Expr
from essm_lang.diagnostics import did_you_mean, error
from essm_lang.semantics import containers, literals, types, values
from essm_lang.semantics.scope import AlreadyReported, Function, Symbol
from essm_lang.semantics.types import ArrayOf, Record, Type
from essm_lang.semantics.values import Atom, Fields, Items, Value
from essm_lang.semantics.wording import said
from essm_lang.syntax import tree

if TYPE_CHECKING:
    from essm_lang.semantics.expressions import Lowerer

_FOREIGN = {
    "range": "write `0..n - 1`: a range has both its ends",
    "enumerate": "loop over the indices: `for i in 0..len(xs) - 1`",
    "reversed": "count down with `xs[len(xs) - 1 - i]`",
    "sorted": "a set is always in order: `{x for x in xs}`",
    "return": "a formula is just its expression",
    "pow": "write `a ** b`",
    "bool": "compare instead, as in `x != 0`",
    "length": "write `len(xs)`",
    "inverse": "write `backward NAME = inverse(FORWARD)` on a line of its own",
}


def lower(lower: "Lowerer", node: tree.Call) -> Value:
    name, scope = node.name, lower.scope
    if name.text in scope.functions:
        if (function := scope.functions[name.text]) is None:
            raise AlreadyReported
        return _call(lower, node, function)
    symbol = scope.names.get(name.text)
    if symbol and symbol.kind in ("record", "type", "unknown"):
        if isinstance(record := scope.find(name, {}).type, Record):
            _expect_arguments(node, len(record.fields))
            return Fields(record, tuple(map(lower.typed, node.arguments, record.fields)))
    if name.text in BUILT_IN:
        return BUILT_IN[name.text](lower, node)
    if symbol or name.text in lower.local:
        raise error(f"`{name.text}` is not a function", name.span, "index with `[...]`")
    records = [text for text, symbol in scope.names.items() if symbol.kind == "record"]
    near = did_you_mean(name.text, [*scope.functions, *BUILT_IN, *records])
    raise error(f"unknown function `{name.text}`", name.span, _FOREIGN.get(name.text, near))


def _expect_arguments(node: tree.Call, count: int) -> None:
    if len(node.arguments) != count:
        takes = f"{count} argument{'s' * (count != 1)}"
        raise error(f"`{node.name.text}` takes {takes}, but has {len(node.arguments)}", node.span)


def _call(lower: "Lowerer", node: tree.Call, function: Function) -> Value:
    declaration = function.declaration
    lower.scope.uses[node.name] = Symbol(declaration.name, "def")
    _expect_arguments(node, len(function.parameters))
    arguments = list(map(lower.typed, node.arguments, function.parameters))
    for at, (parameter, type_) in enumerate(
        zip(declaration.parameters, function.parameters, strict=True)
    ):
        what = f"the argument `{parameter.name.text}` of `{node.name.text}`"
        containers.check_fit(lower.code, arguments[at], type_, node.arguments[at].span, what)
        arguments[at] = _narrowed(lower, arguments[at], type_)
    result = inline(lower, function, arguments)
    lower.scope.uses[node.name] = Symbol(declaration.name, "def", type=result.type)
    return result


def _narrowed(lower: "Lowerer", value: Value, type_: Type) -> Value:
    if isinstance(value, Atom) and isinstance(type_, types.Scalar):
        return Atom(value.kind, lower.code.bind(build.clamp(value.expr, type_.lo, type_.hi)))
    if isinstance(value, Fields):
        pairs = zip(value.values, types.parts(type_), strict=True)
        return Fields(value.kind, tuple(_narrowed(lower, *pair) for pair in pairs))
    return value


def inline(lower: "Lowerer", function: Function, arguments: list[Value]) -> Value:
    outer, lower.local = lower.local, {}
    try:
        for parameter, argument in zip(function.declaration.parameters, arguments, strict=True):
            lower.declare(Symbol(parameter.name, "parameter", argument))
        return lower.formula(function.declaration.body)
    finally:
        lower.local = outer


def _source(lower: "Lowerer", node: tree.Call, argument: tree.Node) -> containers.Source:
    """The items of a generator or a collection; of an array, the innermost."""
    if isinstance(argument, tree.Generator):
        return literals.generate(lower, argument, [])

    def source(stack: ExitStack, proceed: Expr) -> Value:
        collection = lower.collection(argument)
        is_flat = node.name.text == "distinct" and not isinstance(collection.type, ArrayOf)
        item = stack.enter_context(containers.each(lower.code, collection, proceed))
        while isinstance(item, Items) and isinstance(item.type, ArrayOf) and not is_flat:
            item = stack.enter_context(containers.each(lower.code, item, proceed))
        return item

    return source


def _only_argument(node: tree.Call) -> tree.Node:
    _expect_arguments(node, 1)
    return node.arguments[0]


def _item(lower: "Lowerer", node: tree.Call, item: Value, wanted: types.Scalar) -> Expr:
    argument = node.arguments[0]
    if isinstance(argument, tree.Generator):
        return lower.scalar(item, wanted, argument.element)
    if not types.is_kind(item.type, wanted.kind, "nothing"):
        needs, has = (types.describe(type_, plural=True) for type_ in (wanted, item.type))
        hints = {"sum": "`count` counts the true ones", "count": "`len` gives the size"}
        message = f"`{node.name.text}` needs {needs}, but these are {has}"
        raise error(message, argument.span, hints.get(node.name.text))
    return values.scalars(item)[0]


def _quantifier(lower: "Lowerer", node: tree.Call) -> Value:
    def flipped(x: Expr) -> Expr:
        return build.not_(x) if node.name.text == "any" else x

    source = _source(lower, node, _only_argument(node))
    undecided = lower.code.variable(1)
    with ExitStack() as stack:
        item = _item(lower, node, source(stack, undecided), types.BOOL)
        lower.code.set(undecided, flipped(item))
    return values.boolean(flipped(undecided))


def _total(lower: "Lowerer", node: tree.Call) -> Value:
    code, source = lower.code, _source(lower, node, _only_argument(node))
    turns = code.turns
    with code.capture() as loops, ExitStack() as stack:
        wanted = types.BOOL if node.name.text == "count" else types.INT
        term = _item(lower, node, source(stack, 1), wanted)
        lo, hi = (code.turns // turns * bound for bound in build.bounds(term))
        with code.capture() as start:
            total = code.variable(0, min(lo, 0), max(hi, 0))
        code.set(total, build.add(total, term))
    code.emit(*start, *loops)
    return values.integer(code.bounded(total, node.span))


def _extreme(lower: "Lowerer", node: tree.Call) -> Value:
    code, name, arguments = lower.code, node.name.text, list(node.arguments)
    better = build.minimum if name == "min" else build.maximum
    last = arguments[-1] if arguments else None
    default = last.operand if isinstance(last, tree.Unary) and last.operator == "default=" else None
    if default:
        _expect_arguments(node, 2)
    elif len(arguments) > 1:
        atoms = [_ordered(node, argument, lower.value(argument)) for argument in arguments]
        literals.common_type(atoms, arguments)
        result = atoms[0].expr
        for atom in atoms[1:]:
            result = code.shallow(better(result, atom.expr))
        return Atom(atoms[0].kind, result)
    found = code.variable(0)
    with code.capture() as loops, ExitStack() as stack:
        argument = arguments[0] if default else _only_argument(node)
        item = _ordered(node, argument, _source(lower, node, argument)(stack, 1))
        lo, hi = build.bounds(item.expr)
        with code.capture() as start:
            best = code.variable(hi if name == "min" else lo, lo, hi)
        code.set(best, better(best, item.expr))
        code.set(found, 1)
    code.emit(*start, *loops)
    if default is None:
        hint = f"give a value for that case: `{name}(..., default=0)`"
        code.check(found, node.span, lambda: f"`{name}` of nothing has no value", hint=hint)
        return Atom(item.kind, best)
    fallback = _ordered(node, default, lower.typed(default, item.kind))
    return Atom(fallback.kind, build.select(found, best, fallback.expr))


def _ordered(node: tree.Call, argument: tree.Node, value: Value) -> Atom:
    if not (isinstance(value, Atom) and types.is_kind(value.type, "int", "enum", "nothing")):
        found = types.describe(value.type, plural=True)
        raise error(f"`{node.name.text}` orders integers and enums, not {found}", argument.span)
    return value


def _distinct(lower: "Lowerer", node: tree.Call) -> Value:
    code = lower.code
    if len(node.arguments) > 1:
        items = literals.sequence(lower, list(map(lower.value, node.arguments)), node.arguments)
    else:
        items = containers.gather(code, _source(lower, node, _only_argument(node)))
    holds = code.variable(1)
    with code.loop(1, build.sub(items.length, 1), holds) as later:
        with code.loop(0, build.sub(later, 1), holds) as earlier:
            code.set(holds, build.not_(containers.equal(code, items.at(earlier), items.at(later))))
    return values.boolean(holds)


def _abs(lower: "Lowerer", node: tree.Call) -> Value:
    size = build.absolute(lower.integer(_only_argument(node)))
    return values.integer(lower.code.bounded(size, node.span))


def _len(lower: "Lowerer", node: tree.Call) -> Value:
    return values.integer(containers.count(lower.code, lower.collection(_only_argument(node))))


def _int(lower: "Lowerer", node: tree.Call) -> Value:
    value = lower.value(argument := _only_argument(node))
    if not types.is_kind(value.type, "bool", "enum", "int", "nothing"):
        message = f"`int` converts a Boolean or an enum's member, but {said(argument, value.type)}"
        raise error(message, argument.span)
    return values.integer(values.scalars(value)[0])


BUILT_IN: dict[str, Callable[["Lowerer", tree.Call], Value]] = {
    "all": _quantifier, "any": _quantifier, "count": _total, "sum": _total,
    "min": _extreme, "max": _extreme, "distinct": _distinct,
    "abs": _abs, "len": _len, "int": _int,
}  # fmt: skip
