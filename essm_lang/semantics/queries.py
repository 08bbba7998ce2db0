"""Expressions that are typed later, at a prompt or in a plan, in the scope of a checked file."""

from typing import Any

from attrs import evolve

from essm_lang.backends import python
from essm_lang.core.nodes import Procedure
from essm_lang.diagnostics import EssmError, Fault
from essm_lang.semantics import containers, data, storage, types, values
from essm_lang.semantics.emitter import Emitter
from essm_lang.semantics.expressions import Lowerer
from essm_lang.semantics.specification import Specification
from essm_lang.semantics.types import Type
from essm_lang.semantics.values import Members
from essm_lang.syntax import tree


def constant(specification: Specification, node: tree.Node, wanted: Type) -> Any:
    return _evaluate(specification, node, wanted, None)[1]


def show(specification: Specification, node: tree.Node, state: int) -> str:
    """An expression's value in a state. A fault is an `EssmError` too."""
    return data.show(*_evaluate(specification, node, None, state))


def _evaluate(
    specification: Specification, node: tree.Node, wanted: Type | None, state: int | None
) -> tuple[Type, Any]:
    scope = evolve(specification.scope, errors={}, warnings=[], uses={})
    lower = Lowerer(scope, Emitter(node.span), constant=state is None)
    with scope.reporting():
        value = lower.typed(node, wanted) if wanted else lower.value(node)
    if scope.errors:
        raise EssmError(scope.errors)
    type_ = types.settled(value.type)
    value = containers.as_list(lower.code, value) if isinstance(value, Members) else value
    place = storage.allocate(value.type, "value", "local", node.span)
    storage.write(lower.code, place, values.reshape(value, place.type), node.span)
    procedure = Procedure(tuple(lower.code.block), 0)
    try:
        cells = python.evaluate(procedure, place.arrays, specification.layout, state or 0)
    except Fault as fault:
        raise EssmError([fault.diagnostic]) from None
    return type_, storage.decode(place.type, cells)
