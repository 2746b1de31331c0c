import numpy as np
import pandas as pd
import pytest

import flocklet
from flocklet.runtime.errors import InputError
from flocklet.static_placement.servers.problem import PROBLEM
from tests.static_placement.stations.cases import distance_table, scattered

KILOMETRES = [[0, 2, 5], [2, 0, 3], [5, 3, 0]]


def read(folder, distances, stations="id,workload\n9,1\n3,1\n5,1\n"):
    (folder / "stations.csv").write_text(stations)
    (folder / "distances.csv").write_text(distances)
    return PROBLEM.read(folder, PROBLEM.parameters()).stations


@pytest.mark.parametrize(
    "text",
    [
        "from,to,distance\n3,5,2000\n9,5,3000\n3,9,5000\n",
        "source,target,length (km)\n3,5,2\n5,9,3\n",
        "InputID,TargetID,Distance_km\n3,5,2\n5,3,2\n3,5,2\n9,9,0\n5,9,3\n",
        ",9,3,5\n5,3000,2000,0\n3,5000,0,2000\n9,0,5000,3000\n",
        "id;3;5;9\n3;0;2000;5000\n5;2000;0;3000\n9;5000;3000;0\n",
    ],
)
def test_pairs_links_and_matrices_give_the_same_distances(tmp_path, text):
    stations = read(tmp_path, text)
    assert (stations.ids, stations.distances.tolist()) == ((3, 5, 9), KILOMETRES)
    assert stations.coordinates.shape == (3, 0)


def test_a_listed_distance_holds_in_its_direction_even_if_a_route_is_shorter(tmp_path):
    stations = read(tmp_path, "from,to,distance_km\n3,5,2\n5,9,3\n3,9,8\n9,3,7\n")
    assert stations.distances.tolist() == [[0, 2, 8], [2, 0, 3], [7, 3, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,distance\n3,4,1\n", "line 2: '4' in column 'to' is not in the table"),
        ("from,to,distance\n3,5,1\n", "no listed pairs lead from 3 to 9"),
        ("from,to,distance\n3,5,-1\n", "is not a distance"),
        ("from,to,distance\n3,3,1\n", "to itself"),
        ("from,to,distance\n3,5,1\n3,5,2\n", "line 3: .* differs from an earlier row"),
        ("from,to,minutes\n3,5,1\n", "distance"),
        ("0,3,5\n3,0,9\n5,9,0\n", "ids in its first row"),
        (",3,5,9\n3,1,1,1\n5,1,0,1\n9,1,1,0\n", "from 3 to itself is not 0"),
        (",3,5\n3,0,1\n5,1,0\n", "no distance for station 3 at point 9"),
    ],
)
def test_bad_distances_are_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_distances_need_the_stations_ids(tmp_path):
    with pytest.raises(InputError, match="'id'"):
        read(tmp_path, "from,to,distance\n0,1,5\n", "x,y\n0,0\n500,900\n")


@pytest.mark.parametrize(
    ("problem", "method"),
    [("servers", "topk"), ("servers", "mip"), ("edge-nodes", "exact"), ("edge-nodes", "search")],
)
def test_a_table_of_the_true_distances_gives_what_the_coordinates_give(problem, method):
    stations = scattered(9, 3)
    table = pd.DataFrame({"id": stations.ids, "workload": stations.workloads})
    located = table.assign(lat=stations.coordinates[:, 0], lon=stations.coordinates[:, 1])
    frames = {"stations": table, "distances": pd.DataFrame(1000 * distance_table(stations))}
    keys = {"method": method, "settings": {"k": 3} if problem == "servers" else {}}
    given, computed = (flocklet.place(problem, each, **keys) for each in (frames, located))
    main = next(iter(given.objectives))
    assert given.objectives[main] == pytest.approx(computed.objectives[main])
    assert "latitude" not in given.placement[0] and given.figures()["map"]


@pytest.mark.parametrize("method", ["kmeans", "balanced"])
def test_given_distances_overrule_coordinates_and_lead_from_station_to_site(method):
    table = pd.DataFrame({"id": list("abc"), "x_m": [0, 500, 1000], "y_m": 0})
    metres = np.array([[0, 900, 10], [900, 0, 20], [900, 900, 0]])
    frames = {"stations": table, "distances": pd.DataFrame(metres, list("abc"), list("abc"))}
    result = flocklet.place("servers", frames, method=method)
    assert (result.placement[0]["site"], result.placement[0]["x"]) == ("c", 1000)
    assert result.objectives["delay_km"] == pytest.approx(0.01)
