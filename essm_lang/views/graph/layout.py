"""Where things go. Graphviz does the work, and sees only numbers."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from essm_lang.diagnostics import error
from essm_lang.views.graph.picture import Node, Picture
from essm_lang.views.terminal import width

Point = tuple[float, float]
CHAR, LINE = 6.7, 13  # the size of the text in a node
_MOST_LABELLED = 70  # nodes
_MOST_LAYERED = 260
_MOST_ROUTED = 250  # edges; beyond this, only the search trees and the solution shape the layout
_SPREAD = 40  # the side of the square that each node of a large graph gets, on average
_POINTS = 72  # to the inch


class Layout(NamedTuple):
    size: Point
    centres: list[Point]
    sizes: list[Point]
    curves: dict[tuple[int, int], list[Point]]  # a start, and three points for each Bézier piece
    is_labelled: bool


def _size(node: Node, is_labelled: bool) -> Point:
    if not is_labelled:
        return (22, 22) if node.known or node.is_goal or node.is_initial else (11, 11)
    extra = 7 * math.log10(node.weight)
    return CHAR * max(map(width, node.lines)) + 14 + extra, LINE * len(node.lines) + 10 + extra


def lay_out(picture: Picture) -> Layout:
    try:
        import pygraphviz
    except ImportError:
        hint = "install `pygraphviz`, or write a `.dot` file"
        raise error("drawing needs pygraphviz, which is not installed", hint=hint) from None
    nodes, on_path = picture.nodes, picture.path_edges
    is_brief = all(len(node.lines) <= 12 and max(map(width, node.lines)) <= 44 for node in nodes)
    is_labelled = bool(picture.notice) or (len(nodes) <= _MOST_LABELLED and is_brief)
    is_layered = bool(picture.notice) or len(nodes) <= _MOST_LAYERED
    sizes = [_size(node, is_labelled) for node in nodes]
    breadth = max(Counter(node.level for node in nodes).values())
    is_deep = max(node.level for node in nodes) + len(picture.origins) > breadth / 4
    graph = pygraphviz.AGraph(directed=True, strict=False)
    graph.graph_attr.update(nodesep=0.16, ranksep=0.45 if is_deep else 1.6, nslimit=20, mclimit=4)
    graph.graph_attr.update(rankdir="LR" if is_deep else "TB", start=1)
    graph.node_attr.update(label="", fixedsize=True, shape="box" if is_labelled else "circle")
    for number, (across, down) in enumerate(sizes):
        graph.add_node(number, width=across / _POINTS, height=down / _POINTS)
    for pair, edge in picture.edges.items():
        is_main = edge.is_tree or pair in on_path
        if is_main or (is_layered and len(picture.edges) <= _MOST_ROUTED):
            graph.add_edge(
                *pair, arrowhead="none", constraint=is_main, weight=1 + 4 * (pair in on_path)
            )
    graph.graph_attr.update(K=0.35, repulsiveforce=1.3, overlap="true", splines=is_layered or "")
    with _silence():
        graph.layout("dot" if is_layered else "sfdp")
    left, bottom, right, top = map(float, graph.graph_attr["bb"].split(","))
    scale = 1 if is_layered else _SPREAD * math.sqrt(len(nodes) / ((right - left) * (top - bottom)))

    def point(text: str) -> Point:
        x, y = map(float, text.split(",")[-2:])
        return (x - left) * scale, (top - y) * scale

    centres = [point(graph.get_node(number).attr["pos"]) for number in range(len(nodes))]
    curves = {
        (int(edge[0]), int(edge[1])): list(map(point, edge.attr["pos"].split()))
        for edge in graph.edges()
        if is_layered and edge.attr["pos"]
    }
    for source, target in picture.edges.keys() - curves.keys():
        curves[source, target] = _straight(centres[source], centres[target], max(sizes[target]) / 2)
    return Layout(
        ((right - left) * scale, (top - bottom) * scale), centres, sizes, curves, is_labelled
    )


@contextmanager
def _silence() -> Iterator[None]:
    """The wheel's Graphviz complains that it cannot remove overlaps, even if not asked to."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def _straight(start: Point, end: Point, radius: float) -> list[Point]:
    share = max(0.0, 1 - radius / max(1.0, math.dist(start, end)))
    stop = (start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share)
    return [start, start, start, stop]
