"""Who goes unserved and why, by hand and against the simulator's own counts."""

import json

import numpy as np
import pandas as pd
import pytest

from flocklet import InputError, check, compare, load_scenario, read_trace, simulate
from flocklet.analysis.fairness.service import service_metrics
from tests.models.scenes import scene, standing


def walking(tracks, **columns):
    """A table of devices that have these x in slots of 10 s."""
    rows = [(10 * t, name, x, 5) for name, xs in tracks.items() for t, x in enumerate(xs)]
    table = pd.DataFrame(rows, columns=["time", "device", "x", "y"]).assign(demand=2)
    return table.assign(**{key: table["device"].map(values) for key, values in columns.items()})


@pytest.fixture
def street(tmp_path):
    """Cloudlets over cells 0 and 3 reach two cells, and each has room for one device."""
    tracks = {"ann": [5, 25, 55, 55], "bob": [35, 5, 5, 95], "cy": [5, 5, 95, 95]}
    table = walking(tracks, group={"ann": "staff", "bob": "<guest>", "cy": "<guest>"})
    return scene(table, tmp_path, [(5, 5), (35, 5)], **{"fleet.radius": 2, "fleet.capacity": 2})


def test_a_street_by_hand(street):
    """ann has cloudlets 0, 1, 1, 1. bob has 1, 0, 0 and none. cy is never served."""
    run = simulate(street, "hover")
    assert run.outages()[["slot", "trace_id", "cause"]].to_numpy().tolist() == [
        [0, "cy", "full"],
        [1, "cy", "full"],
        [2, "cy", "out of range"],
        [3, "bob", "out of range"],
        [3, "cy", "out of range"],
    ]
    switches = run.switches()[["trace_id", "x", "from_cloudlet", "to_cloudlet", "forced"]]
    assert switches.to_numpy().tolist() == [["ann", 25, 0, 1, False], ["bob", 5, 1, 0, True]]
    stays = run.stays()[["trace_id", "first_slot", "seconds"]].to_numpy().tolist()
    assert stays == [["ann", 0, 10], ["ann", 1, 30], ["bob", 0, 10], ["bob", 1, 20]]
    assert run.lorenz()["service"].tolist() == pytest.approx([0, 0, 3 / 7, 1])
    worst = run.worst_served(2)[["trace_id", "group", "share_served", "out_of_range", "full"]]
    assert worst.to_numpy().tolist() == [["cy", "<guest>", 0, 2, 2], ["bob", "<guest>", 0.75, 1, 0]]
    expected = {
        "worst_tenth": 0,
        "switches_per_minute": 2 / (70 / 60),
        "unserved_out_of_range": 3 / 12,
        "unserved_full": 2 / 12,
        "forced_switches": 1 / 2,
        "order_effect": 1,
    }
    assert {name: run.summary[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("metrics_only", [False, True])
def test_each_group_has_its_metrics(street, tmp_path, metrics_only):
    results = compare(street, "hover", seeds=2, out=tmp_path / "o", metrics_only=metrics_only)
    groups = results.run(results.summary["run"][0]).by_group().set_index("group")
    assert groups["coverage"].to_dict() == {"<guest>": 3 / 8, "staff": 1}
    assert groups["switching_rate"].to_dict() == {"<guest>": 1 / 3, "staff": 1 / 4}
    means = results.by_group().query("metric == 'unserved_full'")
    assert means[["group", "n", "mean"]].to_numpy().tolist() == [
        ["<guest>", 2, 0.25],
        ["staff", 2, 0],
    ]
    page = results.report().read_text()
    assert "group = &lt;guest&gt;" in page
    assert "<guest>" not in page
    assert ("<td>cy</td>" in page) != metrics_only
    assert check(results).findings == ()


def test_check_finds_a_changed_group_figure_or_id(street, tmp_path):
    results = compare(street, "hover", out=tmp_path / "o")
    assert results.worst_served(1)[["policy", "trace_id"]].to_numpy().tolist() == [["hover", "cy"]]
    [run] = (results.folder / "runs").iterdir()
    description = json.loads((run / "run.json").read_text())
    description["groups"]["staff"]["jain"] = 0.5
    (run / "run.json").write_text(json.dumps(description))
    (run / "trace_ids.json").write_text((run / "trace_ids.json").read_text().replace("cy", "di"))
    assert {finding.rule for finding in check(results).findings} == {"groups", "sha256"}


def refuse_all(links):
    return np.full(len(links.devices), -1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"swarm.links": lambda links: links.distance < 0}, "blocked"),
        ({"faults.cloudlet_failure": 1.0}, "landed"),
        ({"swarm.association": refuse_all}, "passed over"),
    ],
)
def test_the_rarer_causes(tmp_path, keys, cause):
    run = simulate(scene(standing([(5, 5), (95, 5)], 2), tmp_path, [(5, 5)], **keys), "hover")
    assert run.outages().query("slot == 1")["cause"].tolist() == [cause, "out of range"]


@pytest.mark.parametrize("links", [None, lambda links: links.rng.random(len(links.device)) < 0.7])
@pytest.mark.parametrize("rule", ["nearest", "fair"])
@pytest.mark.parametrize("name", ["s1-3d", "gatherings"])
def test_the_tables_give_the_summarys_metrics(name, rule, links):
    keys = {"fleet": {"capacity": [30, 50], "radius": [1, 4]}, "faults.cloudlet_failure": 0.1}
    keys |= {"swarm": {"association": rule, "links": links}, "tasks.rate": 0.1, "trace.slots": 12}
    run = simulate(load_scenario(name, keys), "marginal")
    again = service_metrics(run._diagnosis, 10)
    assert again == pytest.approx({name: run.summary[name] for name in again})
    assert run.stays()["slots"].sum() == run.slots["served"].sum()


def test_a_device_counts_under_its_first_group_and_the_groups_survive_sampling(tmp_path):
    table = walking({"a": [5, 5, 5], "b": [9, 9, 9]}).assign(group=["", "x", "y", "", "", ""])
    table.to_csv(tmp_path / "t.csv", index=False)
    trace = read_trace(tmp_path / "t.csv")
    assert "line 4" in trace.notes[-1]
    assert "first group" in trace.notes[-1]
    assert trace.sample(10)["group"].tolist() == ["x", ""] * 3


def test_several_groups_without_ids_are_not_taken_for_one_device():
    table = pd.DataFrame({"time": [0, 1, 2, 3], "x": 0, "y": [0, 9, 0, 9], "group": list("abab")})
    with pytest.raises(InputError, match="no column for 'device'"):
        read_trace(table)


def test_without_groups_or_tables_the_error_says_what_is_needed():
    run = simulate("s1-2d", metrics_only=True)
    with pytest.raises(InputError, match="column 'group'"):
        run.by_group()
    with pytest.raises(InputError, match="without --metrics-only"):
        run.outages()


@pytest.mark.parametrize(
    ("settings", "is_noted"),
    [
        (["fleet.capacity=30"], True),
        (["fleet.capacity=30", "swarm.association=sticky"], True),
        (["fleet.capacity=30", "swarm.association=fair"], False),
        (["fleet.capacity=999"], False),
    ],
)
def test_the_terminal_and_the_report_say_when_the_order_mattered(cli, tmp_path, settings, is_noted):
    keys = [f"--set={each}" for each in settings]
    outcome = cli("run", "s1-2d", "--policy", "pmcp", *keys, "--out", tmp_path)
    effect = pd.read_csv(tmp_path / "summary.csv")["order_effect"][0]
    for text in (" ".join(outcome.out.split()), (tmp_path / "report.html").read_text()):
        assert (f"up to {100 * effect:.0f} percentage points" in text) == is_noted
        assert ("Set swarm.association to" in text) == is_noted
