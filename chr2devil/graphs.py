"""Reachability and strongly connected components, with a fixed order of results.

With the edges `a -> b`, `b -> a` and `b -> c`, the components are `[a, b]` and `[c]`, and only the first is cyclic.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

N = TypeVar("N", bound=Hashable)


def reachable(starts: Iterable[N], successors: Callable[[N], Iterable[N]]) -> list[N]:
    """The starts and all that follows from them, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for successor in successors(node):
            if successor not in seen:
                seen.add(successor)
                found.append(successor)
    return found


def components(nodes: Iterable[N], successors: Callable[[N], Iterable[N]]) -> list[list[N]]:
    """Tarjan's strongly connected components. A component comes before those that it leads to."""
    number: dict[N, int] = {}
    low: dict[N, int] = {}  # only for nodes on the stack
    stack: list[N] = []
    found: list[list[N]] = []
    for root in nodes:
        path: list[tuple[N, Iterator[N] | None]] = [] if root in number else [(root, None)]
        while path:
            node, rest = path.pop()
            if rest is None:
                number[node] = low[node] = len(number)
                stack.append(node)
                rest = iter(successors(node))
            for successor in rest:
                if successor not in number:
                    path += [(node, rest), (successor, None)]
                    break
                if successor in low:
                    low[node] = min(low[node], number[successor])
            else:
                if path:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
                if low[node] == number[node]:
                    found.append([stack.pop()])
                    while found[-1][-1] != node:
                        found[-1].append(stack.pop())
                    for member in found[-1]:
                        del low[member]
    return [component[::-1] for component in reversed(found)]


def cyclic_components(nodes: Iterable[N], successors: Callable[[N], Iterable[N]]) -> list[list[N]]:
    """The components that hold a cycle."""
    return [group for group in components(nodes, successors) if len(group) > 1 or group[0] in successors(group[0])]
