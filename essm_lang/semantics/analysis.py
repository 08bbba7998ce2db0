"""From a file's tree to its specification, with every independent error reported in one run."""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from pathlib import PurePath

from attrs import evolve

from essm_lang.core import build
from essm_lang.core.layout import Layout
from essm_lang.core.nodes import Operator, Procedure, Program, Require, Site, Var
from essm_lang.diagnostics import EssmError, Span, did_you_mean, error
from essm_lang.semantics import definitions, storage, types, values
from essm_lang.semantics.emitter import Emitter
from essm_lang.semantics.expressions import Lowerer
from essm_lang.semantics.ordering import in_order
from essm_lang.semantics.scope import AlreadyReported, Scope, Symbol, already_declared
from essm_lang.semantics.specification import Known, Specification
from essm_lang.semantics.statements import Statements, finite_type
from essm_lang.semantics.storage import Place
from essm_lang.semantics.wording import brief
from essm_lang.syntax import tree
from essm_lang.syntax.tree import Declaration

MAX_OPERATORS = 10_000_000
_VALUES = ("param", "const", "type", "enum", "record", "var")
_NAMESPACES = dict.fromkeys(_VALUES, "value") | dict.fromkeys(
    ("forward", "backward", "inverse"), "operator"
)


def analyse(
    module: tree.Module, overrides: Mapping[str, tree.Node], scope: Scope | None = None
) -> Specification:
    """An editor passes its own `scope`, to learn what names mean even if there are errors."""
    scope = scope or Scope()
    scope.errors |= dict.fromkeys(module.errors)
    analysis = _Analysis(module, scope)
    specification = analysis.run(overrides)
    if specification is None:
        by_place = sorted(scope.errors, key=lambda found: found.span.start if found.span else -1)
        raise EssmError(by_place)
    return specification


class _Analysis:
    def __init__(self, module: tree.Module, scope: Scope) -> None:
        self.module, self.scope = module, scope
        self.start = Span(module.source, 0, 0)
        self.declarations: list[Declaration] = []
        self._by_kinds: dict[tuple[str, ...], list[Declaration]] = {}
        self.variables: dict[str, Place] = {}
        self.signatures: dict[tuple[str, str], Mapping[str, types.Type]] = {}
        self.operators: dict[str, Operator] = {}
        self.operator_count = 0
        self.has_costs = False

    def of_kind(self, *kinds: str) -> list[Declaration]:
        if kinds not in self._by_kinds:
            self._by_kinds[kinds] = [one for one in self.declarations if one.kind in kinds]
        return self._by_kinds[kinds]

    def run(self, overrides: Mapping[str, tree.Node]) -> Specification | None:
        scope = self.scope
        self._claim_names()
        self._check_overrides(overrides)
        ordered = in_order(self.declarations, overrides, scope)
        self.declarations = sorted(ordered, key=lambda one: (one.span.start, one.name.span.start))
        for declaration in ordered:
            if declaration.kind in (*_VALUES, "def"):
                with scope.reporting():
                    definitions.define(declaration, scope, overrides)
        self._collect_variables()
        formulas, known = {}, []
        for declaration in self.of_kind("forward", "backward") + self.of_kind("inverse"):
            with scope.reporting():
                self._operator(declaration)
        for declaration in self.of_kind("initial", "goal", "heuristic"):
            with scope.reporting():
                formulas[declaration.kind] = self._formula(declaration)
        for declaration in self.of_kind("known"):
            with scope.reporting():
                known.append(self._known(declaration))
        member, invariant = self._member(), self._invariant()
        self._check_the_whole()
        if scope.errors:
            return None
        names = [one.name.text for one in self.of_kind("forward", "backward", "inverse")]
        operators = [self.operators[name] for name in names]
        state = tuple(array for place in self.variables.values() for array in place.arrays)
        program = Program(
            state,
            member,
            formulas["initial"],
            formulas.get("goal"),
            invariant,
            formulas.get("heuristic"),
            tuple(operator for operator in operators if operator.direction == "forward"),
            tuple(operator for operator in operators if operator.direction == "backward"),
            self.has_costs,
        )
        source = self.module.source
        titles = [one.name.text for one in self.of_kind("problem")]
        predicates = {one.kind: one.name.span for one in self.of_kind(*formulas)}
        return Specification(
            source,
            titles[0] if titles else PurePath(source.name.strip("<>")).stem,
            self.variables,
            program,
            Layout(state),
            tuple(known) or (Known("initial", predicates["initial"]),),
            self.signatures,
            predicates,
            tuple(sorted(scope.warnings, key=lambda found: found.line or 0)),
            scope,
        )

    def _claim_names(self) -> None:
        """Every name starts out as one with an error, until its declaration has been checked."""
        claimed: dict[tuple[str, str], tree.Name] = {}
        for declaration in self.module.declarations:
            kind, name = declaration.kind, declaration.name
            names = [name, *(one.name for one in declaration.parameters if kind == "enum")]
            for name in names:
                if kind in (*_VALUES, "unknown"):
                    self.scope.names.setdefault(name.text, Symbol(name, "unknown"))
                if kind in ("def", "unknown"):
                    self.scope.functions[name.text] = None
            if declaration.broken:
                continue
            with self.scope.reporting():
                for name in names:
                    key = (_NAMESPACES.get(kind, kind), "" if kind == "problem" else name.text)
                    is_nameless = kind in ("constraint", "invariant") and name.text == kind
                    if (first := claimed.setdefault(key, name)) is name or is_nameless:
                        continue
                    if kind in ("problem", "initial", "goal", "heuristic"):
                        message = f"there is already a `{kind}`, at line {first.span.line}"
                        raise error(message, name.span, "a file has one; keep that one")
                    raise already_declared(name, first)
                self.declarations.append(declaration)

    def _check_overrides(self, overrides: Mapping[str, tree.Node]) -> None:
        kinds = {one.name.text: one.kind for one in self.module.declarations if one.kind in _VALUES}
        params = [name for name, kind in kinds.items() if kind == "param"]
        for name in overrides:
            with self.scope.reporting():
                if name not in params:
                    hint = f"its params are: {', '.join(params)}" if params else "it has no params"
                    hint = did_you_mean(name, params) or hint
                    if kinds.get(name) == "const":
                        hint = f"`{name}` is a `const`; declare it with `param` to set it"
                    raise error(f"{self.module.source.name} has no param `{name}`", hint=hint)

    def _collect_variables(self) -> None:
        total = 0
        with self.scope.reporting():
            for declaration in self.of_kind("var"):
                if place := self.scope.names[declaration.name.text].place:
                    self.variables[declaration.name.text] = place
                    total += definitions.bits(place.type)
                    definitions.check_bits(total, declaration, "with this variable, the state")

    def _lowerer(self, span: Span, runs: int = 1) -> Lowerer:
        return Lowerer(self.scope, Emitter(span, runs))

    def _formula(self, declaration: Declaration) -> Procedure:
        lower, last = self._lowerer(declaration.span), declaration.body[-1]
        is_number = declaration.kind == "heuristic"
        value = lower.formula(declaration.body)
        result = lower.scalar(value, types.INT if is_number else types.BOOL, last)
        if is_number:
            describe = "the heuristic is {}, but a cost cannot be negative".format
            lower.code.check(build.le(0, result), last.span, describe, [result])
        return Procedure(tuple(lower.code.block), result)

    def _claims(self, lower: Lowerer, kind: str) -> Sequence[tuple[Declaration, Procedure]]:
        claims = []
        for declaration in self.of_kind(kind):
            with self.scope.reporting(), lower.code.capture() as block:
                value = lower.formula(declaration.body)
                holds = lower.scalar(value, types.BOOL, declaration.body[-1])
                claims.append((declaration, Procedure(tuple(block), holds)))
        return claims

    def _require_constraints(self, lower: Lowerer) -> None:
        lower.local = {}
        for declaration, claim in self._claims(lower, "constraint"):
            site = Site(declaration.name.span, _says(f"the outcome breaks {_title(declaration)}"))
            lower.code.emit(*claim.body, Require(claim.value, site))

    def _member(self) -> Procedure:
        lower = self._lowerer(self.start)
        code = lower.code
        tidy = [storage.is_tidy(code, place) for place in self.variables.values()]
        holds = code.variable(build.and_(*tidy))
        for _, claim in self._claims(lower, "constraint"):
            with code.when(holds):
                code.emit(*claim.body)
                code.set(holds, claim.value)
        return Procedure(tuple(code.block), holds)

    def _invariant(self) -> Procedure | None:
        lower = self._lowerer(self.start)
        claims = self._claims(lower, "invariant")
        for declaration, claim in claims:
            lower.code.emit(*claim.body)
            message = _says(f"{_title(declaration)} is broken")
            lower.code.check(claim.value, declaration.name.span, message)
        return Procedure(tuple(lower.code.block), 1) if claims else None

    def _operator(self, declaration: Declaration) -> None:
        name = declaration.name
        if isinstance(declaration.value, tree.Name):
            self._inverse(declaration, declaration.value)
            return
        lower, signature = self._lowerer(declaration.span), {}
        for parameter in declaration.parameters:
            assert parameter.type
            signature[parameter.name.text] = finite_type(lower, parameter.type, "an argument")
        parameters = tuple(Var(text, 0, types.size(type_) - 1) for text, type_ in signature.items())
        lower.code.turns = self._count(prod(var.hi + 1 for var in parameters), name)
        by_name = {var.name: var for var in parameters}
        for parameter in declaration.parameters:
            var = by_name[parameter.name.text]
            value = values.nth(signature[var.name], var if var.hi else 0)
            lower.declare(Symbol(parameter.name, "parameter", value))
        statements = Statements(lower)
        statements.block(declaration.body)
        self._require_constraints(lower)
        self.has_costs |= statements.has_cost
        procedure = Procedure(tuple(lower.code.block), statements.cost)
        operator = Operator(name.text, "forward", parameters, procedure, name.span)
        if declaration.kind == "backward":
            operator = evolve(operator, direction="backward")
        self.operators[name.text] = operator
        self.signatures[declaration.kind, name.text] = signature

    def _count(self, members: int, name: tree.Name) -> int:
        if self.operator_count + members > MAX_OPERATORS:
            count = f"{members:,}" if members < types.COUNTLESS else "countless"
            message = f"`{name.text}` has {count} combinations of arguments, "
            message += f"but the limit for all operators is {MAX_OPERATORS:,}"
            raise error(message, name.span, "work some arguments out from the state")
        self.operator_count += members
        return members

    def _inverse(self, declaration: Declaration, target: tree.Name) -> None:
        if ("forward", target.text) not in self.signatures:
            forward = [one.name.text for one in self.module.declarations if one.kind == "forward"]
            if target.text in forward:
                raise AlreadyReported
            hint = did_you_mean(target.text, forward)
            raise error(f"there is no forward operator `{target.text}`", target.span, hint)
        if operator := self.operators.get(target.text):
            name = declaration.name
            self._count(operator.size, name)
            self.operators[name.text] = evolve(
                operator,
                name=name.text,
                direction="backward",
                span=name.span,
                inverse_of=target.text,
            )
            self.signatures["backward", name.text] = self.signatures["forward", target.text]

    def _known(self, declaration: Declaration) -> Known:
        name = declaration.name
        if name.text in ("initial", "goal"):
            if declaration.body:
                hint = "remove the block, or give this known state another name"
                raise error(f"`known {name.text}` takes no block", name.span, hint)
            if not any(one.kind == name.text for one in self.module.declarations):
                raise error(f"`known {name.text}` needs `{name.text}:` to be declared", name.span)
            return Known(name.text, name.span)
        if not declaration.body:
            hint = (
                did_you_mean(name.text, ["initial", "goal"]) or f"write `known {name.text}: x = 1`"
            )
            raise error(f"`known {name.text}` needs a block that builds the state", name.span, hint)
        lower = self._lowerer(declaration.span)
        statements = Statements(lower)
        statements.block(declaration.body)
        self._require_constraints(lower)
        if unset := [f"`{text}`" for text in self.variables if text not in statements.assigned]:
            message = f"`known {name.text}` never assigns {', '.join(unset)}"
            self.scope.warn(message, name.span, "it keeps its first value; assign it to say so")
        return Known(name.text, name.span, Procedure(tuple(lower.code.block), 0))

    def _check_the_whole(self) -> None:
        scope, source = self.scope, self.module.source
        called = {symbol.name for use, symbol in scope.uses.items() if use is not symbol.name}
        for function in reversed(scope.functions.values()):
            if function and function.declaration.name not in called:
                with scope.reporting():
                    definitions.check_unused(function, scope)
        used = {symbol.name for use, symbol in scope.uses.items() if use is not symbol.name}
        for name in [one.name for one in self.of_kind("var") if one.name not in used]:
            scope.warn(f"the variable `{name.text}` is never used", name.span, "remove it")
        if source.guessed is not None:
            span = Span(source, source.guessed, source.guessed + 1)
            message = f"the file is not UTF-8, so this was read as `{span.text}` (Windows-1252)"
            scope.warn(message, span, "save the file as UTF-8")
        kinds = {declaration.kind for declaration in self.module.declarations}
        if "unknown" in kinds or self.module.errors:
            return
        with scope.reporting():
            if not kinds:
                raise error("the file is empty", self.start, "`essm examples jugs` prints a model")
            if "initial" not in kinds:
                hint = "say where a solution starts, as in `initial: x == 0`"
                raise error("there is no `initial:`", self.start, hint)
        with scope.reporting():
            if kinds and not kinds & {"forward", "backward", "inverse"}:
                hint = "add one, as in `forward step: x += 1`"
                raise error("there is no operator", self.start, hint)


def _title(declaration: Declaration) -> str:
    if declaration.name.text != declaration.kind:
        return f"the {declaration.kind} `{declaration.name.text}`"
    more = " ..." * (len(declaration.body) > 1)
    return f"the {declaration.kind} `{brief(declaration.body[0], 60)}{more}`"


def _says(message: str) -> Callable[[], str]:
    return lambda: message
