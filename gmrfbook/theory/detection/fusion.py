"""Getting the LLR to a fusion centre: what three schemes cost, and one of them carried out."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import ArgumentError, Floats, Ints, choice, count, instance, positive
from gmrfbook.theory.detection.neyman_pearson import NeymanPearsonTest, checked_test
from gmrfbook.theory.detection.routes import (
    cheapest_routes,
    direct_routes,
    hops_and_loads,
    spanning_routes,
)
from gmrfbook.theory.fields.readings import bounded, checked_readings
from gmrfbook.theory.fields.tree_gmrf import edge_term, edge_weights
from gmrfbook.theory.graphs.geometry import checked_points, edge_lengths
from gmrfbook.theory.graphs.nearest_neighbors import nearest_neighbor_graph
from gmrfbook.theory.numerics.arrays import ReadOnlyArrays, read_only


@dataclass(frozen=True, eq=False, repr=False)
class FusionPlan(ReadOnlyArrays):
    r"""Who sends how many numbers to whom, in one round of readings. Its arrays are read-only.

    .. math:: E = \sum_{\text{links}} \text{load} \times r^\nu

    See :prf:ref:`def-fusion-scheme`, in Chapter 12. Get one from ``fusion_plan``.

    Attributes
    ----------
    scheme : str
        The scheme that was asked for.
    center : int
        The sensor that is the fusion centre.
    attenuation : float
        The power ν.
    parents : numpy.ndarray
        The sensor that each one sends to on the way to the centre. The centre has -1.
    hops : numpy.ndarray
        How many such steps each sensor is from the centre.
    links : numpy.ndarray
        Rows of sender and receiver. The last ``n - 1`` go from each sensor to its parent. In
        aggregation these carry subtotals, and the rows before them carry readings.
    lengths : numpy.ndarray
        The length of each link.
    loads : numpy.ndarray
        How many numbers each link carries.
    """

    scheme: str
    center: int
    attenuation: float
    parents: Ints
    hops: Ints
    links: Ints
    lengths: Floats
    loads: Ints

    def __repr__(self) -> str:
        return (
            f"<FusionPlan: {self.scheme}, {len(self.parents):,} sensors, "
            f"energy {self.energy:.6g}, delay {self.delay:,}>"
        )

    @cached_property
    @np.errstate(over="ignore", under="ignore")
    def sensor_energies(self) -> Floats:
        """What each sensor spends on sending."""
        spent = self.loads * self.lengths**self.attenuation
        return read_only(np.bincount(self.links[:, 0], spent, len(self.parents)).astype(float))

    @property
    @np.errstate(over="ignore")
    def energy(self) -> float:
        """What they spend in all: ``length ** attenuation``, over every number that is sent."""
        return float(self.sensor_energies.sum())

    @property
    def delay(self) -> int:
        """Ticks until the centre is done, if a hop takes one and messages never wait for room.

        Aggregation spends its first tick on the readings. See :ref:`sec-fusion-delay`.
        """
        deepest = int(self.hops.max())
        return deepest + 1 if deepest and self.scheme == "aggregate" else deepest


def fusion_plan(
    points: ArrayLike, scheme: str = "aggregate", *, center: int = 0, attenuation: float = 2.0
) -> FusionPlan:
    r"""Plan how a fusion centre gets the LLR, when sending a number a distance r costs r^ν.

    .. math::

        E_{\mathrm{direct}} &= \sum_i r_{i,\text{centre}}^\nu \\
        E_{\mathrm{relay}} &= \sum_i \min_{\text{routes from } i}\ \sum_{\text{hops}} r^\nu \\
        E_{\mathrm{agg}} &= E_{\mathrm{NNG}} + E_{\mathrm{MST}}

    No scheme that delivers the LLR costs less than half as much as aggregation. See
    :prf:ref:`thm-fusion-floor` and :prf:ref:`thm-factor-two`, in Chapter 12.

    Parameters
    ----------
    points : array_like
        Coordinates, of shape ``(n, dim)``. Points may repeat, or lie on a line.
    scheme : {"aggregate", "direct", "shortest_path"}
        With ``"direct"`` every reading goes to the centre in one hop, and with
        ``"shortest_path"`` it is relayed along its cheapest route. With ``"aggregate"`` one
        reading crosses each edge of the nearest-neighbour graph, and then one subtotal crosses
        each edge of the minimum spanning tree.
    center : int
        The row of ``points`` that is the fusion centre. It takes a reading like any other.
    attenuation : float
        The power ν, above 0. It is 2 in free space, and more among obstacles.

    Returns
    -------
    FusionPlan

    Notes
    -----
    In the plane, routes are sought among the sides of Delaunay's triangles, in time and memory
    close to linear in n. By :prf:ref:`lem-right-angle` that is enough if ν ≥ 2. For 1 < ν < 2, or
    in three or more dimensions, every pair is tried, and more than 2,000 distinct points are
    refused. For ν ≤ 1 the cheapest route is the direct one.

    The triangulation cannot tell apart two hops whose ends differ by less than about 10⁻⁷ of the
    network's width, and may take the dearer. Hops within so tight a crowd are found separately.

    Where distances tie, as on a grid, several trees have the same energy. Which one is returned,
    and so the delay, may depend on the units. Aggregation's always holds the nearest-neighbour
    graph.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> row = [[0, 0], [2, 0], [3, 0], [5, 0], [6, 0]]
    >>> [gb.fusion_plan(row, each).energy for each in ["direct", "shortest_path", "aggregate"]]
    [74.0, 28.0, 16.0]
    >>> relay = gb.fusion_plan(row, "shortest_path")
    >>> relay.links.tolist(), relay.loads.tolist()
    ([[1, 0], [2, 1], [3, 2], [4, 3]], [4, 3, 2, 1])
    """
    points = checked_points(points, "euclidean")
    choice("scheme", scheme, ("aggregate", "direct", "shortest_path"))
    center, attenuation = count("center", center, least=0), positive("attenuation", attenuation)
    sensors = np.arange(len(points))
    if center >= len(points):
        raise ArgumentError(f"$center is {center}; give a row of points, from 0 to {sensors[-1]}")

    swaps = np.empty((0, 2), dtype=np.intp)
    if scheme == "direct":
        parents = direct_routes(len(points), center)
    elif scheme == "shortest_path":
        parents = cheapest_routes(points, center, attenuation)
    else:
        graph = nearest_neighbor_graph(points)
        parents = spanning_routes(graph, center)
        sends = graph.nearest >= 0
        sends[graph.biroot_pairs[:, 0]] = False  # in a mutual pair, only the higher index sends
        swaps = np.column_stack([sensors, graph.nearest])[sends]

    hops, carried = hops_and_loads(parents, center)
    links = np.vstack([swaps, np.column_stack([sensors, parents])[sensors != center]])
    loads = np.ones(len(links), np.intp) if scheme == "aggregate" else carried[links[:, 0]]
    lengths = edge_lengths(points, links, "euclidean")
    plan = FusionPlan(scheme, center, attenuation, parents, hops, links, lengths, loads)
    if not math.isfinite(plan.energy):
        raise ArgumentError(
            f"$points has a hop of length {lengths.max():g}, so with $attenuation {attenuation:g} "
            "the energy overflows; use a larger unit"
        )
    return plan


class Message(NamedTuple):
    """One number, sent from one sensor to another."""

    tick: int
    sender: int
    receiver: int
    kind: str
    value: float


@dataclass(frozen=True)
class Aggregation:
    r"""One round of aggregation, as ``aggregate_llr`` carried it out.

    .. math:: \mathrm{LLR} = s_{\text{centre}}

    See :eq:`eq-subtotal`, in Chapter 12.

    Attributes
    ----------
    llr : float
        The centre's final subtotal, in nats.
    messages : tuple
        All that was sent, in order. Each has a ``tick``, counted from 1, a ``sender``, a
        ``receiver``, a ``kind``, which is ``"reading"`` or ``"subtotal"``, and a ``value``.
    """

    llr: float
    messages: tuple[Message, ...] = field(repr=False)


class Sensor:
    """All that one sensor knows. It holds nothing of another's reading until a message comes."""

    __slots__ = ("awaited", "deviation", "neighbors", "parent", "reading", "subtotal")

    def __init__(self, reading: float, variance: float, node_term: float, parent: int) -> None:
        self.reading, self.deviation, self.parent = reading, math.sqrt(variance), parent
        self.neighbors: dict[int, Any] = {}  # each one's deviation, and its edge's ρ, gain and loss
        self.awaited = 0  # children whose subtotals have not come
        self.subtotal = node_term

    def receive(self, message: Message) -> None:
        """Add a child's subtotal, or the edge term for a neighbour's reading."""
        if message.kind == "subtotal":
            self.subtotal += message.value
            self.awaited -= 1
        else:
            deviation, *edge = self.neighbors[message.sender]
            self.subtotal += edge_term(
                message.value / deviation, self.reading / self.deviation, *edge
            )


def aggregate_llr(plan: FusionPlan, test: NeymanPearsonTest, y: ArrayLike) -> Aggregation:
    r"""Compute the LLR inside the network, message by message.

    .. math:: s_i = \ell_i + \sum_{j \text{ sends } i \text{ its reading}} \ell_{ij}
        + \sum_{k \text{ child of } i} s_k

    See :eq:`eq-subtotal`, in Chapter 12, which carries out :prf:ref:`alg-fusion`. Each sensor works
    out its own terms, from its reading and the messages that reach it. ``test.llr`` is never
    called, and the two agree but for rounding.

    Parameters
    ----------
    plan : FusionPlan
        A plan of the scheme ``"aggregate"``.
    test : NeymanPearsonTest
        A test whose field lies on the nearest-neighbour graph of the plan's points. Each sensor
        is told beforehand the variances and correlations that concern it.
    y : array_like, shape (n,)
        One reading per sensor.

    Returns
    -------
    Aggregation

    Examples
    --------
    >>> import gmrfbook as gb
    >>> points, y = [[0, 0], [2, 0], [3, 0]], [0.5, 1.0, -1.0]
    >>> graph = gb.nearest_neighbor_graph(points)
    >>> test = gb.NeymanPearsonTest(gb.TreeGMRF.on_graph(graph, gb.Constant(0.8)))
    >>> run = gb.aggregate_llr(gb.fusion_plan(points), test, y)
    >>> [(each.tick, each.sender, each.receiver, each.kind) for each in run.messages]
    [(1, 0, 1, 'reading'), (1, 2, 1, 'reading'), (2, 2, 1, 'subtotal'), (3, 1, 0, 'subtotal')]
    >>> round(run.llr, 6), round(test.llr(y), 6)
    (2.978349, 2.978349)
    """
    sensors, swaps = _lay_out(plan, test, y)
    log = [Message(1, i, j, "reading", sensors[i].reading) for i, j in swaps]
    for message in log:
        sensors[message.receiver].receive(message)

    ready = [i for i, sensor in enumerate(sensors) if not sensor.awaited]
    tick = 2
    while ready != [plan.center]:
        senders, ready = ready, []
        for i in senders:
            parent, subtotal = sensors[i].parent, sensors[i].subtotal
            log.append(Message(tick, i, parent, "subtotal", subtotal))
            sensors[parent].receive(log[-1])
            if not sensors[parent].awaited:
                ready.append(parent)
        tick += 1
    return Aggregation(float(bounded(np.array(sensors[plan.center].subtotal))), tuple(log))


def _lay_out(
    plan: FusionPlan, test: NeymanPearsonTest, y: ArrayLike
) -> tuple[list[Sensor], list[list[int]]]:
    """Give each sensor its reading and its part of the model, and list who sends a reading."""
    instance("plan", plan, FusionPlan, "fusion_plan(points, 'aggregate')")
    model, size = checked_test(test).field, len(plan.parents)
    if plan.scheme != "aggregate":
        raise ArgumentError(f"plan is of the scheme {plan.scheme!r}; give one of 'aggregate'")
    if model.size != size:
        raise ArgumentError(
            f"test has {model.size} sensors and plan has {size}; use the same points"
        )
    readings = checked_readings(y, size)
    if readings.ndim != 1:
        raise ArgumentError(f"y has shape {readings.shape}; give one round of readings at a time")

    own = readings, model.variances, test.node_terms(readings), plan.parents
    sensors = list(map(Sensor, *(column.tolist() for column in own)))
    for sensor in sensors:
        if sensor.parent >= 0:
            sensors[sensor.parent].awaited += 1

    edges = map(tuple, np.sort(model.edges, axis=1).tolist())
    constants = np.column_stack([model.correlations, *edge_weights(model.correlations)])
    correlations = dict(zip(edges, constants.tolist(), strict=True))
    swaps = plan.links[: len(plan.links) - (size - 1)].tolist()
    for i, j in swaps:
        edge = correlations.pop((min(i, j), max(i, j)), (0.0, 0.0, 0.0))
        sensors[j].neighbors[i] = sensors[i].deviation, *edge
    if correlations:
        raise ArgumentError(
            f"test has the edge {min(correlations)}, which no reading of plan crosses; put the "
            "field on nearest_neighbor_graph(points), with the same points"
        )
    return sensors, swaps
