import numpy as np
import pytest

from flocklet import load_scenario, simulate
from tests.models.scenes import path_of, scene, standing
from tests.reference.power import watts

HOVER = 10 * watts(0)
KEYS = {"fleet.max_step": 2, "fleet.depots": [[5, 5]], "fleet.battery_joules": 12 * HOVER}


def stages(run, cloudlet=0):
    rows = run.cloudlets[run.cloudlets["cloudlet"] == cloudlet]
    flags = [rows["returning"], rows["at_depot"], rows["rejoining"], rows["active"]]
    return "".join(np.select(flags, list("<D>s"), "_"))


def test_a_whole_trip_by_hand(tmp_path):
    """The trip of three slots takes 2.9 of hovering, so it leaves with at most 1.2 × 2.9 + 3."""
    keys = {**KEYS, "fleet.swap_seconds": 15}
    run = simulate(scene(standing([(65, 5)], 17), tmp_path, [(65, 5)], **keys), "hover")
    assert stages(run) == "sssssss<<DDD>>>ss"
    assert [x for x, _ in path_of(run)][6:15] == [6, 4, 2, 0, 0, 0, 2, 4, 6]
    flight = 10 * watts(2)
    charge = run.cloudlets["charge_joules"]
    assert charge[[9, 11, 12]].tolist() == pytest.approx(
        [6 * HOVER - 3 * flight] * 2 + [12 * HOVER - flight]
    )
    assert run.summary["energy_joules"] == pytest.approx(8 * HOVER + 6 * flight)
    assert (run.summary["swaps"], run.summary["in_service"]) == (1, pytest.approx(9 / 17))
    assert run.slots["served"].tolist()[6:14] == [1, 1, 0, 0, 0, 0, 0, 1]


def test_the_closest_depot_is_the_closest_by_the_way_round_the_zones(tmp_path):
    table = standing([(45, 5), (95, 95)], 12)
    keys = {**KEYS, "fleet.depots": [[25, 5], [95, 5]], "airspace.no_fly": [[30, -9, 40, 80]]}
    run = simulate(scene(table, tmp_path, [(45, 5)], **keys), "hover")
    assert set(run.cloudlets.query("at_depot")["cx"]) == {9}


def test_with_no_way_to_a_depot_it_serves_until_it_is_empty(tmp_path):
    keys = {**KEYS, "airspace.no_fly": [[20, -9, 30, 80]], "fleet.battery_joules": 4.5 * HOVER}
    run = simulate(scene(standing([(65, 5)], 8), tmp_path, [(65, 5)], **keys), "hover")
    assert stages(run) == "ssssss__"
    assert "cut the grid into 2 parts" in " ".join(run.notes)


def test_one_that_is_blocked_has_right_of_way_after_three_slots(tmp_path):
    """In a corridor, with steps of one cell, eight climbs make the far cloudlet due first."""

    def climb(view):
        return (view.cell[0], 0, int(view.id == 1 and view.slot < 16 and view.slot % 2))

    keys = {**KEYS, "fleet": {"max_step": 1, "battery_joules": 70 * HOVER, "weight_newtons": 600}}
    table, starts = standing([(85, 5, 0), (85, 5, 15)], 68), [(15, 5, 0), (85, 5, 0)]
    run = simulate(scene(table, tmp_path, starts, **keys), climb)
    far = run.cloudlets.query("cloudlet == 1 and returning")
    assert far["cx"].tolist() == [7, 6, 5, 4, 3, 2, 2, 2, 2, 1]
    near = run.cloudlets.query("cloudlet == 0 and giving_way").iloc[0]
    assert (near["slot"], near["cx"], near["active"]) == (far["slot"].max(), 1, False)
    assert run.cloudlets["charge_joules"].min() > 0


def test_a_battery_that_does_not_last_the_way_back_gets_a_note(tmp_path):
    keys = {**KEYS, "fleet.max_step": 1, "fleet.battery_joules": 14 * HOVER}
    run = simulate(scene(standing([(85, 5)], 40), tmp_path, [(85, 5)], **keys), "hover")
    assert "><" in stages(run)
    assert "needed its next battery before it was back" in " ".join(run.notes)


def test_staggering_keeps_most_of_the_fleet_in_service():
    def least_in_service(stagger):
        keys = {"trace.slots": 200, "fleet.stagger_swaps": stagger}
        return simulate(load_scenario("two-hours", keys), "hover").slots["in_service"].min()

    assert least_in_service(False) == 0
    assert least_in_service(True) >= 0.7


def test_a_climb_costs_weight_times_height_and_a_descent_gives_nothing_back(tmp_path):
    def up_and_down(view):
        return (0, 0, 2 * (view.slot % 2))

    def joules(**keys):
        table = standing([(5, 5, 0), (5, 5, 25)], 3)
        return simulate(scene(table, tmp_path, [(5, 5, 0)], **keys), up_and_down).slots[
            "energy_joules"
        ]

    extra = joules(**{"fleet.weight_newtons": 20}) - joules()
    assert extra.tolist() == pytest.approx([0, 20 * 20, 0])


@pytest.mark.parametrize(
    ("key", "value"),
    [("fleet.depots", [[0, 0]]), ("fleet.swap_seconds", 5), ("tasks.priority_deadline_s", 1)],
)
def test_a_key_with_no_effect_gets_a_note(key, value):
    run = simulate(load_scenario("s1-2d", {key: value}), "hover")
    assert any(note.startswith(f"{key} is not used") for note in run.notes)
