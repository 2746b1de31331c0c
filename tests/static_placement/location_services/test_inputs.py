import csv
import json
from pathlib import Path

import networkx as nx
import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.location_services.generator import generate
from flocklet.static_placement.location_services.instance import Parameters
from flocklet.static_placement.location_services.reader import read

EXAMPLE = Path(__file__).parents[3] / "examples/location-services"


def test_the_generator_keeps_to_the_ranges_of_the_thesis():
    instance = generate(Parameters(nodes=80), 3)
    assert nx.is_connected(instance.network.graph)
    assert 20_000 <= instance.requests.min() < instance.requests.max() <= 100_000
    assert 50 <= instance.fingerprints.min() < instance.fingerprints.max() <= 500
    assert set(instance.capacity) == {3 * instance.requests.max()}
    assert (generate(Parameters(nodes=80), 3).network.delay_ms == instance.network.delay_ms).all()


def test_abilene_is_placed_with_equal_nodes_and_says_so(cli, shared):
    path = shared / "data/topology/Abilene.graphml"
    result = json.loads(cli("place", "location-services", path, "--json").out)
    assert (result["status"], result["objectives"]["nodes"]) == ("feasible", 4)  # 11 nodes, 3 each
    assert {"latitude", "longitude"} <= set(result["placement"][0])
    assert any("no 'requests'" in note for note in result["notes"])


def test_the_example_writes_coordinates_and_a_map(cli, tmp_path):
    outcome = cli("place", "location-services", EXAMPLE, "--method", "full-edge", "--out", tmp_path)
    assert outcome.status == 0
    rows = list(csv.DictReader((tmp_path / "placement.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[0]["node"], float(rows[0]["x"]), float(rows[0]["y"])) == ("library", 120, 340)
    assert sum(float(row["load"]) for row in rows) == 479_000
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,yes\nb,-1,yes", "line 3: -1 in column 'requests' is out of range"),
        ("a,1,yes\nb,,yes", "line 3: the node has no requests"),
        ("a,0,yes\nb,0,yes", "no node has any requests"),
        ("a,1,yes\nb,1,maybe", "line 3: 'maybe'"),
        ("a,1,no\nb,1,FALSE", "no node is a candidate"),
    ],
)
def test_bad_nodes_are_refused(tmp_path, rows, message):
    (tmp_path / "nodes.csv").write_text(f"id,requests,candidate\n{rows}\n")
    (tmp_path / "edges.csv").write_text("source,target,delay_ms\na,b,1\n")
    with pytest.raises(InputError, match=message):
        read(tmp_path, Parameters())


def test_data_that_would_overflow_the_exponential_model_is_refused(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,fingerprints\na,1\nb,500000\n")
    (tmp_path / "links.csv").write_text("source,target,delay_ms\na,b,1\n")
    assert read(tmp_path, Parameters()).fingerprints.tolist() == [1, 500_000]
    with pytest.raises(InputError, match="line 3: 500000"):
        read(tmp_path, Parameters(processing="exponential"))


def test_a_column_that_is_not_read_is_named(cli, tmp_path):
    (tmp_path / "nodes.csv").write_text("id,Is candidate,Max load\na,no,1\nb,yes,1\n")
    (tmp_path / "links.csv").write_text("source,target,delay_ms\na,b,1\n")
    outcome = cli("place", "location-services", tmp_path, "--method", "full-edge", "--json")
    result = json.loads(outcome.out)
    assert [row["node"] for row in result["placement"]] == ["b"]
    assert "Columns of nodes.csv that are not read: 'Max load'." in result["notes"]
