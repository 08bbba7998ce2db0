"""Phrases that the type checker's messages share."""

from essm_lang.diagnostics import EssmError, error
from essm_lang.semantics import types
from essm_lang.semantics.types import Type
from essm_lang.syntax import tree


def brief(node: tree.Node, longest: int = 40) -> str:
    span = node.span
    text = " ".join(span.source.text[span.start : min(span.end, span.start + 200)].split())
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


def said(node: tree.Node, type_: Type) -> str:
    return f"`{brief(node)}` is {types.describe(type_)}"


def wrong_type(node: tree.Node, found: Type, wanted: Type, why: types.Mismatch) -> EssmError:
    if why.args:
        return error(why.args[0], node.span)
    hint = None
    if types.is_kind(wanted, "int") and types.is_kind(found, "bool", "enum"):
        hint = f"convert it with `int({brief(node)})`"
    elif wanted == types.BOOL and types.is_kind(found, "int"):
        hint = f"compare it, as in `{brief(node)} != 0`"
    elif {type(wanted), type(found)} == {types.ArrayOf, types.ListOf}:
        hint = "an array is never a list; `[x for x in xs]` copies the items of either"
    return error(f"expected {types.describe(wanted)}, but {said(node, found)}", node.span, hint)
