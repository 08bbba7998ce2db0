"""A picture as Graphviz text, as SVG, and as one page that needs no network."""

import json
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

from essm_lang.views.graph.layout import CHAR, LINE, Layout, lay_out
from essm_lang.views.graph.picture import Node, Picture
from essm_lang.views.notebook import state_html
from essm_lang.views.terminal import harmless, width

_COLOURS = ("#9ecae9", "#f7b878", "#a5d98f", "#d5b3e0", "#f2a2ae", "#8fd8cf", "#e3d877", "#c9b39e")
_SOLUTION, _GOAL, _INK = "#d62728", "#15803d", "#1f2937"
_MARGIN, _HEAD = 24, 96
_MOST_STEPS = 2000  # that the page can step through
_STYLE = f"""
text {{ font: 13px sans-serif; fill: {_INK} }}
.title {{ font-size: 18px; font-weight: bold }}
.edge {{ fill: none; stroke: #8b95a3; stroke-width: .9; marker-end: url(#arrow) }}
.edge.cross {{ opacity: .3 }}
.dense .edge.cross {{ opacity: .07; marker-end: none }}
.edge.backward {{ stroke-dasharray: 5 3; stroke: #7c5cbf }}
.edge.solution {{ stroke: {_SOLUTION}; stroke-width: 2.6; opacity: 1; marker-end: url(#tip) }}
.node rect {{ stroke: #5b6472; stroke-width: .8 }}
.node.solution rect {{ stroke: {_SOLUTION}; stroke-width: 2.2 }}
.node.known rect {{ stroke: {_INK}; stroke-width: 3 }}
.node rect.goal {{ fill: none; stroke: {_GOAL}; stroke-width: 2.2 }}
.node text {{ font: 11px monospace; white-space: pre }}
.node text.name {{ font: bold 13px sans-serif; text-anchor: middle; paint-order: stroke;
  stroke: white; stroke-width: 3 }}
"""


def _colour(origin: int) -> str:
    return _COLOURS[origin % len(_COLOURS)]


def _text(text: str) -> str:
    return escape(re.sub("[\ud800-\udfff\ufffe\uffff]", "?", harmless(text)))


def _quoted(text: str) -> str:
    """Graphviz reads backslashes and entities even inside quotes."""
    plain = harmless(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + plain.replace("\n", "\\l") + '"'


def _name(node: Node) -> str:
    ends = ["initial"] * node.is_initial + ["goal"] * node.is_goal
    return ", ".join(dict.fromkeys([*ends, *filter(None, [node.known])]))


def dot(picture: Picture) -> str:
    heading = "\n".join(filter(None, [picture.title, picture.summary, picture.notice])) + "\n"
    lines = [
        f"digraph {_quoted(picture.title)} {{",
        f"  label={_quoted(heading)}; labelloc=t; rankdir=LR;",
        '  node [shape=box, style="filled,rounded", fontname=monospace, fontsize=10];',
        "  edge [color=gray55, fontsize=9];",
    ]
    on_path = picture.path_edges
    for number, node in enumerate(picture.nodes):
        looks = [
            f"label={_quoted(chr(10).join([*node.lines, '']))}",
            f'fillcolor="{_colour(node.origin)}"',
        ]
        looks += [f"xlabel={_quoted(_name(node))}"] * bool(_name(node))
        looks += ["peripheries=2"] * node.is_goal + ["penwidth=3"] * bool(node.known)
        looks += [f'color="{_SOLUTION}"'] * (number in picture.path)
        lines.append(f"  n{number} [{', '.join(looks)}];")
    for pair, edge in picture.edges.items():
        looks = [f"{'label' if pair in on_path else 'tooltip'}={_quoted(edge.label)}"]
        looks += ["style=dashed"] * edge.is_backward
        looks += [f'color="{_SOLUTION}", penwidth=2.5'] * (pair in on_path)
        looks += ["constraint=false"] * (not edge.is_tree and pair not in on_path)
        lines.append(f"  n{edge.source} -> n{edge.target} [{', '.join(looks)}];")
    return "\n".join([*lines, "}", ""])


def _edges(picture: Picture, layout: Layout) -> Iterator[str]:
    on_path = picture.path_edges
    for pair, edge in sorted(picture.edges.items(), key=lambda item: item[0] in on_path):
        start, *rest = (f"{x:.1f} {y:.1f}" for x, y in layout.curves[pair])
        kind = "solution" if pair in on_path else "tree" if edge.is_tree else "cross"
        level = max(picture.nodes[end].level for end in pair)
        yield (
            f'<path class="edge {kind}{" backward" * edge.is_backward}" data-level="{level}" '
            f'd="M{start}C{" ".join(rest)}"><title>{_text(edge.label)}</title></path>'
        )


def _box(across: float, down: float, round_by: float, more: str) -> str:
    place = f'x="{-across / 2:.1f}" y="{-down / 2:.1f}" width="{across:.1f}" height="{down:.1f}"'
    return f'<rect {place} rx="{round_by:.0f}" {more}/>'


def _nodes(picture: Picture, layout: Layout) -> Iterator[str]:
    on_path = set(picture.path)
    for number, node in sorted(enumerate(picture.nodes), key=lambda item: item[0] in on_path):
        (x, y), (across, down) = layout.centres[number], layout.sizes[number]
        kind = " solution" * (number in on_path) + " known" * bool(node.known)
        round_by = 4 if layout.is_labelled else across
        yield f'<g class="node{kind}" id="n{number}" data-level="{node.level}"'
        yield f' transform="translate({x:.1f} {y:.1f})"><title>{_text(node.about)}</title>'
        yield _box(across, down, round_by, f'fill="{_colour(node.origin)}"')
        if node.is_goal:
            yield _box(across + 8, down + 8, round_by + 3, 'class="goal"')
        left, top = -CHAR * max(map(width, node.lines)) / 2, 10 - LINE * len(node.lines) / 2
        for row, line in enumerate(node.lines if layout.is_labelled else ()):
            spaced = _text(line).replace(" ", "\xa0")
            yield f'<text x="{left:.1f}" y="{top + row * LINE:.1f}">{spaced}</text>'
        if _name(node):
            size = f'style="font-size:{max(13, min(max(layout.size) / 70, 40)):.0f}px"'
            yield f'<text class="name" {size} y="{-down / 2 - 8:.1f}">{_text(_name(node))}</text>'
        yield "</g>"


def _drawing(picture: Picture, layout: Layout) -> str:
    markers = "".join(
        f'<marker id="{name}" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="{size}" '
        f'markerHeight="{size}" markerUnits="userSpaceOnUse" orient="auto">'
        f'<path d="M0 0L8 4L0 8z" fill="{colour}"/></marker>'
        for name, size, colour in (("arrow", 6, "#8b95a3"), ("tip", 9, _SOLUTION))
    )
    parts = "\n".join([*_edges(picture, layout), *_nodes(picture, layout)])
    kind = "dense" if len(picture.edges) > 400 else "sparse"
    return (
        f'<style>{_STYLE}</style><defs>{markers}</defs><g id="drawing" class="{kind}">{parts}</g>'
    )


def _legend(picture: Picture) -> tuple[str, float]:
    """One line of SVG, and its width."""
    marks = [
        (f'<circle cx="11" cy="-4" r="7" fill="{_colour(origin)}"/>', f"from {name}")
        for origin, name in enumerate(picture.origins[: len(_COLOURS)])
    ]
    kinds = {"tree": "forward"}
    kinds |= (
        {"backward": "found backward"} if any(e.is_backward for e in picture.edges.values()) else {}
    )
    kinds |= (
        {"solution": "solution" if picture.result.status == "solved" else "to the fault"}
        if picture.path
        else {}
    )
    marks += [
        (f'<path class="edge {kind}" d="M-6 -4H18"/>', words) for kind, words in kinds.items()
    ]
    parts, x = [], 0.0
    for mark, words in marks:
        parts.append(
            f'<g transform="translate({x:.0f} 0)">{mark}<text x="24">{_text(words)}</text></g>'
        )
        x += 46 + 7.2 * width(words)
    return "".join(parts), x


def svg(picture: Picture) -> str:
    layout = lay_out(picture)
    legend, legend_width = _legend(picture)
    notice = f'<text y="{layout.size[1] + 22:.0f}">{_text(picture.notice or "")}</text>'
    words = 7 * max(width(picture.summary), width(picture.notice or ""))
    across = max(layout.size[0], legend_width, words) + 2 * _MARGIN
    down = layout.size[1] + _HEAD + _MARGIN + 10
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{across:.0f}" height="{down:.0f}" '
        f'viewBox="0 0 {across:.0f} {down:.0f}"><rect width="100%" height="100%" fill="white"/>\n'
        f'<g transform="translate({_MARGIN} 0)">'
        f'<text class="title" y="24">{_text(picture.title)}</text>'
        f'<text y="43">{_text(picture.summary)}</text><g transform="translate(0 63)">{legend}</g>\n'
        f'<g transform="translate(0 {_HEAD})">{_drawing(picture, layout)}{notice}</g></g></svg>\n'
    )


def html(picture: Picture) -> str:
    layout, result = lay_out(picture), picture.result
    states = [result.start, *(step.state for step in result.steps[:_MOST_STEPS])]
    labels = ["start", *(step.label for step in result.steps)]
    data = {
        "size": layout.size,
        "centres": layout.centres,
        "levels": max(node.level for node in picture.nodes),
        "nodes": [
            {
                "about": node.about,
                "name": _name(node),
                "html": "" if node.state is None else state_html(node.state),
            }
            for node in picture.nodes
        ],
        "length": len(result.steps),
        "steps": [
            {"node": node, "label": label, "html": state_html(state, before)}
            for node, label, state, before in zip(
                picture.path, labels, states, [None, *states], strict=False
            )
        ],
    }
    parts = {
        "title": _text(picture.title),
        "summary": _text(picture.summary),
        "notice": _text(picture.notice or ""),
        "legend": _legend(picture)[0],
        "drawing": _drawing(picture, layout),
        "data": json.dumps(data).replace("<", "\\u003c"),
        "script": (Path(__file__).parent / "page.js").read_text(encoding="utf-8"),
    }
    page = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], page)


FORMATS = {".dot": dot, ".gv": dot, ".svg": svg, ".html": html}
