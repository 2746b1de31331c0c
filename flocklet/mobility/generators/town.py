"""The street graph of a square town: uneven blocks, with busy streets and quiet ones."""

from math import sqrt

import networkx as nx
import numpy as np

from flocklet.arrays import Floats
from flocklet.mobility.generators.draws import first_draws, key_of

AREA_PER_WALKER = 376 * 364 / 295
"""Square metres, as in five overlaid windows of the KTH Walkers trace of Östermalm."""
BLOCK = (64.0, 84.0)
"""Mean metres between parallel streets, along x and along y."""
SKEW = 7.0
"""Metres by which a junction may lie off its street's line."""
MARGIN = 2.0
"""Metres between the axes and the town, so that no pavement has a negative coordinate."""
BUILT_OVER = 0.2
"""The share of street segments that are taken out if they can be, to merge two blocks."""
STRETCH = 6
"""The number of blocks for which a street keeps its appeal."""
BUSIEST = 6.0
"""The greatest appeal, as a multiple of the least."""


def lay_out_town(devices: int, seed: int) -> tuple[nx.Graph, Floats]:
    """Return a connected graph with no dead end, and its junctions' (n, 2) places in metres.

    Nodes are rows of the places. Each edge has an `appeal` to walkers.
    """
    side = sqrt(devices * AREA_PER_WALKER)
    columns, rows = (max(2, round(side / block)) for block in BLOCK)
    junctions = np.arange(rows * columns).reshape(rows, columns)
    graph = nx.Graph()
    for axis, lines in enumerate((junctions, junctions.T)):
        appeal = _appeal(key_of(seed, "appeal", axis), *lines.shape)
        segments = (part.ravel().tolist() for part in (lines[:, :-1], lines[:, 1:], appeal))
        graph.add_weighted_edges_from(zip(*segments, strict=True), weight="appeal")
    _merge_blocks(graph, key_of(seed, "blocks"))
    return graph, _places(seed, side, columns, rows)


def _places(seed: int, side: float, columns: int, rows: int) -> Floats:
    """Return (rows × columns, 2) junctions on unevenly spaced lines, row by row."""
    lines = []
    for axis, count in enumerate((columns, rows)):
        reach = np.cumsum(0.6 + 0.8 * first_draws(key_of(seed, "lines", axis), count))
        lines.append((reach - reach[0]) / (reach[-1] - reach[0]) * side)
    places: Floats = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    skew = first_draws(key_of(seed, "skew"), places.size).reshape(-1, 2)
    return MARGIN + places + 2 * SKEW * skew


def _appeal(key: int, streets: int, junctions: int) -> Floats:
    """Return the (streets, junctions − 1) appeal of each segment of parallel streets."""
    draws = first_draws(key, streets * (junctions + 1)).reshape(streets, -1)
    # Each street changes its character at junctions of its own, so no seam crosses the town.
    shift = (draws[:, -1:] * STRETCH).astype(np.int64)
    level = np.take_along_axis(draws, (np.arange(junctions - 1) + shift) // STRETCH, axis=1)
    return 1 + (BUSIEST - 1) * level * level * level


def _merge_blocks(graph: nx.Graph, key: int) -> None:
    """Take out some segments that end at a crossroads, which spares the town's rim."""
    segments, degree = list(graph.edges), dict(graph.degree)
    draws = first_draws(key, len(segments))
    for index in np.argsort(draws, kind="stable")[: int(BUILT_OVER * len(segments))].tolist():
        one, other = segments[index]
        if degree[one] + degree[other] >= 7:
            graph.remove_edge(one, other)
            degree[one], degree[other] = degree[one] - 1, degree[other] - 1
    graph.remove_nodes_from(set(graph) - nx.node_connected_component(graph, 0))
