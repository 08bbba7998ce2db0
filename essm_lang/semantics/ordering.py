"""Puts declarations in an order in which each comes after those that it uses."""

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from essm_lang.diagnostics import error
from essm_lang.semantics.scope import Scope
from essm_lang.syntax import tree
from essm_lang.syntax.tree import Declaration

MAX_CALL_DEPTH = 200
MAX_INLINED = 500_000


def in_order(
    declarations: Sequence[Declaration], overrides: Mapping[str, tree.Node], scope: Scope
) -> list[Declaration]:
    """Reports, and leaves out, the members of cycles and what is too large to inline."""
    named: dict[tuple[bool, str], Declaration] = {}
    for declaration in declarations:
        if declaration.kind in ("param", "const", "type", "enum", "record", "var", "def"):
            named[declaration.kind == "def", declaration.name.text] = declaration
        for member in declaration.parameters if declaration.kind == "enum" else ():
            named[False, member.name.text] = declaration
    uses = {}
    for declaration in declarations:
        override = overrides.get(declaration.name.text) if declaration.kind == "param" else None
        roots = [declaration, override] if override else [declaration]
        uses[declaration] = [used for root in roots for used in _uses(root, named)]
    while True:
        try:
            order = [one for one in TopologicalSorter(uses).static_order() if one in uses]
            return list(_small_enough(order, uses, scope))
        except CycleError as problem:
            cycle: list[Declaration] = problem.args[1][:0:-1]
            with scope.reporting():
                _report(cycle)
            for declaration in cycle:
                del uses[declaration]


def _uses(root: tree.Node, named: Mapping[tuple[bool, str], Declaration]) -> Iterator[Declaration]:
    not_uses: set[tree.Node] = set()
    bound: set[str] = set()
    for node in tree.walk(root):
        if isinstance(node, Declaration | tree.Binding | tree.Field | tree.Call | tree.Loop):
            not_uses.add(node.name)
        if isinstance(node, tree.Binding) and node.kind in ("let", "for"):
            bound.add(node.name.text)
        if isinstance(node, tree.Call):
            record = named.get((False, node.name.text))
            record = record if record and record.kind in ("record", "type") else None
            if used := named.get((True, node.name.text), record):
                yield used
        elif isinstance(node, tree.Name) and node not in not_uses and node.text not in bound:
            if used := named.get((False, node.text)):
                yield used


def _report(cycle: list[Declaration]) -> None:
    start = min(range(len(cycle)), key=lambda at: cycle[at].span.start)
    cycle = cycle[start:] + cycle[: start + 1]
    names = [f"`{member.name.text}`" for member in cycle]
    names = names if len(names) <= 12 else [*names[:10], "...", names[-1]]
    path = f": {' uses '.join(names)}" if len(cycle) > 2 else ""
    hint = "a function cannot be recursive; use a generator" if cycle[0].kind == "def" else None
    raise error(f"{names[0]} depends on itself{path}", cycle[0].name.span, hint)


def _small_enough(
    order: list[Declaration], uses: Mapping[Declaration, list[Declaration]], scope: Scope
) -> Iterator[Declaration]:
    """Calls are inlined, so a few functions that each call the last twice make billions."""
    inlined: dict[Declaration, int] = {}
    depths: dict[Declaration, int] = {}
    for declaration in order:
        called = [used for used in uses[declaration] if used in inlined and used.kind == "def"]
        size = sum(inlined[used] for used in called)
        depth = 1 + max((depths[used] for used in called), default=0)
        with scope.reporting():
            if size > MAX_INLINED:
                message = (
                    f"with its calls written out, this passes the limit of {MAX_INLINED:,} terms"
                )
                raise error(message, declaration.name.span, "keep a result with `let`")
            if depth > MAX_CALL_DEPTH:
                message = f"calls are nested deeper than the limit of {MAX_CALL_DEPTH}"
                raise error(message, declaration.name.span)
            if declaration.kind == "def":
                inlined[declaration] = size + sum(1 for _ in tree.walk(declaration))
                depths[declaration] = depth
            yield declaration
