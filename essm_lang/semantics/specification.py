"""A checked file: its core program, and how to read states and arguments in its own terms."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from attrs import frozen

from essm_lang.core.layout import Layout
from essm_lang.core.nodes import Procedure, Program
from essm_lang.diagnostics import Diagnostic, Source, Span
from essm_lang.semantics import data, storage, types
from essm_lang.semantics.scope import Scope
from essm_lang.semantics.storage import Place
from essm_lang.semantics.types import Type


@frozen(eq=False)
class Known:
    """A `known` declaration. `known initial` and `known goal` have no procedure."""

    name: str
    span: Span
    procedure: Procedure | None = None


@frozen(eq=False)
class Specification:
    source: Source
    title: str
    variables: Mapping[str, Place]
    program: Program
    layout: Layout
    known: tuple[Known, ...]
    signatures: Mapping[tuple[str, str], Mapping[str, Type]]  # by direction and operator name
    predicates: Mapping[str, Span]  # where `initial`, `goal` and `heuristic` are declared
    warnings: tuple[Diagnostic, ...]
    scope: Scope

    def decode(self, state: int) -> dict[str, Any]:
        cells = self.layout.unpack(state)
        return {
            name: storage.decode(place.type, [cells[array] for array in place.arrays])
            for name, place in self.variables.items()
        }

    def encode(self, state: Mapping[str, Any]) -> int:
        """Raises `ValueError` unless it gives each variable a value of its type."""
        if not isinstance(state, Mapping) or set(state) != set(self.variables):
            raise ValueError(f"a state gives a value to each of: {', '.join(self.variables)}")
        cells = {array: [array.lo] * array.size for array in self.program.state}
        for name, place in self.variables.items():
            storage.encode(place, data.from_json(place.type, state[name]), cells)
        return self.layout.pack(cells)

    def every_state(self) -> Iterator[int]:
        """In ascending order, whether or not it meets the constraints."""
        options = []
        for place in self.variables.values():
            options.append([self._alone(place, at) for at in range(types.size(place.type))])
        return map(sum, product(*options))

    def _alone(self, place: Place, position: int) -> int:
        cells = {array: [array.lo] * array.size for array in place.arrays}
        storage.encode(place, data.nth(place.type, position), cells)
        return self.layout.pack(cells)

    def order_key(self, state: int) -> list[Any]:
        decoded = self.decode(state)
        return [data.order_key(place.type, decoded[name]) for name, place in self.variables.items()]

    def arguments(self, direction: str, name: str, positions: Sequence[int]) -> tuple[Any, ...]:
        return tuple(map(data.nth, self.signatures[direction, name].values(), positions))

    def label(self, direction: str, name: str, arguments: Sequence[Any]) -> str:
        shown = list(map(data.show, self.signatures[direction, name].values(), arguments))
        return f"{name}({', '.join(shown)})" if shown else name

    @property
    def size(self) -> int:
        """At least the number of states in S, or `types.COUNTLESS`."""
        fields = tuple(place.type for place in self.variables.values())
        return types.size(types.Record("", (), fields))
