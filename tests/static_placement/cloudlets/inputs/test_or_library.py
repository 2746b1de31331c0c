import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.place import place

GRAPH = " 4 4 1 \r\n 1 2 9\r\n 2 3 0\r\n 3 4 5\r\n 2 1 3\r\n"
PLANE = "7 99\n3 2 5\n1 0 0 3\n2 1 1 3\n3 9 1 2\n"


def solve(tmp_path, text, **settings):
    (path := tmp_path / "instance.txt").write_text(text)
    return place("cloudlets", path, settings=settings)


def test_a_graph_gives_shortest_paths_and_the_last_of_a_repeated_edge(tmp_path):
    assert solve(tmp_path, GRAPH).objectives == {"cost": 0, "latency": 3 + 5, "coverage": 1}
    result = solve(tmp_path, GRAPH, forbidden=[2, 3])
    assert (result.objectives["latency"], result.placement[0]["point"]) == (3 + 3 + 8, 1)


def test_parts_of_a_graph_that_no_edge_joins_need_a_median_each(tmp_path):
    assert solve(tmp_path, "4 2 2\n1 2 7\n3 4 1\n").objectives["latency"] == 8
    assert solve(tmp_path, "4 2 1\n1 2 7\n3 4 1\n").status == "infeasible"


@pytest.mark.parametrize("count", ["", "1\n"])
def test_capacity_parts_two_neighbours_and_distances_are_rounded_down(tmp_path, count):
    assert solve(tmp_path, count + PLANE).objectives["latency"] == 8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 2 1\n1 2 3\n", "line 1: it announces 2 more lines, but 1 follow"),
        ("4 1 5\n1 2 3\n", "p is 5"),
        ("4 1 1\n1 5 3\n", "line 2: number the nodes from 1 to 4"),
        ("4 1 1\n\n1 2 -3\n", "line 3: '1 2 -3' is not 'node node length'"),
        ("4 1 1\n1 2 nan\n", "line 2"),
        ("20\n" + PLANE, "holds 20 problems"),
        ("7 99\n", "'nodes p capacity' is missing"),
        (PLANE.replace("2 1 1", "1 1 1"), "line 4: give node 2 here"),
        ("x,y\n0,0\n", "an instance is several tables"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        solve(tmp_path, text)


@pytest.mark.parametrize(("name", "least"), [("pmed15", 1729), ("pmed20", 1789), ("pmedcap1", 713)])
def test_the_librarys_optima_are_found_and_proven(shared, name, least):
    result = place("cloudlets", shared / f"data/orlib/{name}.txt")
    assert (result.objectives["latency"], result.second_bound) == (least, least)


@pytest.mark.parametrize(
    "text",
    [
        "2 2\n50 75.\n50 75.\n9\n1. 2.\n8\n3. 4.\n",
        "2 1\ncapacity 75.\ncapacity 75.\n9 1. 2.\n",
        "2 4\n1 1 1 1\n2\n1 2\n1\n3\n",
        "3 2\n1 2 5\n2 3 5\n2\n1 3\n",
        "5\n2 2\n1 2\n3 4\n5 6\n",
    ],
    ids=["cap", "capa", "set covering", "Steiner", "assignment"],
)
def test_the_librarys_other_problems_are_told_apart(tmp_path, text):
    with pytest.raises(InputError, match="only its p-median files"):
        solve(tmp_path, text)
