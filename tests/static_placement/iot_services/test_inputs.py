import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.iot_services.generator import generate
from flocklet.static_placement.iot_services.instance import Parameters, whole_requests
from flocklet.static_placement.iot_services.reader import read

EXAMPLE = Path(__file__).parents[3] / "examples/iot-services.toml"


@pytest.mark.parametrize(("stations", "neighbours", "across"), [(7, 12, 1000), (19, 42, 2000)])
def test_the_generator_builds_the_hexagons_of_table_2(stations, neighbours, across):
    instance = generate(Parameters(stations=stations, applications=10), 0)
    graph = instance.network.graph
    assert graph.number_of_edges() == neighbours + stations + 1
    assert np.ptp([x for _, x in graph.nodes(data="x", default=0)]) == across
    assert set(instance.delay_ms[:, :stations, instance.cloud].ravel()) == {11}
    assert np.histogram(instance.deadline_ms, [1, 10, 50, 1000])[0].tolist() == [3, 3, 4]
    assert instance.spare_per_request == pytest.approx(1)
    assert not instance.requests[:, stations:].any()


def test_requests_round_up_but_not_for_an_error_of_arithmetic():
    assert whole_requests(np.array([[0, 1, 100, 101]]), np.array([0.07])).tolist() == [[0, 1, 7, 8]]


def test_toml_and_json_give_the_instance_that_they_describe(tmp_path):
    (tmp_path / "copy.json").write_text(json.dumps(tomllib.loads(EXAMPLE.read_text())))
    for path in (EXAMPLE, tmp_path / "copy.json"):
        instance = read(path, Parameters())
        assert instance.requests[:, :3].tolist() == [[3, 1, 4], [2, 5, 1], [4, 6, 3]]
        assert instance.delay_ms[:, 0, instance.cloud].tolist() == [11, 15, 11]
        assert instance.max_replicas.tolist() == [2, 5, 5]
        assert instance.capacity[2:].tolist() == [[20, 400], [60, 4000], [np.inf, np.inf]]
        assert instance.demand_per_request[1].tolist() == [9, 40]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_replicas", "max_replica", "application 1: .*Did you mean 'max_replicas'"),
        ("work = 8", "work = 0", "application 2: work = 0"),
        ("harbour = 150", "harbor = 150", "'robots', users: .*Did you mean 'harbour'"),
        ("storage = 40 }", "storge = 40 }", "'video': .*Did you mean 'storage'"),
        ('id = "video"', 'id = "robots"', "'robots': the id is given twice"),
        ('id = "market"', 'id = "harbour"', "node 2: .*given twice"),
        ('source = "works"', 'source = "work"', "link 4: 'work' .* not a node"),
        ("{ video = 14 }", "{ vidoe = 14 }", "link 5: .*Did you mean 'video'"),
        ("cpu = 20, ", "", "'works': its capacity has no 'cpu'"),
        ('id = "cloud"', 'id = "cloud", capacity = { cpu = 1 }', "unlimited"),
        ('"cloud"', '"sky"', "there is no node 'cloud'"),
        ("cpu = 9,", "cpu = 7,", "'video': .* stable queue"),
    ],
)
def test_a_bad_file_is_refused_with_its_entry(tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(EXAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "bad.toml", Parameters())


def test_milp_reports_its_bound_and_true_violation_and_writes_a_map(cli, tmp_path):
    outcome = cli("place", "iot-services", EXAMPLE, "--method", "milp", "--json", "--out", tmp_path)
    result = json.loads(outcome.out)
    slowest = max(r["response_ms"] for r in result["assignment"] if r["application"] == "robots")
    assert 0 <= result["bound"] < result["objectives"]["violation_ms"] == slowest - 1.2
    assert (tmp_path / "placement.csv").read_text("utf-8-sig").startswith("node,x,y,load")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
