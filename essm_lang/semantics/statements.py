"""Checks the statements of an operator or a known state, and lowers them to the core."""

from collections.abc import Iterator, Sequence
from itertools import islice

from essm_lang.core import build
from essm_lang.core.nodes import Expr, Require, Site, Statement, Var
from essm_lang.diagnostics import error
from essm_lang.semantics import chains, containers, storage, types, values
from essm_lang.semantics.expressions import Lowerer, field_number
from essm_lang.semantics.scope import Symbol
from essm_lang.semantics.storage import Place
from essm_lang.semantics.values import Items, Value
from essm_lang.semantics.wording import brief, said
from essm_lang.syntax import tree

_FIXED = {
    "const": ("a constant", "declare it with `var` to make it part of the state"),
    "param": ("a param", "declare it with `var`, or set it with `-D`"),
    "let": ("fixed by its `let`", "declare it with `var NAME: TYPE = ...` to change it"),
    "parameter": ("an argument", "copy it with `var NAME: TYPE = ...` to change it"),
    "for": ("a loop's item", "assign to the item through its index"),
    "choose": ("fixed by its `choose`", None),
    "member": ("a member of an enum", None),
}
_MOST_SHOWN = 64  # cells of one value in an explanation


class Statements:
    def __init__(self, lower: Lowerer) -> None:
        self.lower, self.code = lower, lower.code
        self.assigned: set[str] = set()
        self.has_cost = False
        self._most_cost = 0
        self._paid = self.code.variable(0, 0, build.INT_MAX)
        self._met_cost = self.code.variable(0)

    @property
    def cost(self) -> Expr:
        return build.select(self._met_cost, self._paid, 1)

    def block(self, statements: Sequence[tree.Node]) -> None:
        with self.lower.block():
            for statement in statements:
                with self.lower.scope.reporting():
                    self.code.span = statement.span
                    self._statement(statement)

    def _statement(self, node: tree.Node) -> None:
        match node:
            case tree.Form(kind="require"):
                for claim in conjuncts(node.parts[0]):
                    self._require(claim)
            case tree.Form(kind="cost"):
                self._cost(node.parts[0])
            case tree.Assignment():
                self._assign(node)
            case tree.Branch():
                self._branch(node)
            case tree.Loop():
                self._loop(node)
            case tree.Binding(kind="let"):
                self.lower.let(node, may_change=True)
            case tree.Binding(kind="var"):
                self._local(node)
            case tree.Binding(kind="choose"):
                self._choose(node)

    def _require(self, claim: tree.Node) -> None:
        self.lower.seen = seen = dict[tree.Node, Value]()
        try:
            condition = self.lower.boolean(claim)
        finally:
            self.lower.seen = None
        exprs: list[Expr] = []
        shown = {}
        is_choice = isinstance(claim, tree.Chain) and claim.operators[0] in ("or", "implies")
        sides = claim.operands[:12] if is_choice and isinstance(claim, tree.Chain) else [claim]
        parts = [part for side in sides for part in _always_evaluated(side)]
        for name in islice(tree.walk(claim), 200):
            if isinstance(name, tree.Name) and (found := self.lower.scope.uses.get(name)):
                is_outer = found.kind == "state" or self.lower.local.get(name.text) is found
                is_indexed = any(part.span.start == name.span.start for part in parts)
                parts += [name] * (is_outer and not is_indexed)
        for part in {brief(part): part for part in parts}.values():
            flat = values.flatten(seen[part], _MOST_SHOWN) if part in seen else None
            symbol = self.lower.scope.uses.get(part) if isinstance(part, tree.Name) else None
            if flat and not (symbol and (symbol.type or symbol.kind == "member")):
                shown[brief(part)] = (flat[1], len(exprs), len(exprs) + len(flat[0]))
                exprs += flat[0]

        def describe(*numbers: int) -> str:
            facts = [f"`{text}` is {show(*numbers[a:b])}" for text, (show, a, b) in shown.items()]
            return f"`{brief(claim, 80)}` is false" + f": {', '.join(facts)}" * bool(facts)

        self.code.emit(Require(condition, Site(claim.span, describe), tuple(exprs)))

    def _cost(self, node: tree.Node) -> None:
        amount = self.code.bind(self.lower.integer(node))
        self.code.check(build.le(0, amount), node.span, "the cost {} is negative".format, [amount])
        most = max(0, build.bounds(amount)[1])
        self._most_cost += most * self.code.repeats
        self.code.bounded(Var("cost", 0, self._most_cost), node.span)
        self.code.set(self._paid, build.add(self._paid, build.clamp(amount, 0, most)))
        self.code.set(self._met_cost, 1)
        self.has_cost = True

    def _branch(self, node: tree.Branch) -> None:
        """A long `elif` chain becomes a row of pairs, not a deep nest."""
        code = self.code
        if len(node.conditions) == 1:
            condition = self._condition(node.conditions[0])
            code.branch(condition, *map(self._captured, node.blocks))
            return
        undecided: Expr = 1
        for test, block in zip([*node.conditions, None], node.blocks, strict=False):
            with code.when(undecided):
                condition = code.bind(self._condition(test)) if test else 1
            code.branch(build.and_(undecided, condition), self._captured(block))
            undecided = code.bind(build.and_(undecided, build.not_(condition)))

    def _condition(self, node: tree.Node) -> Expr:
        with self.lower.scope.reporting():
            return self.lower.boolean(node)
        return 1

    def _captured(self, statements: Sequence[tree.Node]) -> list[Statement]:
        with self.code.capture() as block:
            self.block(statements)
        return block

    def _domain(self, node: tree.Node) -> containers.Collection:
        """A collection that later assignments do not change."""
        domain = self.lower.collection(node)
        symbol = self.lower.scope.uses.get(node) if isinstance(node, tree.Name) else None
        if (symbol and not symbol.place) or (isinstance(node, tree.Form) and node.kind.isalpha()):
            return domain
        copied = containers.copy(self.code, domain)
        assert isinstance(copied, containers.Collection)
        return copied

    def _loop(self, node: tree.Loop) -> None:
        with containers.each(self.code, self._domain(node.domain)) as item, self.lower.block():
            self.lower.declare(Symbol(node.name, "for", item))
            self.block(node.body)

    def _choose(self, node: tree.Binding) -> None:
        assert node.value
        item, reason = None, f"there is nothing to choose in `{brief(node.value)}`"
        with self.lower.scope.reporting():
            site = Site(node.span, lambda: reason)
            item, is_member = containers.choose(self.code, self._domain(node.value), site)
            self.code.emit(Require(is_member, site))
        self.lower.declare(Symbol(node.name, "choose", item))

    def _local(self, node: tree.Binding) -> None:
        assert node.type and node.value
        place = None
        with self.lower.scope.reporting():
            type_ = variable_type(self.lower, node.name, node.type)
            place = storage.allocate(type_, node.name.text, "local", node.span)
            self._store(place, self.lower.typed(node.value, type_), node.name, node)
        self.lower.declare(Symbol(node.name, "var", place=place))

    def _assign(self, node: tree.Assignment) -> None:
        if len(node.targets) != len(node.values):
            counts = f"{len(node.targets)} on the left and {len(node.values)} on the right"
            raise error(f"each target needs one value, but there are {counts}", node.span)
        items: list[list[tuple[Place, Expr]]] = [[] for _ in node.targets]
        places = list(map(self._place, node.targets, items))
        results = []
        for target, place, given in zip(node.targets, places, node.values, strict=True):
            value = self.lower.value(given)
            if node.operator != "=":
                old = (place.read(), target)
                value = chains.binary(self.lower, node.operator[0], old, (value, given), node.span)
            results.append(containers.copy(self.code, self.lower.convert(value, place.type, given)))
        for at, (target, place, value) in enumerate(
            zip(node.targets, places, results, strict=True)
        ):
            for whole, position in items[at]:
                if any(whole.arrays[0] in earlier.arrays for earlier in places[:at]):
                    gone = "item {} is gone: an earlier target has shortened the list".format
                    self.code.check(build.lt(position, whole.cell()), target.span, gone, [position])
            self._store(place, value, target, node)

    def _store(self, place: Place, value: Value, target: tree.Node, node: tree.Node) -> None:
        hint = "if the step should not apply then, put a `require` before this line"
        containers.check_fit(self.code, value, place.type, node.span, f"`{brief(target)}`", hint)
        storage.write(self.code, place, value, node.span)

    def _place(self, node: tree.Node, lists: list[tuple[Place, Expr]]) -> Place:
        """`lists` gets each list on the way, with the position in it."""
        match node:
            case tree.Name():
                symbol = self.lower.scope.find(node, self.lower.local)
                if symbol.place is None:
                    what, hint = _FIXED.get(symbol.kind, ("a type", None))
                    raise error(f"cannot assign to `{node.text}`: it is {what}", node.span, hint)
                self.assigned.add(node.text)
                return symbol.place
            case tree.Field():
                record = self._place(node.base, lists)
                return record.fields()[field_number(record.type, node)]
            case tree.Index():
                base = self._place(node.base, lists)
                if not isinstance(items := base.read(), Items):
                    is_set = isinstance(base.type, types.SetOf)
                    hint = "add with `s |= {x}`, and remove with `s -= {x}`" if is_set else None
                    message = f"only an array or a list has items, but {said(node.base, base.type)}"
                    raise error(message, node.base.span, hint)
                position = self.code.bind(self.lower.position(items, node))
                lists += [(base, position)] * isinstance(base.type, types.ListOf)
                return base.item(position)
        hint = "write `xs = xs[:a] + ys + xs[b:]`" if isinstance(node, tree.Slice) else None
        raise error(f"cannot assign to `{brief(node)}`: it is not a variable", node.span, hint)


def variable_type(lower: Lowerer, name: tree.Name, node: tree.Node) -> types.Type:
    if name.text == "cost":
        hint = "`cost` starts a statement; call it `spent`, say"
        raise error("a variable cannot be named `cost`", name.span, hint)
    return finite_type(lower, node, "a variable")


def finite_type(lower: Lowerer, node: tree.Node, what: str) -> types.Type:
    type_ = lower.type(node)
    if not types.is_finite(type_):
        hint = "use a range such as `0..99` for `int`, and an enum for `char`"
        raise error(f"{what} needs a finite type, and `{brief(node)}` is not one", node.span, hint)
    return type_


def conjuncts(node: tree.Node) -> Sequence[tree.Node]:
    is_conjunction = isinstance(node, tree.Chain) and node.operators[0] == "and"
    return node.operands if is_conjunction and isinstance(node, tree.Chain) else [node]


def _always_evaluated(node: tree.Node, sure: bool = True) -> Iterator[tree.Node]:
    """The names, items and calls whose values tell why a condition is false."""
    match node:
        case tree.Name():
            yield node
        case tree.Index() | tree.Field() | tree.Call() if sure:
            if not (isinstance(node, tree.Call) and node.name.text in ("all", "any", "distinct")):
                yield node
        case tree.Unary():
            yield from _always_evaluated(node.operand, sure)
        case tree.Chain(operators=(operator, *_)):
            certain = {"if": 0, "and": 1, "or": 1, "implies": 1}.get(operator, 2)
            for at, operand in enumerate(node.operands[:12]):
                yield from _always_evaluated(operand, sure and at < certain)
