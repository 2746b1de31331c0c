import pandas as pd
import pytest

from flocklet import central, load_scenario, read_trace, simulate
from tests.models.scenes import scene, standing

SHARE = {"demand.priority_share": 0.25}


@pytest.mark.parametrize("association", ["nearest", "sticky"])
def test_a_priority_device_takes_the_last_room_even_from_one_that_had_it(tmp_path, association):
    table = standing([(5, 5), (15, 5)], 3, demand=6, priority=0)
    table.loc[(table["device"] == 1) & (table["time"] == 10), "priority"] = 1
    keys = {"fleet.capacity": 10, "swarm.association": association}
    run = simulate(scene(table, tmp_path, [(5, 5)], **keys), "hover")
    last = [-1, 0] if association == "sticky" else [0, -1]
    assert run.devices["cloudlet"].tolist() == [0, -1, -1, 0, *last]
    assert run.cloudlets["load"].tolist() == [6, 6, 6]
    assert (run.summary["priority_coverage"], run.summary["coverage"]) == (1, 0.5)


def test_the_share_is_drawn_once_for_each_device_and_is_the_same_under_every_policy():
    scenario = load_scenario("s3-2d", {**SHARE, "fleet.capacity": 40})
    one, other = (simulate(scenario, policy) for policy in ("dmcp", "pmcp"))
    assert one.devices["priority"].equals(other.devices["priority"])
    assert one.devices.groupby("device")["priority"].nunique().max() == 1
    assert one.devices["priority"].mean() == pytest.approx(0.25, abs=0.06)
    assert other.summary["priority_coverage"] > other.summary["coverage"] + 0.3


def test_priority_devices_have_their_own_deadline_and_latency():
    def run(**keys):
        return simulate(load_scenario("s1-2d", {**SHARE, "tasks": keys}), "hover")

    both, loose, tight = run(priority_deadline_s=0.2), run(deadline_s=1.0), run(deadline_s=0.2)
    devices, first = both.devices, both.devices["priority"]
    expected = tight.devices["deadline_met"].where(first, loose.devices["deadline_met"])
    assert devices["deadline_met"].equals(expected)
    for name in ("latency_ms", "deadline_met"):
        mean = (devices[name] * devices["demand"])[first].sum() / devices["demand"][first].sum()
        assert both.summary[f"priority_{name}"] == pytest.approx(mean)


def test_policies_see_who_has_priority():
    seen = []

    def note(view):
        some = view.devices.unserved()
        seen.append(pd.DataFrame({"slot": view.slot, "device": some.ids, "seen": some.priority}))

    def local(view):
        return note(view) or view.cell

    @central
    def whole(view):
        return note(view) or [cloudlet.cell for cloudlet in view.cloudlets]

    for policy in (local, whole):
        seen.clear()
        devices = simulate(load_scenario("s1-2d", SHARE), policy).devices
        rows = pd.concat(seen).merge(devices)
        assert rows["seen"].equals(rows["priority"])
        assert 0 < rows["seen"].mean() < 1


@pytest.mark.parametrize("words", [(0, 1), (False, True), ("", "yes"), ("low", "HIGH"), (0.0, 1.0)])
@pytest.mark.parametrize("kind", ["csv", "parquet", "frame"])
def test_a_traces_column_may_be_written_in_several_ways(tmp_path, words, kind):
    table, path = standing([(5, 5), (15, 5)], 2, priority=list(words)), tmp_path / f"t.{kind}"
    if kind != "frame":
        getattr(table, f"to_{kind}")(path, index=False)
    sampled = read_trace(table if kind == "frame" else path).sample(10)
    assert sampled["priority"].tolist() == [0, 1, 0, 1]


def test_levels_are_not_guessed_at(tmp_path):
    run = simulate(scene(standing([(5, 5), (15, 5)], 2, priority=[1, 3]), tmp_path, [(5, 5)]))
    assert "priority" not in run.devices
    assert any("'3' in column 'priority' is not 0 or 1" in note for note in run.notes)


def test_the_key_replaces_the_column_and_says_so(tmp_path):
    table = standing([(5, 5), (15, 5)], 2, priority=1)
    run = simulate(scene(table, tmp_path, [(5, 5)], **{"demand.priority_share": 0}))
    assert not run.devices["priority"].any()
    assert run.summary["priority_coverage"] is None
    assert any("priority column is not used" in note for note in run.notes)
