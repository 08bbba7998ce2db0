"""One function for each rule of the grammar: from its parts to a node of the tree."""

import re
from collections.abc import Callable
from typing import Any

from essm_lang.diagnostics import Span, error
from essm_lang.syntax import tree
from essm_lang.syntax.lexer import Token

Parts = list[Any]
BUILDERS: dict[str, Callable[[Span, Parts], Any]] = {}
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'"}
_MAX_DIGITS = 100


def _rule(builder: Callable[[Span, Parts], Any]) -> Callable[[Span, Parts], Any]:
    BUILDERS[builder.__name__.removeprefix("_")] = builder
    return builder


def _nodes(parts: Parts) -> tuple[Any, ...]:
    return tuple(part for part in parts if not isinstance(part, Token))


def _after(parts: Parts, kind: str) -> Any:
    """The node that follows the first token of a kind."""
    for at, part in enumerate(parts):
        if isinstance(part, Token) and part.kind == kind:
            return None if isinstance(parts[at + 1], Token) else parts[at + 1]
    return None


def word(span: Span, token: Token) -> tree.Name:
    name = tree.Name(Span(span.source, token.start, token.end), token.text)
    if not token.text.isidentifier():
        odd = next((char for char in token.text if not f"x{char}".isidentifier()), token.text[0])
        hint = "write a power as `x ** 2`" if odd in "²³" else None
        raise error(f"`{odd}` cannot be part of a name", name.span, hint)
    return name


def _words(span: Span, parts: Parts) -> list[tree.Name]:
    return [word(span, part) for part in parts if isinstance(part, Token) and part.kind == "NAME"]


@_rule
def _title(span: Span, parts: Parts) -> list[tree.Declaration]:
    return [tree.Declaration(span, "problem", word(span, parts[1]))]


@_rule
def _constant(span: Span, parts: Parts) -> list[tree.Declaration]:
    name = word(span, parts[1])
    return [tree.Declaration(span, parts[0].text, name, (), _after(parts, ":"), _after(parts, "="))]


@_rule
def _alias(span: Span, parts: Parts) -> list[tree.Declaration]:
    return [tree.Declaration(span, "type", word(span, parts[1]), type=parts[3])]


@_rule
def _enum(span: Span, parts: Parts) -> list[tree.Declaration]:
    name, *names = _words(span, parts[1:])
    members = tuple(tree.Binding(member.span, "member", member) for member in names)
    return [tree.Declaration(span, "enum", name, members)]


@_rule
def _record(span: Span, parts: Parts) -> list[tree.Declaration]:
    return [tree.Declaration(span, "record", word(span, parts[1]), parts[2])]


@_rule
def _variables(span: Span, parts: Parts) -> list[tree.Declaration]:
    return [tree.Declaration(span, "var", name, type=parts[-2]) for name in _words(span, parts)]


@_rule
def _routine(span: Span, parts: Parts) -> list[tree.Declaration]:
    name = word(span, parts[1] if parts[1].kind == "NAME" else parts[0])
    *_, parameters, body = (), (), *_nodes(parts)
    return [tree.Declaration(span, parts[0].text, name, parameters, body=body)]


@_rule
def _inverse(span: Span, parts: Parts) -> list[tree.Declaration]:
    return [tree.Declaration(span, "inverse", word(span, parts[1]), value=word(span, parts[5]))]


@_rule
def _sequence(span: Span, parts: Parts) -> tuple[tree.Node, ...]:
    return _nodes(parts)


@_rule
def _parameter(span: Span, parts: Parts) -> tree.Node:
    return tree.Binding(span, "parameter", word(span, parts[0]), parts[2])


@_rule
def _compound(span: Span, parts: Parts) -> tree.Node:
    return tree.Form(span, parts[0].text, _nodes(parts))


BUILDERS["command"] = BUILDERS["brackets"] = _compound


@_rule
def _keyed(span: Span, parts: Parts) -> tree.Node:
    return tree.Form(span, "{:", _nodes(parts))


@_rule
def _branch(span: Span, parts: Parts) -> tree.Node:
    conditions = tuple(part for part in parts if isinstance(part, tree.Node))
    return tree.Branch(span, conditions, tuple(part for part in parts if type(part) is tuple))


@_rule
def _loop(span: Span, parts: Parts) -> tree.Node:
    return tree.Loop(span, word(span, parts[1]), parts[3], parts[5])


@_rule
def _let(span: Span, parts: Parts) -> tree.Node:
    return tree.Binding(span, parts[0].text, word(span, parts[1]), _after(parts, ":"), parts[-1])


BUILDERS["choose"] = BUILDERS["source"] = _let


@_rule
def _assignment(span: Span, parts: Parts) -> tree.Node:
    at = next(at for at in range(1, len(parts), 2) if parts[at].kind != ",")
    return tree.Assignment(span, _nodes(parts[:at]), parts[at].kind, _nodes(parts[at:]))


@_rule
def _chain(span: Span, parts: Parts) -> tree.Node:
    operators = [""]
    for part in parts[1:-1]:
        if isinstance(part, Token):
            operators[-1] = f"{operators[-1]} {part.kind}".strip()
        else:
            operators.append("")
    return tree.Chain(span, tuple(operators), _nodes(parts))


BUILDERS["conditional"] = _chain


@_rule
def _unary(span: Span, parts: Parts) -> tree.Node:
    return tree.Unary(span, parts[0].kind, parts[1])


BUILDERS["filter"] = _unary


@_rule
def _keyword(span: Span, parts: Parts) -> tree.Node:
    return tree.Unary(span, f"{parts[0].text}=", parts[2])


@_rule
def _index(span: Span, parts: Parts) -> tree.Node:
    node: tree.Node = parts[0]
    for index in _nodes(parts[1:]):
        node = tree.Index(span, node, index)
    return node


@_rule
def _slice(span: Span, parts: Parts) -> tree.Node:
    return tree.Slice(span, parts[0], _after(parts, "["), _after(parts, ":"))


@_rule
def _field(span: Span, parts: Parts) -> tree.Node:
    return tree.Field(span, parts[0], word(span, parts[2]))


@_rule
def _name(span: Span, parts: Parts) -> tree.Node:
    return word(span, parts[0])


@_rule
def _group(span: Span, parts: Parts) -> Any:
    return parts[1]


@_rule
def _call(span: Span, parts: Parts) -> tree.Node:
    return tree.Call(span, word(span, parts[0]), _nodes(parts))


@_rule
def _generator(span: Span, parts: Parts) -> tree.Node:
    return tree.Generator(span, parts[0], tuple(parts[1:]))


@_rule
def _literal(span: Span, parts: Parts) -> tree.Node:
    kind, text = parts[0].kind, parts[0].text
    if kind == "STRING":
        text = re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[0]), text[1:-1])
        return tree.Literal(span, text)
    return tree.Literal(span, _number(span, text) if kind == "NUMBER" else kind.lower() == "true")


def _number(span: Span, text: str) -> int:
    if len(text) > _MAX_DIGITS:
        raise error("this number does not fit in 64 bits", span)
    try:
        return int(text, 10 if text.isdigit() else 0)
    except ValueError:
        if re.fullmatch(r"\d+(\.\d+)?([eE]\d*)?", text):
            hint = "scale the numbers up (count in tenths, say), and write powers as `10 ** 6`"
            raise error(f"`{text}` is not an integer: there are no fractions", span, hint) from None
        hint = "a name starts with a letter, and a product needs its `*`"
        raise error(f"`{text}` is not a number or a name", span, hint) from None
