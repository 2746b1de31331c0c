import numpy as np
import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.cloudlets.problem import PROBLEM
from tests.static_placement.cloudlets.tiny import solve

TABLES = {
    "devices": "Device,X,Y,Demand\na,0,0,2\n007,3,4,5\n",
    "points": "id,x,y,rent\n10,0,0,1\n20,6,8,0\n",
    "cloudlets": "type,count,capacity,radius,cost\nsmall,2,5,5,10\nlarge,1,9,10,30\n",
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(**changes):
        for name, text in (TABLES | changes).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text)
        return PROBLEM.read(tmp_path, PROBLEM.parameters())

    return write_and_read


def test_costs_and_latencies_are_derived_and_ids_are_kept(read):
    result = solve(read(), "search")
    assert result.objectives == {"cost": 21, "latency": 5, "coverage": 1}
    assert [(row["device"], row["point"]) for row in result.assignment] == [("a", 10), ("007", 20)]
    assert "latency is distance" in result.notes[0]


def test_the_authors_layout_has_no_headers_and_identical_cloudlets_merge(read):
    instance = read(
        devices="1,1,2,3,0,0\n2,4,5,6,3,4\n",
        points="1,0,0\n2,6,8\n",
        cloudlets="1,5,6,7,5,s\n2,5,6,7,5,s\n3,5,6,7,5,s\n",
        costs="1,2\n1,2\n1,3\n",
        latencies="0.5,1\n2,3\n",
    )
    assert instance.demand.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert instance.inventory.members == [[1, 2], [3]]
    assert instance.inventory.capacity.tolist() == [[5, 6, 7]] * 2
    assert instance.latencies.tolist() == [[0.5, 1], [2, 3]]


def test_degrees_give_great_circle_metres(read):
    instance = read(
        devices="Lat,Lon\n0,179.999\n",
        points="latitude,longitude\n0,-179.999\n",
        cloudlets="type,capacity,radius (km)\nmast,5,0.3\n",
    )
    result = solve(instance, "search")
    assert result.objectives["latency"] == pytest.approx(2 * np.pi * 6_371_008.8 * 0.002 / 360)
    assert result.placement[0]["longitude"] == -179.999
    assert len(instance.notes) == 4


@pytest.mark.parametrize(
    "latencies",
    [
        "1,2\n3,4\n",
        "device,20,10\n007,4,3\na,2,1\n",
        ",10,20\na,1,2\n007,3,4\n",
        "point,device,latency\n20,007,4\n10,a,1\n10,007,3\n20,a,2\n",
    ],
)
def test_a_matrix_may_be_bare_labelled_or_a_list_of_pairs(read, latencies):
    assert read(latencies=latencies).latencies.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": None}, "there is no points.csv"),
        ({"device": "x,y\n0,0\n"}, "both device.csv and devices.csv"),
        ({"devices": "id,x,y\n1,0,0\n1,2,2\n"}, "line 3: '1' in column 'id' is also at line 2"),
        ({"devices": "x,y,demand\n0,0,-1\n"}, "line 2: -1 in column 'demand' is out of range"),
        ({"devices": "x,y\n0,0\n1,\n"}, "line 3"),
        ({"devices": "x,y,ram\n0,0,1\n"}, "no column is named 'memory'"),
        ({"devices": "lat,lon\n0,0\n"}, "one has x and y"),
        ({"devices": "x (km),y (km)\n0,0\n"}, "has no unit"),
        ({"cloudlets": "count,capacity,radius\n0,1,1\n"}, "every count is 0"),
        ({"cloudlets": "type,capacity,radius\na,1,1\nTotal,1,1\n"}, "line 3: .* row of sums"),
        ({"latencies": "1,2,3\n4,5,6\n"}, "2 rows of 3 numbers"),
        ({"latencies": "1,2\n3,-4\n"}, "line 2: -4"),
        ({"latencies": "device,10,30\na,1,2\n007,3,4\n"}, "'30' is no point's id"),
        ({"latencies": "device,point,latency\na,10,1\n"}, "no latency for device 'a' at point 20"),
        ({"latencies": "device,point,latency\na,10,1\na,10,2\n"}, "line 3: an earlier row"),
        ({"costs": "type,point,cost\nhuge,10,1\n"}, "'huge' in column 'type' is not in the table"),
        (
            {"devices": "x,y,ram (MB)\n0,0,1\n", "cloudlets": "ram (GB),radius\n1,1\n"},
            "Use one unit",
        ),
    ],
)
def test_a_fault_is_named(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


def test_names_serve_as_ids_and_a_site_cost_is_paid(read):
    result = solve(read(points="Name,x,y,Site cost\ngate,0,0,1\nhall,6,8,2\n"), "search")
    assert result.objectives["cost"] == 23
    assert {row["point"] for row in result.placement} == {"gate", "hall"}


def test_a_column_that_is_not_read_is_named(read):
    instance = read(points="id,x,y,Lease\n10,0,0,1\n")
    assert "Columns of points.csv that are not read: 'Lease'." in instance.notes


@pytest.mark.parametrize("corner", ["", "Device"])
def test_a_matrix_may_be_headed_by_both_names_and_numbers(read, corner):
    points, latencies = "id,x,y\ngate,0,0\n20,6,8\n", f"{corner},20,gate\n007,4,3\na,2,1\n"
    assert read(points=points, latencies=latencies).latencies.tolist() == [[1, 2], [3, 4]]


UNLOCATED = {"devices": "id,demand\na,2\n007,5\n", "points": "id\n10\n20\n"}


@pytest.mark.parametrize("method", PROBLEM.methods)
@pytest.mark.parametrize("name", ["distances", "latencies"])
def test_a_table_takes_the_place_of_coordinates(read, name, method):
    cloudlets = "type,count,capacity,radius,cost\nonly,1,9,5,10\n"
    instance = read(**UNLOCATED, cloudlets=cloudlets, **{name: "device,10,20\na,0,4\n007,60,5\n"})
    result = solve(instance, method)
    assert instance.axes == () and "x" not in result.placement[0]
    if method not in ("acp", "gacp"):
        assert (result.placement[0]["point"], result.objectives["latency"]) == (20, 9)


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_a_pair_that_distances_leave_out_is_out_of_range(read, method):
    distances = "device,point,distance (km)\na,10,1\n007,20,2\n"
    instance = read(**UNLOCATED, cloudlets="count,capacity\n2,9\n", distances=distances)
    assert solve(instance, method).objectives == {"cost": 18, "latency": 3000, "coverage": 1}
    assert "Pairs that distances.csv leaves out, which are out of range: 2." in instance.notes


def test_distances_rule_over_positions_and_latencies_are_their_own(read):
    result = solve(read(distances="11,1\n11,1\n", latencies="0,7\n0,8\n"), "search")
    assert result.objectives == {"cost": 30, "latency": 15, "coverage": 1}
    assert (result.placement[0]["x"], result.placement[0]["y"]) == (6, 8)


@pytest.mark.parametrize(
    ("radius", "distances", "message"),
    [
        ("radius (km)", "1,2\n3,4\n", "has a unit, but the numbers of distances.csv have none"),
        ("radius", "device,point,distance (km)\na,10,1\n", "'radius' in .* has no unit"),
    ],
)
def test_a_radius_and_distances_need_one_unit(read, radius, distances, message):
    with pytest.raises(InputError, match=message):
        read(**UNLOCATED, cloudlets=f"capacity,{radius}\n9,5\n", distances=distances)


def test_without_positions_a_table_of_distances_is_asked_for(read):
    with pytest.raises(InputError, match=r"distances\.csv"):
        read(**UNLOCATED)
