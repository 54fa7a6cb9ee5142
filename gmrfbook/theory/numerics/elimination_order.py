"""An order in which to eliminate the nodes of a forest, in a logarithmic number of steps.

Eliminating a leaf changes only its neighbour ("rake"). Eliminating a node with two neighbours
joins them by one new edge ("compress"). Either way a forest is left. Raking alone would take one
step for each node of a long path; with compression, a fixed share of any forest goes at each step.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmrfbook.arguments import ArgumentError, Ints
from gmrfbook.theory.numerics.adjacency import kruskal

_SCRAMBLE = 0x9E3779B97F4A7C15
"""2⁶⁴ over the golden ratio. Wrapping multiplication by it spreads node numbers evenly."""


class Step(NamedTuple):
    """Nodes, no two of them adjacent, that are eliminated together.

    ``neighbors`` and ``edges`` have one row for leaves, and two rows for nodes of degree two.
    The edge that then joins the two neighbours takes over the number in the first row.
    """

    nodes: Ints
    neighbors: Ints
    edges: Ints


def elimination_steps(edges: Ints, size: int) -> list[Step]:
    """Eliminate all but one node of each tree. Edges that contain a cycle are refused."""
    steps = []
    degrees = _degrees(edges, size)
    live = _Edges(edges[:, 0].copy(), edges[:, 1].copy(), np.arange(len(edges)))
    while before := len(live.numbers):
        step, live = _rake(live, degrees)
        steps.append(step)
        if 4 * len(step.nodes) < before:
            step, live = _compress(live, degrees, turn=len(steps))
            steps.append(step)
            if len(live.numbers) == before or (live.tails == live.heads).any():
                raise ArgumentError(_describe_cycle(edges, size))
    return steps


class _Edges(NamedTuple):
    """The edges still to be eliminated."""

    tails: Ints
    heads: Ints
    numbers: Ints

    def select(self, keep: NDArray[np.bool_]) -> "_Edges":
        where = np.flatnonzero(keep)
        return _Edges(*(column.take(where) for column in self))


def _degrees(edges: Ints, size: int) -> np.ndarray:
    """Each node's degree in the narrowest integers, so that random look-ups stay in the cache."""
    degrees = np.zeros(size, dtype=np.int32)
    np.add.at(degrees, edges.ravel(), np.int32(1))
    return degrees.astype(np.min_scalar_type(degrees.max(initial=0)))


def _rake(live: _Edges, degrees: np.ndarray) -> tuple[Step, _Edges]:
    """Remove every leaf, and update ``degrees``. Of two leaves that share an edge, one stays."""
    head_is_leaf = degrees.take(live.heads) == 1
    goes = head_is_leaf | (degrees.take(live.tails) == 1)
    tails, heads, numbers = live.select(goes)
    swap = (heads - tails) * head_is_leaf.compress(goes)
    leaves, parents = tails + swap, heads - swap
    np.subtract.at(degrees, parents, degrees.dtype.type(1))
    return Step(leaves, parents[None], numbers[None]), live.select(~goes)


def _compress(live: _Edges, degrees: np.ndarray, turn: int) -> tuple[Step, _Edges]:
    """Remove each node of degree two that outranks its neighbours of degree two."""
    ends = np.stack([live.tails, live.heads])
    rank = ends.astype(np.uint64) * np.uint64(pow(_SCRAMBLE, turn, 2**64))
    middle = degrees.take(ends) == 2
    side, edge = np.nonzero(middle & (~middle[::-1] | (rank > rank[::-1])))
    nodes = ends[side, edge]

    # A node that wins on both its edges is listed twice, and only one listing stays in the table.
    listing = np.arange(len(nodes))
    table = np.empty(len(degrees), dtype=np.intp)
    table[nodes] = listing
    kept = table.take(nodes)
    pairs = np.stack([listing, kept]).compress(kept != listing, axis=1)

    side, edge = side[pairs], edge[pairs]
    step = Step(nodes[pairs[0]], ends[1 - side, edge], live.numbers[edge])
    ends[side[0], edge[0]] = step.neighbors[1]
    keep = np.ones(len(live.numbers), dtype=bool)
    keep[edge[1]] = False
    return step, _Edges(ends[0], ends[1], live.numbers).select(keep)


def _describe_cycle(edges: Ints, size: int) -> str:
    """Name the first edge whose ends the earlier edges already connect."""
    index = np.setdiff1d(np.arange(len(edges)), kruskal(edges, size))[0]
    return (
        f"edges[{index}] = {edges[index].tolist()} closes a cycle; give a forest, with each "
        "edge listed once and no edge from a node to itself"
    )
