import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree

from flocklet.mobility.generators.lanes import tabulate_lanes
from flocklet.mobility.generators.town import lay_out_town
from tests.mobility.generators.tracks import all_positions, cell_counts, counts, crowd


def town(devices, seed):
    places, ends, appeal = lay_out_town(devices, seed)
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*ends.T.tolist(), appeal, strict=True), weight="appeal")
    return graph, places


def distances_to_streets(points, graph, places):
    """Return the (points, edges) distances, by brute force."""
    one, other = places[np.array(graph.edges)].transpose(1, 0, 2)
    offset, street = points[:, None, :2] - one, other - one
    share = np.clip((offset * street).sum(axis=2) / (street**2).sum(axis=1), 0, 1)
    return np.linalg.norm(offset - share[..., None] * street, axis=2)


@pytest.mark.parametrize("devices", [1, 40, 100, 300, 5000])
def test_towns_are_connected_and_have_no_dead_end(devices):
    for seed in range(10):
        graph, _ = town(devices, seed)
        assert nx.is_connected(graph)
        assert {degree for _, degree in graph.degree} <= {2, 3, 4}


def test_a_lane_leads_into_every_street_at_its_end_except_back():
    graph, places = town(2000, 3)
    lanes, _ = tabulate_lanes(lay_out_town(2000, 3))

    def junctions(lane):
        start = np.array([lane["x"], lane["y"]])
        end = start + lane["length"] * np.array([lane["east"], lane["north"]])
        return tuple(int(np.abs(places - at).sum(axis=1).argmin()) for at in (start, end))

    ends = [junctions(lane) for lane in lanes]
    assert sorted(ends) == sorted(graph.to_directed().edges)
    for lane, (tail, head) in zip(lanes, ends, strict=True):
        possible = lane["turns"][np.diff(lane["chances"], prepend=0) > 0]
        assert {ends[turn] for turn in possible} == {(head, n) for n in graph[head] if n != tail}


@pytest.mark.parametrize("devices", [1, 300])
def test_walkers_keep_to_the_streets(devices):
    points = all_positions(crowd("streets", devices, slots=40, slot_seconds=17.0))
    assert distances_to_streets(points, *town(devices, 0)).min(axis=1).max() < 2.83
    assert not points[:, 2].any()


def test_appealing_streets_are_busier():
    graph, places = town(20_000, 0)
    points = all_positions(crowd("streets", 20_000, slot_seconds=200.0))
    midpoints = places[np.array(graph.edges)].mean(axis=1)
    busyness = KDTree(points[:, :2]).query_ball_point(midpoints, 10, return_length=True)
    appeal = np.array([appeal for *_, appeal in graph.edges(data="appeal")])
    assert busyness[appeal > 2].mean() > 2 * busyness[appeal < 1.2].mean()


def test_count_and_turnover_are_steady_from_the_first_slot():
    frames = list(crowd("streets", 5000, slots=30, slot_seconds=30.0))
    assert (counts(frames) == 5000).all()
    arrivals = np.diff([frame.ids[-1] for frame in frames])
    assert arrivals == pytest.approx(5000 * 30 / 455, rel=0.2)


@pytest.mark.parametrize("devices", [100, 300, 3000, 20_000])
def test_density_is_the_same_at_every_size(devices):
    points = all_positions(crowd("streets", devices, slots=1))
    width, depth, _ = np.ptp(points, axis=0)
    assert devices / (width * depth) == pytest.approx(295 / (376 * 364), rel=0.15)
    assert 0.28 < (cell_counts(points, 20) > 0).mean() < 0.42


def test_no_line_across_a_city_stops_walkers():
    before, after = crowd("streets", 20_000, slots=2, slot_seconds=100.0)
    _, old, new = np.intersect1d(before.ids, after.ids, return_indices=True)
    for axis in (0, 1):
        was, now = before.positions[old, axis], after.positions[new, axis]
        crossed = [((was < line) != (now < line)).sum() for line in range(100, 2950, 10)]
        assert min(crossed) > 0.5 * np.median(crossed)


def test_near_numbers_start_near_each_other_in_a_city():
    points = all_positions(crowd("streets", 20_000, slots=1))
    assert np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)) < 0.1 * points.max()
