"""Each point's nearest neighbour, with ties settled the same way in any units."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gmrfbook.arguments import Ints
from gmrfbook.theory.numerics.adjacency import adjacency
from gmrfbook.theory.numerics.sites import Sites

TIE = 1e-9
"""Distances tie if they differ by this fraction or less, beyond the rounding of coordinates."""

_BLOCK = 2**15
"""Sites searched at a time: few enough that the working arrays stay in the processor's cache."""


def nearest_neighbors(sites: Sites) -> Ints:
    """Return each point's nearest neighbour: the lowest index among those that tie."""
    n = len(sites.members)
    if n == 1:
        return np.array([-1])
    search = _Search(sites)
    every_site = np.arange(len(sites.starts))
    blocks = np.array_split(every_site, len(every_site) // _BLOCK + 1)
    if len(blocks) == 1 or sys.platform == "emscripten":  # Python in a browser has no threads
        choices = np.concatenate([search.choose(block) for block in blocks])
    else:
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            choices = np.concatenate(list(pool.map(search.choose, blocks)))

    nearest = search.attach_copies(choices)

    # "Almost equal" is not transitive, so distances that differ by about the tolerance can
    # close a loop. Exact comparisons cannot: the sites on a loop choose again, exactly.
    while search.used_tolerance and (looped := _on_loop(nearest)[search.first[:-1]]).any():
        choices[looped] = search.choose(every_site[looped], exact=True)
        nearest = search.attach_copies(choices)
    return nearest


class _Search:
    """A k-d tree over the sites."""

    def __init__(self, sites: Sites) -> None:
        self.sites = sites
        self.tree = KDTree(sites.coordinates, 16, balanced_tree=False, compact_nodes=False)
        self.nobody = len(sites.members)
        # The tree pads a short answer with one site past the last, at an infinite distance.
        self.first = np.append(sites.first, self.nobody)
        self.copies = np.diff(sites.starts, append=self.nobody)
        self.used_tolerance = False

    def choose(self, block: Ints, exact: bool = False) -> Ints:
        """For each site, the lowest index at another site that ties for nearest, or ``nobody``."""
        if len(block) < 1000:
            return self._settle(block, 3, np.inf, exact)
        # Three hits (the site, its neighbour, a runner-up) show that there is no tie, but on a
        # lattice they never do. A sample says how many to ask for first, and how far to look.
        sample = self.tree.query(self.sites.coordinates[block[::199]], 14)[0][:, 1:]
        ties = np.median((sample < 1.0001 * sample[:, :1]).sum(axis=1))
        return self._settle(block, int(ties) + 2, 1.3 * np.quantile(sample[:, 0], 0.9), exact)

    def attach_copies(self, choices: Ints) -> Ints:
        """Turn a choice for each site into a neighbour for each point.

        Later copies point at their site's first point, and it points at the second, unless a
        site within rounding error holds a lower index.
        """
        first, repeated = self.first[:-1], np.flatnonzero(self.copies > 1)
        nearest = np.empty(self.nobody, dtype=np.intp)
        if repeated.size:
            nearest[self.sites.members] = np.repeat(np.minimum(first, choices), self.copies)
        nearest[first] = choices
        second = self.sites.members[self.sites.starts[repeated] + 1]
        nearest[first[repeated]] = np.minimum(second, choices[repeated])
        return nearest

    def _settle(self, block: Ints, k: int, radius: float, exact: bool) -> Ints:
        """Choose among ``k`` hits within ``radius``, and ask again where that may not do."""
        queries = self.sites.coordinates.take(block, axis=0)
        lengths, hits = self.tree.query(queries, k, distance_upper_bound=radius)
        lengths, hits = lengths.T[1:], hits.T[1:]  # sites are distinct: hit 0 is the site itself
        least = np.where(self.copies[block] > 1, 0.0, lengths[0])
        reach = least if exact else least * (1 + TIE) + self.sites.rounding[block]
        tied = np.less_equal(lengths, reach, order="C")
        if (tied & (lengths > least)).any():
            self.used_tolerance = True
        choices = np.where(tied, self.first.take(hits), self.nobody).min(axis=0)

        unsure = tied[-1] | (reach > 0.99 * radius)
        if unsure.any():
            parts = np.array_split(block[unsure], unsure.sum() * k // (16 * _BLOCK) + 1)
            choices[unsure] = np.concatenate(
                [self._settle(part, 2 * k, np.inf, exact) for part in parts]
            )
        return choices


def _on_loop(nearest: Ints) -> np.ndarray:
    """Mark the nodes on a directed cycle of three or more."""
    graph = adjacency(np.c_[np.arange(len(nearest)), nearest], len(nearest))
    _, labels = connected_components(graph, connection="strong")
    return np.bincount(labels)[labels] > 2
