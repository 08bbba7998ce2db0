"""Works out constants, by running their code."""

from essm_lang.backends import python
from essm_lang.core.nodes import Procedure
from essm_lang.diagnostics import EssmError, Fault
from essm_lang.semantics import containers, storage, types, values
from essm_lang.semantics.emitter import Emitter
from essm_lang.semantics.types import SetOf
from essm_lang.semantics.values import Atom, Items, Members, Value


def work_out(code: Emitter, value: Value) -> Value:
    """The same value, made of numbers and tables alone."""
    if isinstance(value, Atom) and isinstance(value.expr, int) and not code.block:
        return value
    if isinstance(value, Members):
        if value.type.item == types.NOTHING:
            return value
        if value.ends and not code.block and all(isinstance(end, int) for end in value.ends):
            return value
        members = work_out(code, containers.as_list(code, value))
        assert isinstance(members, Items)
        return sorted_set(members)
    place = storage.allocate(value.type, "constant", "local", code.span)
    storage.write(code, place, value, code.span)
    try:
        cells = python.evaluate(Procedure(tuple(code.block), 0), place.arrays)
    except Fault as fault:
        raise EssmError([fault.diagnostic]) from None
    return storage.tabulate(place.type, cells).read()


def sorted_set(members: Items) -> Members:
    """The set of a constant list that is ascending and has no repeats."""
    assert isinstance(members.length, int)
    members = Items(types.ListOf(members.length, members.type.item), members.length, members.at)
    sparse = containers.listed_set(members, exact=True)
    type_: SetOf = sparse.type
    if types.length(members.type) <= 4 or types.length(type_) > containers.DENSEST * 16:
        return sparse
    bits = [0] * types.length(type_)
    for at in range(types.length(members.type)):
        position = values.position(members.at(at), type_.item)
        assert isinstance(position, int)
        bits[position] = 1
    dense = storage.tabulate(type_, [bits]).read()
    assert isinstance(dense, Members)
    return Members(type_, dense.has, listed=members, exact=True)
