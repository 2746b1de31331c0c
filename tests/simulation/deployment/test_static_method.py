import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from flocklet import load_scenario, simulate
from flocklet.files.projection import Projection
from flocklet.runtime.errors import InputError
from flocklet.simulation.deployment.static_method import static_start
from flocklet.static_placement.registry import load_problem
from flocklet.world.crowd import Frame
from flocklet.world.grid import Grid
from flocklet.world.records import CLOUDLET, DEVICE
from flocklet.world.settings import FleetSettings
from tests.reference.bridge import rules_on

ORIGIN = (100.0, 200.0, 0.0)
# Three crowds of 6, 4 and 2 devices, out of one another's range and on different layers.
HUDDLES = [(1, 1, 0)] * 6 + [(8, 1, 2)] * 4 + [(1, 8, 1)] * 2
METHODS = [f"cloudlets/{method}" for method in load_problem("cloudlets").methods]


@dataclass
class StillCrowd:
    projection: Projection | None = None

    def __iter__(self):
        yield Frame(np.arange(2), ORIGIN + np.array([[0.0, 0, 0], [99, 99, 29]]))


def start(capacities, cells=HUDDLES, projection=None, **keys):
    devices, fleet = np.zeros(len(cells), DEVICE), np.zeros(len(capacities), CLOUDLET)
    devices["x"], devices["y"], devices["z"] = np.array(cells).reshape(-1, 3).T
    devices["id"], devices["demand"] = np.arange(len(cells)), 1
    fleet["id"], fleet["capacity"], fleet["radius"] = np.arange(len(fleet)), capacities, 1.5
    made = static_start(FleetSettings(**keys), StillCrowd(projection))
    rules = rules_on(Grid(ORIGIN, 10.0, (0, 0, 0), (9, 9, 2)), seed=0)
    deployment = pickle.loads(pickle.dumps(made))(devices, fleet, rules)
    cells = list(map(tuple, deployment.cells.tolist()))
    assert len(set(cells)) == len(capacities)
    assert ((deployment.cells >= 0) & (deployment.cells <= (9, 9, 2))).all()
    return cells, " ".join(deployment.notes)


@pytest.fixture
def from_file(tmp_path):
    def run(text, capacities, **rest):
        (tmp_path / "placement.csv").write_text(text)
        return start(capacities, start_file=str(tmp_path / "placement.csv"), **rest)

    return run


@pytest.mark.parametrize("method", METHODS)
def test_too_small_a_fleet_starts_on_the_crowd(method):
    cells, notes = start([3, 5], start=method)
    assert set(cells) <= set(HUDDLES)
    assert notes.startswith(f"{method} on slot 0")


@pytest.mark.parametrize("method", ["servers/topk", "edge-nodes/cfs"])
def test_the_most_loaded_sites_get_the_largest_cloudlets(method):
    assert start([4, 6], start=method)[0] == [(8, 1, 2), (1, 1, 0)]


def test_search_gives_each_crowd_the_cloudlet_that_holds_it():
    cells, notes = start([2, 4, 6], start="cloudlets/search")
    assert cells == [(1, 8, 1), (8, 1, 2), (1, 1, 0)]
    assert "optimal" in notes and "coverage 1" in notes


def test_unused_cloudlets_fly_too_and_upgrades_are_not_made():
    cells, notes = start([9] * 5, start="cloudlets/search")
    assert set(HUDDLES) <= set(cells)
    assert "Cloudlets with no site, placed where most demand is left: 2." in notes
    assert "Upgrades asked for and not made" in start([3], start="cloudlets/acp")[1]


def test_an_empty_first_slot_and_devices_too_large_to_serve_still_start(from_file):
    assert "no devices" in start([3, 3], cells=[], start="cloudlets/search")[1]
    assert from_file("x,y\n105,205\n", [3, 3], cells=[])[0][0] == (0, 0, 0)
    assert start([0, 0], start="cloudlets/search")[0] == [(8, 1, 2), (1, 1, 0)]


def test_a_file_gives_row_i_to_cloudlet_i_or_ranks_by_load(from_file):
    assert from_file("x,y,z\n135,245,15\n105,205,0\n", [1, 2])[0] == [(3, 4, 1), (0, 0, 0)]
    cells, notes = from_file("x,y,z,load\n135,245,15,9\n105,205,0,1\n195,205,0,5\n", [1, 2])
    assert cells == [(9, 0, 0), (3, 4, 1)]
    assert "Of 3 sites, the fleet takes the 2 most loaded." in notes


def test_a_files_sites_are_moved_onto_the_grid_apart_and_to_the_crowds_height(from_file):
    cells, notes = from_file("x,y\n185,215\n186,216\n-50,285\n", [9] * 4)
    assert [cells[0], *cells[2:]] == [(8, 1, 2), (0, 8, 1), (1, 1, 0)]
    assert np.abs(np.subtract(cells[1], cells[0])).sum() == 1
    for remark in ("off the grid", "shared cell", "nearest device's height", "no site"):
        assert remark in notes


def test_degrees_follow_the_traces_projection_or_are_centred_on_the_crowd(from_file):
    plane = Projection(48.0, 11.0)
    degrees = np.column_stack(plane.to_degrees([(115, 215), (155, 215)]))
    text = "latitude,longitude\n" + "".join(f"{north},{east}\n" for north, east in degrees)
    assert [cell[:2] for cell in from_file(text, [1, 1], projection=plane)[0]] == [(1, 1), (5, 1)]
    cells, notes = from_file(text, [1, 1])
    assert [cell[:2] for cell in cells] == [(2, 4), (6, 4)]
    assert "middle of the crowd" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n9000,9000\n", "coordinates of the trace"),
        ("site,load\n1,2\n", "x and y, or latitude"),
    ],
)
def test_a_file_in_another_frame_or_with_no_positions_is_refused(from_file, text, message):
    with pytest.raises(InputError, match=message):
        from_file(text, [1])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cloudlets/serch", "Did you mean 'search'"),
        ("clouds/acp", "Did you mean 'cloudlets'"),
        ("iot-services/greedy", "fleet.start_file"),
    ],
)
def test_an_unusable_start_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        start([1], start=name)


def test_the_example_scenario_starts_every_policy_alike_and_keeps_its_fleet():
    example = Path(__file__).parents[3] / "examples/static_then_dynamic.toml"
    small = {"trace.devices": 30, "trace.slots": 2, "fleet.count": 6}
    runs = [simulate(load_scenario(example, small), policy) for policy in ("hover", "dmcp")]
    plain = simulate(load_scenario(example, small | {"fleet.start": "spread"}), "hover")
    first, second, usual = (run.cloudlets.query("slot == 0") for run in (*runs, plain))
    assert first.equals(second)
    assert first[["capacity", "radius"]].equals(usual[["capacity", "radius"]])
    assert runs[0].notes[0].startswith("cloudlets/search on slot 0")


def test_exact_edge_nodes_keep_the_plan_of_search_on_many_cells():
    def first_cells(method):
        scenario = load_scenario("s1-3d", {"fleet.start": f"edge-nodes/{method}", "trace.slots": 1})
        return simulate(scenario, "hover").cloudlets[["cx", "cy", "cz"]].to_numpy().tolist()

    assert first_cells("exact") == first_cells("search")
