"""Checks expressions and types, and lowers them to the core."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from essm_lang.core import build
from essm_lang.core.nodes import Expr
from essm_lang.diagnostics import Span, did_you_mean, error
from essm_lang.semantics import calls, chains, constants, containers, literals, types, values
from essm_lang.semantics.emitter import Emitter
from essm_lang.semantics.scope import AlreadyReported, Scope, Symbol, already_declared
from essm_lang.semantics.types import ArrayOf, ListOf, Record, Scalar, SetOf, Type
from essm_lang.semantics.values import Atom, Fields, Items, Members, Value
from essm_lang.semantics.wording import brief, said
from essm_lang.syntax import tree

_DEEPEST_TYPE = 100


class Lowerer:
    """Emits the code of one procedure."""

    def __init__(self, scope: Scope, code: Emitter, constant: bool = False) -> None:
        self.scope, self.code = scope, code
        self.is_constant = constant
        self.local: dict[str, Symbol] = {}
        self.seen: dict[tree.Node, Value] | None = None  # the parts of a `require`, to explain it

    def value(self, node: tree.Node) -> Value:
        outer, self.code.span = self.code.span, node.span
        result = self._lower(node)
        self.code.span = outer
        if self.seen is not None:
            self.seen[node] = result
        return result

    def _lower(self, node: tree.Node) -> Value:
        match node:
            case tree.Name():
                return self._named(node)
            case tree.Literal():
                return literals.plain(self, node)
            case tree.Chain():
                return chains.lower(self, node)
            case tree.Unary(operator="not"):
                return values.boolean(self.code.shallow(build.not_(self.boolean(node.operand))))
            case tree.Unary(operator="-", operand=tree.Literal(value=int(number))) if number > 1:
                return values.integer(self.code.bounded(-number, node.span))
            case tree.Unary(operator="-"):
                negated = build.neg(self.integer(node.operand))
                return values.integer(self.code.bounded(negated, node.span))
            case tree.Unary(operator="+"):
                return values.integer(self.integer(node.operand))
            case tree.Index():
                base = self.sequence(node.base)
                return self._shallow(base.at(self.position(base, node)))
            case tree.Slice():
                return self._slice(node)
            case tree.Field():
                record = self.value(node.base)
                at = field_number(record.type, node)
                assert isinstance(record, Fields)
                return record.values[at]
            case tree.Call():
                return calls.lower(self, node)
            case tree.Form(kind="[" | "{" | "{:"):
                return literals.bracketed(self, node)
            case tree.Generator():
                hint = "put it in `[...]` or `{...}`, or give it to `all`, `any`, `sum` or the like"
                raise error("a generator cannot stand here", node.span, hint)
            case tree.Unary():
                raise error("only `min` and `max` take a named argument, `default`", node.span)
        return self._all_values(self.type(node), node.span)

    def _shallow(self, value: Value) -> Value:
        return Atom(value.kind, self.code.shallow(value.expr)) if isinstance(value, Atom) else value

    def _named(self, name: tree.Name) -> Value:
        symbol = self.scope.find(name, self.local)
        if symbol.type:
            return self._all_values(symbol.type, name.span)
        if self.is_constant and symbol.kind in ("state", "outer"):
            hint = "types, constants and params cannot depend on what changes"
            raise error(f"`{name.text}` is not a constant, but one is needed here", name.span, hint)
        result = symbol.place.read() if symbol.place else symbol.value
        assert result
        return result

    def _all_values(self, type_: Type, span: Span) -> Value:
        if not types.is_finite(type_):
            raise error(f"`{span.text}` has no end of values", span, "use a range, such as `0..9`")
        if types.is_index(type_):
            return values.everything(type_)
        if types.size(type_) >= types.COUNTLESS:
            raise self.code.too_long()
        return Items(ListOf(types.size(type_), type_), types.size(type_), values.Nth(type_))

    def convert(self, value: Value, wanted: Type, node: tree.Node) -> Value:
        """The value in the shape of a type. Whether it fits the bounds is asked at run time."""
        try:
            types.unify(wanted, value.type)
        except types.Mismatch as mismatch:
            raise literals.blame(self, node, value.type, wanted, mismatch) from None
        return values.reshape(value, wanted)

    def typed(self, node: tree.Node, wanted: Type) -> Value:
        return self.convert(self.value(node), wanted, node)

    def scalar(self, value: Value, wanted: Scalar, node: tree.Node) -> Expr:
        if not (isinstance(value, Atom) and value.kind.kind == wanted.kind):
            value = self.convert(value, wanted, node)
        assert isinstance(value, Atom)
        return value.expr

    def boolean(self, node: tree.Node) -> Expr:
        return self.scalar(self.value(node), types.BOOL, node)

    def integer(self, node: tree.Node) -> Expr:
        return self.scalar(self.value(node), types.INT, node)

    def collection(self, node: tree.Node) -> containers.Collection:
        value = literals.as_string(self.value(node))
        if isinstance(value, Items | Members):
            return value
        hint = f"write a range, such as `1..{node.span.text}`" if value.type.name == "" else None
        message = f"expected a type, range, set, list or array, but {said(node, value.type)}"
        raise error(message, node.span, hint)

    def sequence(self, node: tree.Node) -> Items:
        value = literals.as_string(self.value(node))
        if not isinstance(value, Items):
            hint = "ask with `x in s`" if isinstance(value, Members) else None
            message = f"only an array or a list has items, but {said(node, value.type)}"
            raise error(message, node.span, hint)
        return value

    def position(self, base: Items, node: tree.Index) -> Expr:
        """Which item an index means, after a check that there is one."""
        name, span = node.base.span.text.split("[")[0], node.index.span
        if isinstance(base.type, ListOf):
            at, count = self.code.shallow(self.integer(node.index)), base.length
            self.code.check(
                build.and_(build.le(build.neg(count), at), build.lt(at, count)),
                span,
                lambda i, n: f"index {i} is outside `{name}`, a list of {types.items(n)}",
                [at, count],
            )
            return _from_end(at, count)
        index = base.type.index
        key = self.typed(node.index, index)
        inside = values.inside(key, index)
        if inside != 1:
            exprs, show = values.flatten(key, 2**30) or ([], str)
            outside = f"is outside `{name}`, whose index is {types.spell(index)}"
            self.code.check(inside, span, lambda *key: f"index {show(*key)} {outside}", exprs)
        return values.position(key, index)

    def _slice(self, node: tree.Slice) -> Value:
        base = self.sequence(node.base)
        if not isinstance(base.type, ListOf):
            hint = "build the part with `[a[i] for i in 1..3]`"
            raise error(
                f"only a list has slices, but {said(node.base, base.type)}", node.span, hint
            )

        def end(given: tree.Node | None, default: Expr) -> Expr:
            if given is None:
                return default
            at = _from_end(self.code.shallow(self.integer(given)), base.length)
            return self.code.bind(build.minimum(build.maximum(at, 0), base.length))

        start, stop = end(node.start, 0), end(node.stop, base.length)
        count = self.code.bind(build.maximum(build.sub(stop, start), 0))
        type_ = ListOf(min(base.type.capacity, build.bounds(count)[1]), base.type.item)
        return Items(type_, count, lambda at: base.at(build.add(at, start)))

    @contextmanager
    def block(self) -> Iterator[None]:
        """Names declared inside end with it."""
        declared = len(self.local)
        try:
            yield
        finally:
            while len(self.local) > declared:
                self.local.popitem()

    def declare(self, symbol: Symbol) -> None:
        name = symbol.name
        if first := self.local.get(name.text) or self.scope.names.get(name.text):
            raise already_declared(name, first.name)
        self.local[name.text] = self.scope.uses[name] = symbol

    def let(self, node: tree.Binding, may_change: bool) -> None:
        """`may_change` says whether a later statement can store to what the value is made of."""
        assert node.value
        value = None
        with self.scope.reporting():
            value = self.value(node.value)
            value = values.reshape(value, types.settled(value.type))
            is_plain = isinstance(node.value, tree.Name | tree.Index)
            if isinstance(value, Atom) or may_change or not is_plain:
                value = containers.copy(self.code, value)
        self.declare(Symbol(node.name, "let", value))

    def formula(self, lines: Sequence[tree.Node]) -> Value:
        """`let` lines and expression lines. Several expressions must all hold."""
        claims = [line for line in lines if not isinstance(line, tree.Binding)]
        if not claims:
            raise error("a formula needs an expression after its `let` lines", lines[-1].span)
        errors = len(self.scope.errors)
        result: Value | None = None
        holds = self.code.variable(1) if len(claims) > 1 or claims[0] is not lines[-1] else None
        with self.block():
            for line in lines:
                with self.scope.reporting(), self.code.when(holds or 1):
                    if isinstance(line, tree.Binding):
                        self.let(line, may_change=False)
                    elif len(claims) == 1:
                        result = self.value(line)
                    else:
                        assert holds
                        self.code.set(holds, self.boolean(line))
                        result = values.boolean(holds)
        if result is None or len(self.scope.errors) > errors:
            raise AlreadyReported
        return result

    def apart(self) -> "Lowerer":
        """A lowerer for a constant that stands inside this procedure."""
        inner = Lowerer(self.scope, Emitter(self.code.span), constant=True)
        for text, symbol in self.local.items():
            value = symbol.value
            is_known = isinstance(value, Atom) and isinstance(value.expr, int)
            inner.local[text] = Symbol(
                symbol.name, "let" if is_known else "outer", value, symbol.place
            )
        return inner

    def constant(self, node: tree.Node, wanted: Type | None = None) -> Value:
        inner = self.apart()
        value = inner.typed(node, wanted) if wanted else inner.value(node)
        return constants.work_out(inner.code, value)

    def _number(self, node: tree.Node) -> int:
        [number] = values.scalars(self.constant(node, types.INT))
        assert isinstance(number, int)
        return number

    def type(self, node: tree.Node) -> Type:
        match node:
            case tree.Name() if found := self.scope.find(node, self.local).type:
                return found
            case tree.Chain(operators=("..",), operands=(first, last)):
                lo, hi = self._number(first), self._number(last)
                if lo > hi:
                    raise error(f"the range {lo}..{hi} is empty, so it is no type", node.span)
                return types.integers(lo, hi)
            case tree.Form(kind="set"):
                return SetOf(self._index_type(node.parts[0], "a set's members"))
            case tree.Form(kind="list"):
                if (capacity := self._number(node.parts[0])) < 0:
                    raise error(f"a list cannot hold {capacity} items", node.parts[0].span)
                return shallow_type(ListOf(capacity, self.type(node.parts[1])), node.span)
            case tree.Form(kind="array"):
                indices = [self._index_type(part, "an array's index") for part in node.parts[:-1]]
                result = self.type(node.parts[-1])
                for index in reversed(indices):
                    result = shallow_type(ArrayOf(index, result), node.span)
                return result
        hint = "a type is `bool`, a range such as `1..8`, a declared name, an array, set or list"
        if isinstance(node, tree.Name):
            hint = "to name a type, write `type NAME = 1..8`"
        raise error(f"`{brief(node)}` is not a type", node.span, hint)

    def _index_type(self, node: tree.Node, what: str) -> Type:
        type_ = self.type(node)
        if not (types.is_index(type_) and types.is_finite(type_)):
            message = f"{what} must be `bool`, a range, an enum or a record of those"
            raise error(message, node.span)
        return type_


def shallow_type(type_: Type, span: Span) -> Type:
    """Refuses a type that is nested, or doubled through records, beyond all use."""
    level, count = [type_], 0
    for _ in range(_DEEPEST_TYPE + 1):
        level = [part for outer in level for part in types.parts(outer)]
        count += len(level)
        if not level:
            return type_
        if count > 2**16:
            raise error(f"this type has more than the limit of {2**16:,} parts", span)
    raise error(f"this type is nested deeper than the limit of {_DEEPEST_TYPE}", span)


def _from_end(at: Expr, count: Expr) -> Expr:
    return build.select(build.lt(at, 0), build.add(build.minimum(at, 0), count), at)


def field_number(type_: Type, node: tree.Field) -> int:
    name = node.name
    if not isinstance(type_, Record):
        hints = {"length": "write `len(xs)`", "size": "write `len(xs)`"}
        message = f"only a record has fields, but {said(node.base, type_)}"
        raise error(message, name.span, hints.get(name.text))
    if name.text not in type_.names:
        hint = did_you_mean(name.text, type_.names) or f"it has {', '.join(type_.names)}"
        raise error(f"`{type_.name}` has no field `{name.text}`", name.span, hint)
    return type_.names.index(name.text)
