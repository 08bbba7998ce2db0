"""What names mean, and the errors found so far."""

from collections.abc import Iterator
from contextlib import contextmanager

from attrs import define, field, frozen

from essm_lang.diagnostics import Diagnostic, EssmError, Span, did_you_mean, error
from essm_lang.semantics import types
from essm_lang.semantics.storage import Place
from essm_lang.semantics.types import Type
from essm_lang.semantics.values import Value
from essm_lang.syntax import tree

BUILT_IN_TYPES = {"bool": types.BOOL, "int": types.INT, "char": types.CHAR}
_FOREIGN = {
    "null": "there is no null: add a member such as `nobody` to an enum",
    "none": "there is no `None`: add a member such as `nobody` to an enum",
    "boolean": "write `bool`",
    "integer": "write a range, such as `0..9`",
    "float": "there are no fractions: use a range of integers",
    "str": "use an enum, or a constant array of `char`",
    "string": "use an enum, or a constant array of `char`",
    "true": "write `true`",
    "false": "write `false`",
}


class AlreadyReported(Exception):
    """Something cannot be checked, because what it uses has an error."""


@frozen(eq=False)
class Symbol:
    """`kind` is the word that declared it. Without a value, place or type, it had an error."""

    name: tree.Name
    kind: str
    value: Value | None = None
    place: Place | None = None
    type: Type | None = None  # of a type's name, or of a call's result


@frozen(eq=False)
class Function:
    declaration: tree.Declaration
    parameters: tuple[Type, ...]


@define
class Scope:
    names: dict[str, Symbol] = field(factory=dict)
    functions: dict[str, Function | None] = field(factory=dict)
    errors: dict[Diagnostic, None] = field(factory=dict)
    warnings: list[Diagnostic] = field(factory=list)
    uses: dict[tree.Name, Symbol] = field(factory=dict)  # for the editor, and for warnings

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Notes an error and goes on after the block."""
        try:
            yield
        except EssmError as problem:
            self.errors |= dict.fromkeys(problem.diagnostics)
        except AlreadyReported:
            pass

    def warn(self, message: str, span: Span, hint: str | None = None) -> None:
        self.warnings.append(Diagnostic(message, span, hint, "warning"))

    def find(self, name: tree.Name, local: dict[str, Symbol]) -> Symbol:
        symbol = local.get(name.text) or self.names.get(name.text)
        if symbol is None:
            if name.text in BUILT_IN_TYPES:
                return Symbol(name, "type", type=BUILT_IN_TYPES[name.text])
            raise self._unknown(name, local)
        self.uses[name] = symbol
        if not (symbol.value or symbol.place or symbol.type):
            raise AlreadyReported
        return symbol

    def _unknown(self, name: tree.Name, local: dict[str, Symbol]) -> EssmError:
        if name.text in self.functions:
            return error(f"`{name.text}` is a function", name.span, f"call it: `{name.text}(...)`")
        hint = _FOREIGN.get(name.text.lower())
        if name.span.source.text[: name.span.start][-8:].rstrip(" ").endswith("//"):
            near = did_you_mean(name.text, [*local, *self.names])
            hint = near or "`//` divides; a comment starts with `#`"
        hint = hint or did_you_mean(name.text, [*local, *self.names, *BUILT_IN_TYPES])
        return error(f"unknown name `{name.text}`", name.span, hint)


def already_declared(name: tree.Name, first: tree.Name) -> EssmError:
    message = f"`{name.text}` is already declared, at line {first.span.line}"
    return error(message, name.span, "choose another name")
