import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from flocklet import InputError, central, load_scenario, read_trace, simulate
from flocklet.models.zones.polygons import close_cells
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import POLICIES
from flocklet.simulation.world import draw_world
from flocklet.world.grid import Grid
from tests.models.scenes import path_of, scene, standing

WALL = {"airspace.no_fly": [[60, -9, 70, 90]], "fleet.max_step": 2}
CORNERS = [(5, 5), (135, 125)]
MOVERS = sorted(POLICIES.keys() - {"hover", "random"})


@pytest.mark.parametrize("seed", range(5))
def test_the_closed_cells_are_those_that_a_zone_overlaps(seed):
    random, grid = np.random.default_rng(seed), Grid((3.0, -2.0, 0.0), 4.0, (-2, 1, 0), (14, 12, 0))
    blobs = shapely.buffer(
        shapely.points(random.uniform(-10, 70, (6, 2))), random.uniform(1, 20, 6)
    )
    zone = shapely.union_all(blobs[:4]) - shapely.union_all(blobs[4:])
    rings = [[np.array(r.coords) for r in shapely.get_rings(p)] for p in shapely.get_parts(zone)]
    x, y = np.meshgrid(3 + 4 * np.arange(-2, 15), -2 + 4 * np.arange(1, 13), indexing="ij")
    overlaps = shapely.area(shapely.intersection(shapely.box(x, y, x + 4, y + 4), zone)) > 0
    assert ((close_cells(rings, grid).region == 0) == overlaps).all()


@pytest.mark.parametrize("policy", MOVERS)
def test_a_policy_follows_a_crowd_that_walks_through_a_wall(tmp_path, policy):
    """The way round is 18 cells long, and most of it is out of sight of the crowd."""
    table = standing([*CORNERS, *[(45, 15)] * 12], 40, demand=[0, 0, *[5] * 12])
    walkers = table["device"] >= 2
    table.loc[walkers, "x"] = np.minimum(45 + table["time"], 105)[walkers]
    table = table[walkers | (table["time"] == 0)]
    run = simulate(scene(table, tmp_path, [(45, 15)], **WALL, **{"omcp.time_limit": 0.3}), policy)
    assert run.slots["coverage"].iloc[-1] == 1
    assert path_of(run)[-1][0] > 6


@pytest.mark.parametrize("policy", ["dmcp", "dkmeans", "lloyd", "virtual-force", "pmcp"])
def test_a_crowd_that_vanishes_into_a_zone_is_met_on_its_far_side(tmp_path, policy):
    table = standing([*CORNERS, *[(25, 25)] * 6], 30).reset_index(drop=True)
    table.loc[table["device"] >= 2, "x"] = np.minimum(25 + table["time"], 115)
    table = table[(table["device"] >= 2) | (table["time"] == 0)]
    keys = {**WALL, "airspace.no_fly": [[40, -9, 110, 90]], "fleet.radius": 2}
    assert path_of(simulate(scene(table, tmp_path, [(25, 25)], **keys), policy))[-1] == (11, 2)


def test_devices_in_a_zone_are_served_from_its_edge(tmp_path):
    table = standing([*CORNERS, *[(65, 45)] * 5], 10)
    run = simulate(scene(table, tmp_path, [(25, 45)], **WALL), "greedy")
    assert path_of(run)[-1] == (5, 4)
    assert run.slots["served"].iloc[-1] == 5


@pytest.mark.parametrize("kind", ["toward", "far cell", "central"])
def test_a_users_policy_is_taken_round(tmp_path, kind):
    policy = {
        "toward": lambda view: view.toward((9, 1, 0)),
        "far cell": lambda view: (9, 1, 0),
        "central": central(lambda view: [(9, 1, 0)]),
    }[kind]
    path = path_of(simulate(scene(standing(CORNERS, 14), tmp_path, [(45, 15)], **WALL), policy))
    assert (path[-1], max(y for _, y in path)) == ((9, 1), 9)


def test_views_say_which_cells_are_allowed(tmp_path):
    cells, answers = [(5, 8, 0), (6, 8, 0), (6, 9, 0), (-1, 0, 0), (5, 8, 1)], []

    def ask(view):
        answers.append((view.allowed(cells).tolist(), view.allowed((6, 8, 0))))
        return (4, 1, 0)

    for policy in (ask, central(lambda view: [ask(view)])):
        simulate(scene(standing(CORNERS, 2), tmp_path, [(45, 15)], **WALL), policy)
    assert answers == [([True, False, True, False, False], False)] * 2


@pytest.mark.parametrize("start", ["spread", "cog", "servers/kmeans"])
def test_a_start_in_a_zone_is_moved_out(start):
    keys = {"fleet.start": start, "trace.slots": 1, "airspace.no_fly": [[0, 0, 150, 400]]}
    scenario = load_scenario("s1-2d", keys)
    run, grid = simulate(scenario, "hover"), draw_world(prepare(scenario, 0), 0).rules.grid
    assert (grid.origin[0] + run.cloudlets["cx"] * grid.cell >= 150).all()
    assert not run.cloudlets.duplicated(["cx", "cy"]).any()
    assert any("moved from a no-fly zone" in note for note in run.notes)


def test_omcp_says_that_it_ignores_zones(tmp_path):
    run = simulate(scene(standing(CORNERS, 2), tmp_path, [(45, 15)], **WALL), "omcp")
    assert any("plan and bound ignore the no-fly zones" in note for note in run.notes)


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}


def square(x, y, side):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side]]


def closed_cells(tmp_path, document, table=None):
    (tmp_path / "z.geojson").write_text(json.dumps(document))
    keys = {"airspace.no_fly_file": tmp_path / "z.geojson"}
    if table is None:
        scenario = scene(standing(CORNERS, 1), tmp_path, [(5, 5)], **keys)
    else:
        scenario = load_scenario(read_trace(table), {**keys, "grid.cell": 100, "fleet.count": 1})
    region = draw_world(prepare(scenario, 0), 0).rules.airspace.region
    return set(map(tuple, np.argwhere(region == 0).tolist()))


RING = polygon(square(20, 20, 30), square(30, 30, 10))
RING_CELLS = {(x, y) for x in (2, 3, 4) for y in (2, 3, 4)} - {(3, 3)}


@pytest.mark.parametrize(
    "document",
    [
        RING,
        {"type": "Feature", "geometry": RING},
        {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": RING}]},
        {"type": "MultiPolygon", "coordinates": [RING["coordinates"]]},
        {"type": "GeometryCollection", "geometries": [RING]},
        {
            "type": "Polygon",
            "coordinates": [[[*c, 99] for c in square(20, 20, 30)], square(30, 30, 10)],
        },
    ],
)
def test_geojson_is_read_in_each_of_its_forms(tmp_path, document):
    assert closed_cells(tmp_path, document) == RING_CELLS


def test_an_outline_that_crosses_itself_closes_both_its_areas(tmp_path):
    bow = polygon([[20, 20], [60, 60], [60, 20], [20, 60]])
    assert {(2, 3), (5, 3)} <= closed_cells(tmp_path, bow)


@pytest.mark.parametrize("crs", [None, "EPSG:32634"])
def test_a_trace_in_degrees_takes_zones_in_degrees_or_in_a_named_system(tmp_path, crs):
    """A hundredth of a degree is 1,112 m to the north and 558 m to the east here."""
    table = pd.DataFrame({"time": [0, 600], "id": 1, "lat": [60, 60.01], "lon": [20, 20.01]})
    corners = square(20.004, 60.005, 0.0002)
    if crs:
        project = Transformer.from_crs("OGC:CRS84", crs).transform
        corners = [project(*corner) for corner in corners]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    assert closed_cells(tmp_path, polygon(corners) | named, table) == {(2, 5)}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"type": "Point", "coordinates": [1, 2]}, "feature 1: its geometry is not a Polygon"),
        ({"features": [{"geometry": RING}, {"geometry": None}]}, "feature 2: its geometry"),
        (polygon([[0, 0], [9, 9]]), "at least three corners"),
        (polygon([[0, 0], [9, "a"], [9, 0]]), "three corners of numbers"),
        (polygon([[0, 0], [9, 9], [20, 20]]), "has no area"),
        (polygon(square(20.004, 60.005, 0.01)), "looks like longitudes and latitudes"),
        ({"features": []}, "no GeoJSON features"),
        ([1, 2], "no GeoJSON features"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        closed_cells(tmp_path, document)


def test_zones_that_miss_the_grid_get_a_note():
    run = simulate(load_scenario("s1-2d", {"airspace.no_fly": [[-90, -90, -80, -80]]}), "dmcp")
    assert any(note.startswith("No no-fly zone touches the grid") for note in run.notes)
    assert run.cloudlets.equals(simulate("s1-2d", "dmcp").cloudlets)
