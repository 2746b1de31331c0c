"""Fleets, demands and faults follow their settings, and depend on nothing else."""

from itertools import groupby, islice

import numpy as np
import pytest
from scipy.stats import chisquare

from flocklet.models.faults import FaultSettings, working
from flocklet.world.crowd import Frame
from flocklet.world.fleet import draw_fleet
from flocklet.world.randomness import Purpose, key, uniforms
from flocklet.world.settings import FleetSettings, RadioSettings
from tests.reference.worlds import world_of


def assert_uniform(values, low, high):
    drawn, counts = np.unique(values, return_counts=True)
    assert drawn.tolist() == list(range(low, high + 1))
    assert chisquare(counts).pvalue > 1e-4


def test_a_fleet_is_uniform_over_its_ranges_and_numbered_by_capacity():
    settings = FleetSettings(count=5000, capacity=[10, 14], radius=[1, 3], max_step=[2, 5])
    fleet = draw_fleet(settings, RadioSettings(range=[6, 7]), 0)
    ranges = {"capacity": (10, 14), "radius": (1, 3), "max_step": (2, 5), "radio_range": (6, 7)}
    for name, (low, high) in ranges.items():
        assert_uniform(fleet[name], low, high)
    assert (np.diff(fleet["capacity"]) >= 0).all()
    assert abs(np.corrcoef(fleet["radius"], fleet["max_step"])[0, 1]) < 0.05


@pytest.mark.parametrize("radius", [2.5, [1, 4]])
def test_the_radio_range_defaults_to_each_cloudlets_radius(radius):
    fleet = draw_fleet(FleetSettings(radius=radius), RadioSettings(), 0)
    assert (fleet["radio_range"] == fleet["radius"]).all()
    assert (fleet["radius"].min(), fleet["radius"].max()) == (np.min(radius), np.max(radius))


def demands(ids, seed=0):
    frames = [Frame(ids, np.zeros((len(ids), 3)))] * 2
    return [d["demand"] for _, d in world_of(frames, {"fleet.count": 1}, seed).devices()]


def test_demand_is_redrawn_each_slot_and_seed_whoever_else_is_present():
    everybody = np.arange(9000)
    first, second = demands(everybody)
    assert_uniform(first, 2, 10)
    for other in (second, demands(everybody, seed=1)[0]):
        assert (first == other).mean() == pytest.approx(1 / 9, abs=0.02)
    assert (demands(everybody[5::7].copy())[0] == first[5::7]).all()


def test_draws_of_other_seeds_purposes_and_slots_are_unrelated():
    keys = [key(seed, each, slot) for seed in range(4) for each in Purpose for slot in range(4)]
    drawn = np.array([uniforms(each, np.arange(4000)) for each in keys])
    assert len(np.unique(drawn)) == drawn.size
    assert np.abs(np.corrcoef(drawn) - np.eye(len(keys))).max() < 0.09


def flags(slots, count, **faults):
    return np.array(list(islice(working(FaultSettings(**faults), count, 0), slots)))


def test_cloudlets_fail_at_the_set_rate_but_never_in_slot_0():
    up = flags(30, 2000, cloudlet_failure=0.1)
    assert up[0].all()
    assert 1 - up[1:][up[:-1]].mean() == pytest.approx(0.1, abs=0.005)
    assert not flags(9, 5, cloudlet_failure=1)[1:].any()


def test_a_failure_lasts_its_recovery_time_unless_another_follows_at_once():
    up = flags(200, 100, cloudlet_failure=0.05, recovery_slots=[4, 5])
    ended = [[(on, len(list(run))) for on, run in groupby(each)][:-1] for each in up.T.tolist()]
    lengths = {length for stretches in ended for on, length in stretches if not on}
    assert {length for length in lengths if length < 8} == {4, 5}
