"""EBFS as Kádek and Pánovics state it, with distance vectors, and with its slips mended."""

from math import inf


class Node:
    def __init__(self, state, known):
        self.state, self.is_open = state, True
        self.children, self.distance = [], [inf] * known


def update(node, parent_distance):
    waiting = [(node, parent_distance)]
    while waiting:
        node, above = waiting.pop()
        distance = [min(own, 1 + other) for own, other in zip(node.distance, above, strict=True)]
        if distance != node.distance:
            node.distance = distance
            waiting += [(child, distance) for child in node.children]


def ebfs(known, initial, goal, forward):
    """Whether it succeeds, and the states that it stored and expanded."""
    nodes = {state: Node(state, len(known)) for state in known}
    for at, state in enumerate(known):
        nodes[state].distance[at] = 0
    starts = [at for at, state in enumerate(known) if initial(state)]
    expanded = 0
    while not any(goal(n.state) and n.distance[at] < inf for n in nodes.values() for at in starts):
        waiting = [node for node in nodes.values() if node.is_open]
        if not waiting:
            return False, len(nodes), expanded
        current = min(waiting, key=lambda node: min(node.distance))
        current.is_open = False
        expanded += 1
        for state in [state for function in forward for state in function(current.state)]:
            node = nodes.setdefault(state, Node(state, len(known)))
            current.children.append(node)
            update(node, list(current.distance))
    return True, len(nodes), expanded
