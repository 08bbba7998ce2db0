"""Infix operators."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from essm_lang.core import build
from essm_lang.core.nodes import Expr, Statement, Var
from essm_lang.diagnostics import Span, error
from essm_lang.semantics import containers, literals, types, values
from essm_lang.semantics.emitter import Emitter
from essm_lang.semantics.types import ArrayOf, ListOf, SetOf, Type
from essm_lang.semantics.values import Atom, Items, Members, Value
from essm_lang.semantics.wording import said
from essm_lang.syntax import tree

if TYPE_CHECKING:
    from essm_lang.semantics.expressions import Lowerer

Operand = tuple[Value, tree.Node]
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=", "in", "not in")
_ARITHMETIC: dict[str, Callable[[Expr, Expr], Expr]] = {
    "+": build.add, "-": build.sub, "*": build.mul,
    "//": build.div, "%": build.mod, "**": build.power,
}  # fmt: skip
_LONGEST_VIEW = 8  # sets and lists that are combined more often than this are copied


def lower(lower: "Lowerer", node: tree.Chain) -> Value:
    operator, operands, code = node.operators[0], node.operands, lower.code
    if operator == "if":
        return _conditional(lower, node)
    if operator in ("and", "or", "implies"):
        # `a implies b implies c` is `not a or not b or c`: in each, the first to decide ends it.
        negated = {"and": 0, "or": len(operands), "implies": 0}[operator]
        tests: list[Callable[[], Expr]] = []
        for at, operand in enumerate(operands):
            negate = at < negated or (operator == "implies" and operand is operands[-1])
            tests.append(_test(lower, operand, negate))
        holds = _all_in_turn(code, tests)
        return values.boolean(holds if operator == "and" else build.not_(holds))
    left = (lower.value(operands[0]), operands[0])
    if operator in _COMPARISONS:
        return values.boolean(_comparisons(lower, node, left))
    for count, (operator, operand) in enumerate(zip(node.operators, operands[1:], strict=True), 1):
        span = Span(node.span.source, node.span.start, operand.span.end)
        span = node.span if operand is operands[-1] else span
        result = binary(lower, operator, left, (lower.value(operand), operand), span)
        if count % _LONGEST_VIEW == 0:
            result = containers.copy(code, result)
        left = (result, tree.Node(span))
    return left[0]


def _test(lower: "Lowerer", node: tree.Node, negate: bool) -> Callable[[], Expr]:
    return lambda: build.not_(lower.boolean(node)) if negate else lower.boolean(node)


def _all_in_turn(code: Emitter, tests: Sequence[Callable[[], Expr]]) -> Expr:
    """Whether all hold. The code of a test runs only if those before it hold."""
    passed = [tests[0]()]
    holds: Var | None = None
    for test in tests[1:]:
        with code.capture() as block:
            result = test()
        if not block:
            passed.append(result)
            continue
        if holds:
            code.set(holds, build.and_(*passed))
        holds = holds or code.variable(build.and_(*passed))
        with code.when(holds):
            code.emit(*block)
            code.set(holds, result)
        passed = [holds]
    return code.shallow(build.and_(*passed))


def _conditional(lower: "Lowerer", node: tree.Chain) -> Value:
    code, nodes = lower.code, node.operands
    arms: list[tuple[Expr, Value]] = []
    undecided: Expr = 1
    for at in range(0, len(nodes), 2):
        with code.when(undecided):
            condition = lower.boolean(nodes[at + 1]) if at + 1 < len(nodes) else 1
        block: list[Statement]
        with code.capture() as block:
            arms.append((condition, lower.value(nodes[at])))
        code.branch(build.and_(undecided, condition), block)
        undecided = code.bind(build.and_(undecided, build.not_(condition)))
    type_ = literals.common_type([value for _, value in arms], nodes[::2])
    result = values.reshape(arms[-1][1], type_)
    for count, (condition, value) in enumerate(reversed(arms[:-1]), 1):
        result = values.either(condition, values.reshape(value, type_), result)
        if count % _LONGEST_VIEW == 0:
            result = containers.copy(code, result)
    return Atom(result.kind, code.shallow(result.expr)) if isinstance(result, Atom) else result


def _comparisons(lower: "Lowerer", node: tree.Chain, first: Operand) -> Expr:
    operands = [first]

    def test() -> Expr:
        right = node.operands[len(operands)]
        operands.append((lower.value(right), right))
        return _compare(lower, node.operators[len(operands) - 2], operands[-2], operands[-1])

    return _all_in_turn(lower.code, [test] * len(node.operators))


def alike(lower: "Lowerer", left: Operand, right: Operand) -> tuple[Value, Value]:
    """Both operands in one shape."""
    (a, a_node), (b, b_node) = left, right
    try:
        type_ = types.unify(a.type, b.type)
    except types.Mismatch as mismatch:
        if isinstance(a_node, tree.Form | tree.Literal) and not isinstance(b_node, tree.Literal):
            raise literals.blame(lower, a_node, a.type, b.type, mismatch) from None
        raise literals.blame(lower, b_node, b.type, a.type, mismatch) from None
    return values.reshape(a, type_), values.reshape(b, type_)


def _compare(lower: "Lowerer", operator: str, left: Operand, right: Operand) -> Expr:
    code = lower.code
    if operator in ("in", "not in"):
        found = _contains(lower, left, right)
        return found if operator == "in" else build.not_(found)
    a, b = alike(lower, left, right)
    if operator in ("==", "!="):
        equal = containers.equal(code, a, b)
        return equal if operator == "==" else build.not_(equal)
    if ">" in operator:
        a, b = b, a
    if isinstance(a, Members) and isinstance(b, Members):
        is_proper = 1 if "=" in operator else build.not_(containers.subset(code, b, a))
        return build.and_(containers.subset(code, a, b), is_proper)
    if not types.is_index(a.type) or types.is_kind(a.type, "bool", "char"):
        message = f"`{operator}` orders integers, enums, records and sets, but"
        raise error(f"{message} {said(left[1], a.type)}", left[1].span, "use `==` or `!=`")
    return build.not_(containers.less(b, a)) if "=" in operator else containers.less(a, b)


def _contains(lower: "Lowerer", left: Operand, right: Operand) -> Expr:
    (item, item_node), collection = left, literals.as_string(right[0])
    if not isinstance(collection, Items | Members):
        message = f"`in` looks in a collection or a type, but {said(right[1], collection.type)}"
        raise error(message, right[1].span)
    if isinstance(collection, Members):
        return collection.has(lower.convert(item, collection.type.item, item_node))
    if isinstance(collection.at, values.Nth):
        wanted = collection.type.item
        return containers.fits(lower.code, lower.convert(item, wanted, item_node), wanted)

    def absent(found: Value) -> Expr:
        if isinstance(found, Items) and _is_deeper(found.type, item.type):
            return containers.for_all(lower.code, found, absent)
        pair = alike(lower, (found, right[1]), (item, item_node))
        return build.not_(containers.equal(lower.code, *pair))

    return build.not_(containers.for_all(lower.code, collection, absent))


def _is_deeper(found: Type, wanted: Type) -> bool:
    def depth(type_: Type) -> int:
        return 1 + depth(type_.item) if isinstance(type_, ArrayOf | ListOf) else 0

    return depth(found) > depth(wanted) and not _is_empty_literal(wanted)


def _is_empty_literal(type_: Type) -> bool:
    return isinstance(type_, ListOf) and (
        type_.item == types.NOTHING or _is_empty_literal(type_.item)
    )


def binary(lower: "Lowerer", operator: str, left: Operand, right: Operand, span: Span) -> Value:
    (a, a_node), (b, b_node) = left, right
    if isinstance(a, Members) and operator in ("|", "&", "-"):
        a, b = alike(lower, left, right)
        assert isinstance(a, Members) and isinstance(b, Members)
        return _combine(lower.code, operator, a, b)
    if operator == "+" and isinstance((a := literals.as_string(a)).type, ListOf):
        return _concatenate(lower, (a, a_node), right)
    if operator in ("|", "&"):
        hint = f"write `{'or' if operator == '|' else 'and'}`" if a.type == types.BOOL else None
        raise error(f"`{operator}` combines sets, but {said(a_node, a.type)}", a_node.span, hint)
    if isinstance(a, Members | Items):
        hints = {"+": "`|` joins sets, and `+` joins lists", "*": "write `[x for i in 1..n]`"}
        message = f"`{operator}` needs integers, but {said(a_node, a.type)}"
        raise error(message, a_node.span, hints.get(operator))
    kind = a.kind if isinstance(a, Atom) and a.kind.kind == "enum" and operator == ".." else None
    x = lower.scalar(a, kind or types.INT, a_node)
    y = lower.scalar(lower.convert(b, kind, b_node) if kind else b, kind or types.INT, b_node)
    if operator == "..":
        return containers.interval(kind or types.INT, x, y)
    if operator in ("//", "%"):
        lower.code.check(build.ne(y, 0), span, lambda x: f"{x} is divided by zero", [x])
    if operator == "**":
        lower.code.check(build.le(0, y), span, lambda y: f"the exponent {y} is negative", [y])
    return values.integer(lower.code.bounded(_ARITHMETIC[operator](x, y), span))


def _concatenate(lower: "Lowerer", left: Operand, right: Operand) -> Value:
    first, second = left[0], literals.as_string(right[0])
    if not isinstance(second.type, ListOf):
        message = f"`+` joins a list to a list, but {said(right[1], second.type)}"
        raise error(message, right[1].span, "to add one item, write `xs + [x]`")
    a, b = alike(lower, left, (second, right[1]))
    assert isinstance(a, Items) and isinstance(b, Items)
    joined = values.join(a, b)
    is_literal = all(getattr(part.type, "shortest", None) is not None for part in (first, second))
    if is_literal and isinstance(joined.length, int):
        return Items(
            ListOf(joined.length, joined.type.item, joined.length), joined.length, joined.at
        )
    return Items(joined.type, lower.code.shallow(joined.length), joined.at)


def _combine(code: Emitter, operator: str, a: Members, b: Members) -> Members:
    if operator == "-":
        return Members(a.type, lambda x: build.and_(a.has(x), build.not_(b.has(x))), None, a.listed)
    if operator == "&":
        type_ = min(a.type, b.type, key=types.length)
        return Members(type_, lambda x: build.and_(a.has(x), b.has(x)), None, a.listed or b.listed)
    type_ = SetOf(types.unify(a.type.item, b.type.item))
    listed = a.listed and b.listed and values.join(a.listed, b.listed)
    if not listed and types.length(type_) > containers.DENSEST:
        if all(part.listed or types.length(part.type) <= containers.DENSEST for part in (a, b)):
            listed = values.join(containers.as_list(code, a), containers.as_list(code, b))
    return Members(type_, lambda x: build.or_(a.has(x), b.has(x)), None, listed)
