"""The declarations that give names a meaning: constants, types, variables and functions."""

from collections.abc import Mapping

from essm_lang.core.nodes import Var
from essm_lang.diagnostics import error
from essm_lang.semantics import calls, constants, containers, storage, types, values
from essm_lang.semantics.emitter import Emitter
from essm_lang.semantics.expressions import Lowerer, shallow_type
from essm_lang.semantics.scope import Function, Scope, Symbol, already_declared
from essm_lang.semantics.statements import variable_type
from essm_lang.semantics.types import Record, Scalar, Type
from essm_lang.semantics.values import Atom, Fields, Value
from essm_lang.syntax import tree
from essm_lang.syntax.tree import Declaration

MAX_STATE_BITS = 65_536


def define(declaration: Declaration, scope: Scope, overrides: Mapping[str, tree.Node]) -> None:
    name, kind = declaration.name, declaration.kind
    lower = Lowerer(scope, Emitter(declaration.span), constant=True)
    if kind == "def":
        parameters = tuple(parameter_types(lower, declaration).values())
        scope.functions[name.text] = Function(declaration, parameters)
        scope.uses[name] = Symbol(name, "def")
        return
    if kind in ("const", "param"):
        override = overrides.get(name.text) if kind == "param" else None
        symbol = Symbol(name, kind, _constant(lower, declaration, override))
    elif kind == "var":
        assert declaration.type
        type_ = variable_type(lower, name, declaration.type)
        check_bits(bits(type_), declaration, f"`{name.text}` alone")
        symbol = Symbol(name, "state", place=storage.allocate(type_, name.text, "state", name.span))
    else:
        symbol = Symbol(name, kind, type=_type(lower, declaration))
    scope.names[name.text] = scope.uses[name] = symbol


def bits(type_: Type) -> int:
    return sum(cells * (hi - lo).bit_length() for cells, lo, hi in storage.columns(type_))


def check_bits(count: int, declaration: Declaration, what: str) -> None:
    if count > MAX_STATE_BITS:
        needs = f"{count:,}" if count < 10**18 else "countless"
        message = f"{what} needs {needs} bits, but the limit for one state is {MAX_STATE_BITS:,}"
        raise error(message, declaration.name.span, "keep what never changes in a `const`")


def _constant(lower: Lowerer, declaration: Declaration, override: tree.Node | None) -> Value:
    assert declaration.value
    node = override or declaration.value
    if declaration.type:
        type_ = lower.type(declaration.type)
        value = lower.typed(node, type_)
        containers.check_fit(lower.code, value, type_, node.span, f"`{declaration.name.text}`")
    elif override:
        value = lower.typed(node, types.settled(lower.apart().value(declaration.value).type))
    else:
        value = lower.value(node)
    return constants.work_out(lower.code, values.reshape(value, types.settled(value.type)))


def _type(lower: Lowerer, declaration: Declaration) -> Type:
    name = declaration.name.text
    if declaration.type:
        return lower.type(declaration.type)
    if declaration.kind == "record":
        fields = parameter_types(lower, declaration)
        if not fields:
            raise error("a record needs at least one field", declaration.span)
        return shallow_type(Record(name, tuple(fields), tuple(fields.values())), declaration.span)
    members = [member.name for member in declaration.parameters]
    enum = Scalar("enum", 0, len(members) - 1, name, tuple(member.text for member in members))
    for number, member in enumerate(members):
        symbol = Symbol(member, "member", Atom(enum, number))
        lower.scope.names[member.text] = lower.scope.uses[member] = symbol
    return enum


def parameter_types(lower: Lowerer, declaration: Declaration) -> dict[str, Type]:
    found: dict[str, Type] = {}
    names: dict[str, tree.Name] = {}
    for parameter in declaration.parameters:
        assert parameter.type
        if (first := names.setdefault(parameter.name.text, parameter.name)) is not parameter.name:
            raise already_declared(parameter.name, first)
        found[parameter.name.text] = lower.type(parameter.type)
    return found


def check_unused(function: Function, scope: Scope) -> None:
    """A function is checked where it is called, so one that nothing calls is tried here."""
    lower = Lowerer(scope, Emitter(function.declaration.span, hypothetical=True))
    calls.inline(lower, function, [_any_value(type_, lower) for type_ in function.parameters])


def _any_value(type_: Type, lower: Lowerer) -> Value:
    if isinstance(type_, Scalar):
        return Atom(type_, Var("argument", 0, 1))
    if isinstance(type_, Record):
        return Fields(type_, tuple(_any_value(field, lower) for field in type_.fields))
    return storage.allocate(type_, "argument", "local", lower.code.span).read()
