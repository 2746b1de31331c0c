"""Read the p-median files of Beasley's OR-Library, with or without capacities.

Each node is a device and a candidate point, and there are p cloudlets that cost nothing and reach
every node. The least latency is then the optimum that the library lists.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from flocklet.files.text import container, head, read_text
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.static_placement.amounts import LARGEST
from flocklet.static_placement.cloudlets.instance import Instance, Inventory, Locations

MAX_NODES = 4_000
"""Every pair of nodes is in range, and so many pairs are allowed."""

Line = tuple[int, list[str]]
"""A line's number and its words."""


def is_or_library(path: Path) -> bool:
    """Tell whether a file begins with one to three whole numbers between spaces."""
    words = [] if container(path) else head(path).strip().partition("\n")[0].split()
    return 1 <= len(words) <= 3 and all(word.isdecimal() for word in words)


def read_or_library(path: Path) -> Instance:
    """Read a ``pmed`` file, which is a graph, or one problem of a ``pmedcap`` file."""
    numbered = enumerate(map(str.split, read_text(path).splitlines()), start=1)
    lines = [(number, words) for number, words in numbered if words]
    if len(lines[0][1]) == 3:
        return _graph(path, lines)
    _refuse_other_problems(path, lines)
    if len(lines[0][1]) == 1:
        if int(lines[0][1][0]) != 1:
            raise InputError(
                f"{path}: this OR-Library file holds {lines[0][1][0]:.20} problems. Save one of "
                "them, from its line 'number optimum' on, as a file of its own."
            )
        lines = lines[1:]
    return _plane(path, lines[1:])


def _refuse_other_problems(path: Path, lines: list[Line]) -> None:
    """Go by the widths of the first lines, in which the library's other problems differ."""
    widths = [len(words) for _, words in lines[:5]]
    widths = widths[widths[0] == 1 :]
    if widths[:2] != [2, 3][: len(widths)] or (widths[2:] and 4 not in widths[2:]):
        raise InputError(
            f"{path}: this looks like an OR-Library file, but only its p-median files (pmed and "
            "pmedcap) are read. For another problem, such as the warehouse location of cap41, "
            "give a folder with devices.csv, points.csv and cloudlets.csv."
        )


def _graph(path: Path, lines: list[Line]) -> Instance:
    nodes, edges, medians = map(int, _numbers(path, lines[:1], "nodes edges p")[0])
    _check_sizes(path, lines, nodes, medians, edges)
    rows = _numbers(path, lines[1:], "node node length")
    for row in np.flatnonzero(~np.isin(rows[:, :2], np.arange(1, nodes + 1)).all(axis=1))[:1]:
        raise InputError(f"{path}, line {lines[row + 1][0]}: number the nodes from 1 to {nodes}.")
    # The library's optima hold if the last of a repeated edge counts.
    last = {(int(min(ends)) - 1, int(max(ends)) - 1): length for *ends, length in rows.tolist()}
    ends = np.array(list(last), dtype=np.int32).reshape(-1, 2).T
    graph = sparse.csr_array((list(last.values()), tuple(ends)), (nodes, nodes), dtype=float)
    places = Locations(range(1, nodes + 1), np.empty((nodes, 0)))
    instance = _medians(places, shortest_path(graph, directed=False), medians, nodes)
    note = f"{path.name} is read as an OR-Library p-median problem: latency is the shortest path."
    return replace(instance, notes=(note,))


def _plane(path: Path, lines: list[Line]) -> Instance:
    if not lines:
        raise InputError(f"{path}: the line 'nodes p capacity' is missing. Give the whole problem.")
    nodes, medians, capacity = _numbers(path, lines[:1], "nodes p capacity")[0]
    _check_sizes(path, lines, nodes, medians, nodes)
    rows = _numbers(path, lines[1:], "node x y demand")
    for row in np.flatnonzero(rows[:, 0] != np.arange(1, len(rows) + 1))[:1]:
        raise InputError(f"{path}, line {lines[row + 1][0]}: give node {row + 1} here, in order.")
    places = Locations(range(1, len(rows) + 1), rows[:, 1:3])
    distances = np.floor(cdist(places.coordinates, places.coordinates))
    note = (
        f"{path.name} is read as an OR-Library capacitated p-median problem: latency is distance, "
        "rounded down."
    )
    instance = _medians(places, distances, int(medians), capacity)
    return replace(instance, demand=rows[:, 3:], notes=(note,))


def _medians(places: Locations, distances: Floats, medians: int, capacity: float) -> Instance:
    radius, cost = distances[np.isfinite(distances)].max(), np.zeros((1, len(places)))
    held = np.full((1, 1), float(capacity))
    inventory = Inventory(["median"], [range(1, medians + 1)], held, np.array([radius]), cost)
    return Instance(places, np.ones((len(places), 1)), places, inventory, distances=distances)


def _check_sizes(path: Path, lines: list[Line], nodes: float, medians: float, rows: float) -> None:
    where = f"{path}, line {lines[0][0]}"
    if not 1 <= medians <= nodes <= MAX_NODES or medians % 1:
        raise InputError(
            f"{where}: there are {nodes:g} nodes and p is {medians:g}. Give at most "
            f"{MAX_NODES:,} nodes, and a whole p from 1 to their number."
        )
    if len(lines) - 1 != rows:
        raise InputError(
            f"{where}: it announces {rows:.12g} more lines, but {len(lines) - 1} follow. Check "
            "that the file holds one whole p-median problem, as no other kind is read."
        )


def _numbers(path: Path, lines: list[Line], layout: str) -> Floats:
    rows, width = [], len(layout.split())
    for number, words in lines:
        try:
            row = [float(word) for word in words]
        except ValueError:
            row = []
        least = [-LARGEST if name in "xy" else 0 for name in layout.split()]
        if len(row) != width or not all(a <= b <= LARGEST for a, b in zip(least, row, strict=True)):
            raise InputError(
                f"{path}, line {number}: {' '.join(words)!r:.60} is not '{layout}', as in an "
                f"OR-Library p-median file. Give {width} numbers; only x and y may be negative."
            )
        rows.append(row)
    return np.array(rows).reshape(-1, width)
