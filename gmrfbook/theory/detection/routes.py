"""Two trees that lead to a fusion centre: the cheapest routes, and the shortest spanning tree.

Each is given as an array of parents: the sensor that each one sends to, and -1 at the centre.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, KDTree

from gmrfbook.arguments import ArgumentError, Floats, Ints
from gmrfbook.theory.graphs.geometry import edge_lengths, find_sites
from gmrfbook.theory.graphs.graph import SpatialGraph
from gmrfbook.theory.graphs.spanning_tree import minimum_spanning_tree
from gmrfbook.theory.numerics.adjacency import adjacency, components, kruskal

_MOST_FOR_ALL_PAIRS = 2000
_FEW = 30
"""Up to so many points, listing every pair is quicker than triangulating."""
_SHAKE = 1e-8
"""Points move by this share of their width before Qhull sees them. It takes quadratic time on
many points of one line or circle, and refuses points that all lie on one line."""
_DETAIL = 1e-6
"""Qhull may lose points that are closer together than this share of the width."""


def direct_routes(size: int, center: int) -> Ints:
    """Return the parents when every sensor sends straight to the centre."""
    return np.where(np.arange(size) == center, -1, center).astype(np.intp)


def cheapest_routes(points: Floats, center: int, attenuation: float) -> Ints:
    """Return the parents on the routes with the least sum of ``length ** attenuation``."""
    if attenuation <= 1:  # by the triangle inequality, no relay can help
        return direct_routes(len(points), center)

    # Routes run between distinct sites. One sensor at each speaks for the others there.
    sites = find_sites(points, "euclidean")
    site_of = np.empty(len(points), dtype=np.intp)
    site_of[sites.members] = np.searchsorted(sites.starts, np.arange(len(points)), "right") - 1
    speakers = sites.first
    speakers[site_of[center]] = center
    parents = speakers[site_of]
    if len(speakers) > 1:
        hops = _hop_energies(sites.coordinates, attenuation)
        _, onward = csgraph.dijkstra(hops, False, int(site_of[center]), return_predecessors=True)
        parents[speakers] = speakers[onward.clip(0)]
    parents[center] = -1
    return parents


def spanning_routes(graph: SpatialGraph, center: int) -> Ints:
    """Return the parents in a shortest spanning tree that holds this nearest-neighbour graph.

    With tied distances, not every shortest tree does. So Kruskal's method is offered the graph's
    edges first, and then those of any shortest tree, from the shortest up.
    """
    tree = minimum_spanning_tree(graph.points)
    offered = np.vstack([graph.edges, tree.edges[np.argsort(tree.lengths, kind="stable")]])
    kept = adjacency(offered[kruskal(offered, graph.size)], graph.size)
    return csgraph.breadth_first_order(kept, center, False)[1].clip(-1).astype(np.intp)


def hops_and_loads(parents: Ints, center: int) -> tuple[Ints, Ints]:
    """Return each sensor's hops to the centre, and how many routes it is on, its own included."""
    size, children = len(parents), np.flatnonzero(parents >= 0)
    downwards = adjacency(np.column_stack([parents[children], children]), size)
    outwards = csgraph.breadth_first_order(downwards, center)[0][1:].tolist()
    parent, hops, loads = parents.tolist(), [0] * size, [1] * size
    for sensor in outwards:
        hops[sensor] = hops[parent[sensor]] + 1
    for sensor in reversed(outwards):
        loads[parent[sensor]] += loads[sensor]
    return np.array(hops, dtype=np.intp), np.array(loads, dtype=np.intp)


def _hop_energies(points: Floats, attenuation: float) -> sparse.csr_array:
    """A graph on distinct points that holds a cheapest route between any two of them."""
    size, dim = points.shape
    if dim == 1:
        pairs = minimum_spanning_tree(points).edges
    elif dim == 2 and attenuation >= 2:
        pairs = _near_pairs(points)
    elif size <= _MOST_FOR_ALL_PAIRS:
        pairs = _all_pairs(size)
    else:
        cause = f"$points has {dim} coordinates" if dim > 2 else f"$attenuation is {attenuation:g}"
        raise ArgumentError(
            f"{cause}, so a cheapest route may use any pair of the {size:,} distinct points, and "
            f"the limit for that is {_MOST_FOR_ALL_PAIRS:,}; give fewer, or give points in the "
            "plane and an attenuation of 2 or more"
        )
    hops = adjacency(pairs, size, edge_lengths(points, pairs, "euclidean"))
    unit = csgraph.minimum_spanning_tree(hops).data.max()  # so that no needed hop overflows
    with np.errstate(over="ignore", under="ignore"):
        hops.data = ((hops.data / unit) ** attenuation).clip(1e-300, 1e300)
    return hops


def _near_pairs(points: Floats) -> Ints:
    """The sides of the Delaunay triangles of distinct points in the plane, each once.

    They include every pair with no other point in the disc that has the pair as its diameter.
    So for ν ≥ 2 they hold some cheapest routes.
    """
    n = len(points)
    if n <= _FEW:
        return _all_pairs(n)
    scaled = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    shaken = scaled + np.random.default_rng(0).uniform(-_SHAKE, _SHAKE, (n, 2))
    sides = Delaunay(shaken).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).astype(np.intp)
    sides = sides[(sides < n).all(axis=1)]  # Qhull adds a point of its own

    # A point that Qhull has lost is joined to the nearest that it has kept.
    uses = np.bincount(sides.ravel(), minlength=n)
    if (lost := np.flatnonzero(uses == 0)).size:
        kept = np.flatnonzero(uses)
        nearest = kept[KDTree(shaken[kept]).query(shaken[lost])[1]]
        sides = np.vstack([sides, np.column_stack([lost, nearest])])

    # A crowd that is too tight to be seen at this scale is triangulated again, at its own.
    tight = sides[edge_lengths(scaled, sides, "euclidean") < _DETAIL]
    labels = components(tight, n)
    sizes, order, found = np.bincount(labels), np.argsort(labels, kind="stable"), [sides]
    again = (sizes > 2) & (sizes < n)
    for size, end in zip(sizes[again], np.cumsum(sizes)[again], strict=True):
        crowd = order[end - size : end]
        found.append(crowd[_near_pairs(points[crowd])])

    pairs = np.sort(np.vstack(found), axis=1)
    return np.column_stack(adjacency(pairs, n).nonzero()).astype(np.intp)


def _all_pairs(size: int) -> Ints:
    return np.column_stack(np.triu_indices(size, 1))
