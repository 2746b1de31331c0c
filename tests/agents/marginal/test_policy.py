import pandas as pd
import pytest

import flocklet


def fly(tmp_path, walks, starts, slots=8, **settings):
    """Run on a row of unit cells. Each walk is a device's x in each slot, or one x for all."""
    rows = [
        (slot, device, walk[slot] if isinstance(walk, list) else walk, 0)
        for device, walk in enumerate(walks)
        for slot in range(slots)
    ]
    trace = flocklet.read_trace(pd.DataFrame(rows, columns=["time", "device", "x", "y"]))
    (tmp_path / "start.csv").write_text("x,y\n" + "".join(f"{x},0\n" for x in starts))
    keys = {
        "trace": {"start": 0, "slot_seconds": 1, "slots": slots},
        "grid": {"cell": 1},
        "demand": {"range": 1},
        "fleet": {"count": len(starts), "capacity": 100, "radius": 2, "max_step": 2},
        "fleet.start_file": tmp_path / "start.csv",
    }
    return flocklet.simulate(flocklet.load_scenario(trace, keys | settings), "marginal")


def test_it_stays_where_it_serves_all_that_there_is(tmp_path):
    run = fly(tmp_path, [0, 1, 2, 3, 4] * 3, [2])
    assert (run.summary["coverage"], run.summary["distance"]) == (1, 0)


def test_it_follows_a_group_that_walks_out_of_sight(tmp_path):
    run = fly(tmp_path, [list(range(12))] * 10, [0], slots=12)
    assert run.summary["coverage"] > 0.9
    assert run.cloudlets["cx"].iloc[-1] >= 9


def test_of_two_over_one_crowd_only_one_leaves(tmp_path):
    run = fly(tmp_path, [2] * 20 + [7] * 10, [2, 3], slots=12)
    assert run.slots["served"].min() == 20
    assert run.slots["served"].iloc[-1] == 30


def test_it_helps_a_neighbour_that_is_full_and_no_other(tmp_path):
    crowd = [0] * 30 + [1] * 30 + [8]
    full = fly(tmp_path, crowd, [0, 4], **{"fleet.capacity": 30})
    assert full.slots["served"].iloc[:2].tolist() == [30, 60]
    roomy = fly(tmp_path, crowd, [0, 4])
    assert roomy.slots["served"].iloc[-1] == 61


def test_it_sends_what_dmcp_sends():
    ours, dmcp = (flocklet.simulate("s2-3d", policy).slots for policy in ("marginal", "dmcp"))
    traffic = ["messages", "message_bytes"]
    assert ours.loc[1, traffic].tolist() == dmcp.loc[1, traffic].tolist()


@pytest.mark.parametrize("name", ["kth-small", "kth-dense"])
def test_it_covers_more_than_pmcp_and_flies_less(shared, name):
    scenario = flocklet.load_scenario(shared / f"scenarios/{name}.toml", {"fleet.start": "cog"})
    ours, pmcp = (
        pd.DataFrame(flocklet.simulate(scenario, policy, seed=seed).summary for seed in range(8))
        for policy in ("marginal", "pmcp")
    )
    assert ours["coverage"].mean() > pmcp["coverage"].mean()
    assert ours["distance"].mean() < 0.7 * pmcp["distance"].mean()


def test_it_finds_a_group_again_that_outran_it_and_stopped(tmp_path):
    walk = [0, 1, 3, *(min(3 * slot, 24) for slot in range(2, 15))]
    served = fly(tmp_path, [walk] * 10, [1], slots=16).slots["served"].tolist()
    assert 0 in served
    assert served[-3:] == [10] * 3


def test_a_cloudlet_with_nobody_to_serve_finds_a_crowd_that_it_never_saw(tmp_path):
    served = fly(tmp_path, [0] * 10 + [30] * 10, [15], slots=30).slots["served"]
    assert (served.iloc[0], served.iloc[-1]) == (0, 10)


@pytest.mark.parametrize("scenario", ["groups-walking", "groups-cycling", "gatherings"])
def test_it_keeps_up_with_pmcp_on_crowds_that_go_somewhere(scenario):
    loaded = flocklet.load_scenario(scenario, {"fleet.start": "cog"})
    ours, pmcp = (
        pd.DataFrame(flocklet.simulate(loaded, policy, seed=seed).summary for seed in range(6))
        for policy in ("marginal", "pmcp")
    )
    assert ours["coverage"].mean() > pmcp["coverage"].mean() - 0.02


def test_a_step_with_too_many_cells_to_try_is_refused():
    scenario = flocklet.load_scenario("s1-2d", {"grid.cell": 0.01, "fleet.max_step": 2_000})
    with pytest.raises(flocklet.InputError, match=r"fleet\.max_step.*grid\.cell"):
        flocklet.simulate(scenario, "marginal")
