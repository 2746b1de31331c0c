from itertools import product

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy import ndimage

from flocklet.world.airspace import Airspace, are_clear, closest_reachable
from flocklet.world.grid import Grid
from flocklet.world.moves import toward
from flocklet.world.records import CLOUDLET, placed
from flocklet.world.routes import Route
from tests.reference.bridge import rules_on

LOW = np.array([-3, 4, 0])
GRID = Grid((0.0, 0.0, 0.0), 1.0, (-3, 4, 0), (8, 12, 2))


def random_airspace(seed):
    """Return an airspace, its open cells, and the closed cells as squares."""
    random = np.random.default_rng(seed)
    is_open = random.random(GRID.shape[:2]) > random.choice([0.1, 0.25, 0.4])
    airspace = Airspace(ndimage.label(is_open, output=np.int32)[0], -3, 4)
    cells = np.column_stack([np.argwhere(is_open), random.integers(0, 3, is_open.sum())]) + LOW
    x, y = (np.argwhere(~is_open) + LOW[:2]).T
    return airspace, cells, shapely.union_all(shapely.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5))


def pairs(cells, seed, count=400):
    return cells[np.random.default_rng(seed).integers(len(cells), size=(2, count))]


def region_of(airspace, cells):
    return airspace.region[cells[..., 0] + 3, cells[..., 1] - 4]


@pytest.mark.parametrize("seed", range(6))
def test_a_flight_is_clear_exactly_if_its_line_touches_no_closed_cell(seed):
    airspace, cells, closed = random_airspace(seed)
    starts, ends = pairs(cells, seed)
    lines = shapely.linestrings(np.stack([starts, ends], axis=1)[..., :2])
    assert (are_clear(airspace, starts, ends) == ~shapely.intersects(lines, closed)).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_closest_reachable_cell_is_that_of_brute_force(seed):
    airspace, cells, _ = random_airspace(seed)
    starts = pairs(cells, seed, 100)[0]
    targets = np.random.default_rng(seed).integers(GRID.low, np.add(GRID.high, 1), (100, 3))
    goals = closest_reachable(airspace, starts, targets)
    for start, target, goal in zip(starts, targets, goals, strict=True):
        own = cells[region_of(airspace, cells) == region_of(airspace, start), :2]
        assert ((goal - target) ** 2).sum() == ((own - target[:2]) ** 2).sum(axis=1).min()
        assert region_of(airspace, goal) == region_of(airspace, start)


@pytest.mark.parametrize("seed", range(4))
def test_routes_are_as_short_as_those_of_networkx(seed):
    airspace, cells, _ = random_airspace(seed)
    free, graph = set(map(tuple, cells[:, :2].tolist())), nx.Graph()
    for (x, y), i, j in product(free, (-1, 0, 1), (-1, 0, 1)):
        if {(x + i, y + j), (x + i, y), (x, y + j)} <= free:
            graph.add_edge((x, y), (x + i, y + j), weight=7 if i and j else 5)
    goals = cells[[3, -3]]
    shortest = nx.multi_source_dijkstra_path_length(graph, set(map(tuple, goals[:, :2].tolist())))
    everywhere = Route(airspace, goals)
    for cell in map(tuple, cells.tolist()):
        assert everywhere.length(cell) == shortest.get(cell[:2], np.inf)
        assert Route(airspace, goals, cell, 2.0).length(cell) == shortest.get(cell[:2], np.inf)


@pytest.mark.parametrize("max_step", [1, 1.5, 2, 3, 7])
@pytest.mark.parametrize("seed", range(6))
def test_toward_arrives_wherever_there_is_a_way(seed, max_step):
    airspace, cells, closed = random_airspace(seed)
    here, targets = pairs(cells, seed, 60)
    reachable = region_of(airspace, here) == region_of(airspace, targets)
    fleet = np.zeros(len(here), CLOUDLET)
    fleet["max_step"] = max_step
    for _ in range(60):
        after = toward(placed(fleet, here), targets, rules_on(GRID, airspace=airspace))
        assert (((after - here) ** 2).sum(axis=1) <= max_step**2).all()
        lines = shapely.linestrings(np.stack([here, after], axis=1)[..., :2])
        assert not shapely.intersects(lines, closed).any()
        here = after
    assert reachable.any()
    assert (here == targets)[reachable].all()


@pytest.mark.parametrize("seed", range(8))
def test_a_whole_route_has_dijkstras_lengths_and_its_best_step_is_the_first(seed):
    rng = np.random.default_rng(seed)
    is_open = rng.random((17, 23)) > 0.3
    goals = rng.permutation(np.argwhere(is_open))[:2]
    graph = nx.Graph()
    for x, y in np.argwhere(is_open).tolist():
        for i, j in np.argwhere(is_open).tolist():
            if max(abs(i - x), abs(j - y)) <= 1 and is_open[i, y] and is_open[x, j]:
                graph.add_edge((x, y), (i, j), weight=7 if i != x and j != y else 5)
    lengths = nx.multi_source_dijkstra_path_length(graph, set(map(tuple, goals.tolist())))
    route = Route(Airspace(is_open.astype(np.int32), 0, 0), goals)
    for x, y in graph:
        assert route.length((x, y, 0)) == lengths.get((x, y), np.inf)
        for step in (1, 1.5, 3, 30) if (x, y) in lengths else ():
            assert route.best_step((x, y, 0), step) == next(route.steps((x, y, 0), step))
