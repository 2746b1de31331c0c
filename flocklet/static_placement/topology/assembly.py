"""Check a table of nodes and a table of links, from any format, and build their network."""

import math
from collections.abc import Mapping
from fractions import Fraction

import networkx as nx
import numpy as np

from flocklet.files.projection import check_degrees, great_circle
from flocklet.files.table import Column, Table
from flocklet.files.units import METRES, SECONDS, scaled
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.static_placement.topology.network import (
    FIBRE_METRES_PER_MS,
    GLOBE,
    MAX_NODES,
    PLANE,
    Network,
)

LARGEST = 1e15
"""No amount in an input may pass this, so that sums and products stay finite."""


def optional(name: str, *synonyms: str) -> Column:
    """Describe a column of numbers that may be absent or have gaps."""
    return Column(name, "number", synonyms, required=False, allow_empty=True)


NODE_COLUMNS = (
    Column("id", "text", ("node", "node id", "name")),
    Column("label", "text", ("name",), required=False, allow_empty=True),
    optional("x"),
    optional("y"),
    optional("latitude", "lat"),
    optional("longitude", "lon", "lng", "long"),
)
LINK_COLUMNS = (
    Column("source", "text", ("from", "src", "node1", "u")),
    Column("target", "text", ("to", "dst", "destination", "node2", "v")),
    optional("delay", "delay_ms", "latency", "latency_ms", "link delay", "propagation delay"),
)


def assemble(
    nodes: Table, links: Table, link_delay_ms: float | None = None
) -> tuple[Network, list[str]]:
    """Return the network and notes on what was assumed.

    A link without a delay gets that of fibre between its ends, or else `link_delay_ms`.
    """
    graph = _with_nodes(nodes)
    delays = _converted(links, "delay", SECONDS, "ms")
    links.require(~(delays < 0), "delay", "is negative. Give a delay of 0 or more.")
    measured = repeated = 0
    for row, (one, other) in enumerate(zip(links["source"], links["target"], strict=True)):
        for column, end in (("source", one), ("target", other)):
            if end not in graph:
                raise links.error(row, column, "is not a node. Correct the id, or add the node.")
        delay = float(delays[row])
        if math.isnan(delay):
            delay = _fibre_ms(graph.nodes[one], graph.nodes[other])
            measured += not math.isnan(delay)
        if math.isnan(delay):
            if link_delay_ms is None:
                raise links.error(row, None, _no_delay(one, other))
            delay = link_delay_ms
        if graph.has_edge(one, other):
            repeated += delay != graph[one][other]["delay_ms"]
            delay = min(delay, graph[one][other]["delay_ms"])
        if one != other:
            graph.add_edge(one, other, delay_ms=delay)
    _check_connected(graph, links.source)
    notes = {
        f"Links whose delay is that of fibre between their ends (200 km/ms): {measured}.": measured,
        f"Repeated links with another delay, where the least counts: {repeated}.": repeated,
        "The links' delays have no unit and are read as milliseconds.": (
            "delay" in links and "delay" not in links.units
        ),
    }
    return Network(graph), [note for note, applies in notes.items() if applies]


def _with_nodes(nodes: Table) -> nx.Graph:
    if len(nodes) > MAX_NODES:
        raise nodes.error(MAX_NODES, None, f"the limit is {MAX_NODES} nodes. Use fewer.")
    keys, points = _coordinates(nodes)
    graph = nx.Graph()
    for row, name in enumerate(nodes["id"]):
        if name in graph:
            raise nodes.error(row, "id", "is given twice. Give each node its own id.")
        graph.add_node(name)
        if "label" in nodes and nodes["label"][row]:
            graph.nodes[name]["label"] = nodes["label"][row]
        if not np.isnan(points[row, 0]):
            graph.nodes[name].update(zip(keys, points[row].tolist(), strict=True))
    return graph


def _coordinates(nodes: Table) -> tuple[tuple[str, str], Floats]:
    """Return the names of the coordinates and their (nodes, 2) values. Degrees win over x, y."""
    keys = GLOBE if any(key in nodes for key in GLOBE) else PLANE
    factors, unit = ({"deg": Fraction(1)}, "deg") if keys == GLOBE else (METRES, "m")
    points = np.column_stack([_converted(nodes, key, factors, unit) for key in keys])
    known = ~np.isnan(points)
    half = f"the node has only one of {keys[0]} and {keys[1]}. Give both or neither."
    nodes.require(known[:, 0] == known[:, 1], None, half)
    if keys == GLOBE:
        latitude, longitude = np.nan_to_num(points).T
        check_degrees(latitude, longitude, nodes.where)
    return keys, points


def _converted(table: Table, name: str, factors: Mapping[str, Fraction], unit: str) -> Floats:
    """Return a column in `unit`, which is also assumed if it states none. Gaps are NaN."""
    if name not in table:
        return np.full(len(table), np.nan)
    if (written := table.units.get(name, unit)) not in factors:
        raise table.error(0, name, f"is in {written!r:.40}. Use one of {', '.join(factors)}.")
    table.require(~(np.abs(table[name]) > LARGEST), name, "is too large. Correct it.")
    return scaled(table[name], factors[written] / factors[unit])


def _fibre_ms(one: Mapping[str, float], other: Mapping[str, float]) -> float:
    """Return the delay of a straight fibre, or NaN if either end has no coordinates."""
    keys = GLOBE if GLOBE[0] in one else PLANE
    here, there = ([end.get(key, math.nan) for key in keys] for end in (one, other))
    metres = float(great_circle(*here, *there)) if keys == GLOBE else math.dist(here, there)
    return metres / FIBRE_METRES_PER_MS


def _no_delay(one: str, other: str) -> str:
    return (
        f"the link from {one!r:.60} to {other!r:.60} has no delay, and its ends do not both have "
        "coordinates. Give it a delay_ms, or add --set link_delay_ms=1 for all such links."
    )


def _check_connected(graph: nx.Graph, source: str) -> None:
    main = max(nx.connected_components(graph), key=len)
    if apart := [name for name in graph if name not in main]:
        joined = next(name for name in graph if name in main)
        raise InputError(
            f"{source}: no route leads from {apart[0]!r:.60} to {joined!r:.60} "
            f"(nodes cut off: {len(apart)}). Add a link, or remove those nodes."
        )
