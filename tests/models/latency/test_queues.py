import math
from random import Random

import numpy as np
import pandas as pd
import pytest
import simpy

from flocklet import InputError, load_scenario, simulate
from tests.models.scenes import scene, standing

TASKS = {"tasks.rate": 0.1}


@pytest.fixture
def worked(tmp_path):
    """Device 1 walks from cloudlet 1 to cloudlet 0. The antennas are at x = 0 and x = 120."""
    table = standing([(0, 0), (50, 0), (90, 0), (300, 0)], 2, demand=[10, 6, 8, 4])
    table.loc[(table["time"] == 0) & (table["device"] == 1), "x"] = 110
    keys = {"grid": {"cell": 40, "origin": [-20, -20, 0]}, "fleet.capacity": 40, "fleet.radius": 1}
    return lambda **more: simulate(
        scene(table, tmp_path, [(0, 0), (120, 0)], **keys, **TASKS, **more), "hover"
    )


def test_the_worked_example(worked):
    run = worked()
    devices, slot = run.devices.query("slot == 1"), run.slots.iloc[1]
    assert devices["cloudlet"].tolist() == [0, 0, 1, -1]
    assert devices["rate_mbps"].round(3).tolist() == [147.930, 144.602, 273.332, 0]
    assert devices["latency_ms"].round(2).tolist() == [319.31, 339.19, 253.67, 625.00]
    assert devices["deadline_met"].round(5).tolist() == [0.95833, 0.94807, 0.98141, 0.79810]
    assert (round(slot["latency_ms"], 2), round(slot["deadline_met"], 5)) == (348.48, 0.93984)
    assert slot["offloaded"] == pytest.approx((10 + 6 * 0.95 + 8) / 28)
    sending = 0.1 * (10 / 147.930 + 6 * 0.95 / 144.602 + 8 / 273.332)
    assert slot["device_energy_joules"] == pytest.approx(sending + 0.5 * (6 * 0.05 + 4))


def test_the_summary_is_over_tasks_and_its_spread_is_over_devices(worked):
    run = worked()
    devices, summary, each = run.devices, run.summary, run.by_device()
    for name in ("latency_ms", "deadline_met"):
        assert summary[name] == pytest.approx(np.average(devices[name], weights=devices["demand"]))
        assert each[name].tolist() == pytest.approx(devices.groupby("device")[name].mean().tolist())
    parts = sum(summary[f"{part}_ms"] for part in ("upload", "compute", "local"))
    assert parts == pytest.approx(summary["latency_ms"])
    assert summary["latency_p95_ms"] == pytest.approx(each["latency_ms"].quantile(0.95))
    met = each["deadline_met"]
    assert summary["deadline_jain"] == pytest.approx(met.sum() ** 2 / (4 * (met**2).sum()))


def test_a_device_with_a_slow_link_keeps_its_tasks(worked):
    run = worked(**{"tasks.bits": 1e8})
    slot = run.devices.query("slot == 1")
    assert slot["latency_ms"].tolist()[:2] == pytest.approx([1000 / (2 - 1), 1000 / (2 - 0.6)])
    assert run.slots["offloaded"][1] == pytest.approx(8 / 28)


def test_a_handover_longer_than_the_slot_takes_all_of_it(worked):
    latency = worked(**{"tasks.handover_s": 60}).devices["latency_ms"][5]
    assert latency == pytest.approx(1000 / (2 - 0.6))


@pytest.mark.parametrize("nudge", [0, 1e-15, -1e-13, 1e-9])
def test_equal_spare_rates_give_erlangs_distribution(tmp_path, nudge):
    def run(**keys):
        table = standing([(5, 5)], 1, demand=5)
        return simulate(scene(table, tmp_path, [(5, 5)], **{"fleet.capacity": 40, **keys}), "hover")

    bits = run(**TASKS).devices["rate_mbps"][0] * 1e6 / 4.8 * (1 + nudge)
    spare = 4.8 - 0.5
    expected = 1 - math.exp(-spare) * (1 + spare)
    assert run(**{"tasks.bits": bits}).summary["deadline_met"] == pytest.approx(expected, 1e-8)


def task_by_task(devices, capacity, keys, seconds):
    """Return the time of each task after a warm-up, from one slot's devices."""
    clock, random, times = simpy.Environment(), Random(1), []
    cloudlets = {number: simpy.Resource(clock) for number in set(devices["cloudlet"])}

    def task(stages):
        began = clock.now
        for server, mean_seconds in stages:
            with server.request() as turn:
                yield turn
                yield clock.timeout(random.expovariate(1 / mean_seconds))
        times.extend([clock.now - began] * (began > 100))

    def arrivals(device):
        stages = [(simpy.Resource(clock), keys["cycles"] / keys["device_hz"])]
        if device.cloudlet >= 0:
            upload = keys["bits"] / (device.rate_mbps * 1e6)
            work = keys["cycles"] / (capacity * keys["capacity_hz"])
            stages = [(simpy.Resource(clock), upload), (cloudlets[device.cloudlet], work)]
        while True:
            yield clock.timeout(random.expovariate(keys["rate"] * device.demand))
            clock.process(task(stages))

    for device in devices.itertuples():
        clock.process(arrivals(device))
    clock.run(seconds)
    return np.array(times)


@pytest.mark.parametrize(
    ("capacity", "bits", "deadline", "busy"), [(200, 1e6, 0.1, 0.1), (25, 2.5e7, 2.0, 0.8)]
)
def test_a_simulation_of_each_task_agrees(tmp_path, capacity, bits, deadline, busy):
    table = standing([(5, 5), (25, 5), (5, 35), (300, 5)], 1, demand=[10, 6, 8, 4])
    keys = {"fleet.capacity": capacity, "tasks.bits": bits, "tasks.deadline_s": deadline}
    run = simulate(scene(table, tmp_path, [(5, 5)], **keys), "hover")
    assert run.cloudlets["load"][0] * 0.1 / (capacity * 6e7 / 5e8) == pytest.approx(busy)
    assert run.summary["offloaded"] == pytest.approx(24 / 28)
    times = task_by_task(run.devices, capacity, run.settings["tasks"], 40_000)
    # Batches this long are nearly independent, so their spread gives the error of the mean.
    for name, values in {"latency_ms": 1000 * times, "deadline_met": times <= deadline}.items():
        batches = pd.Series([batch.mean() for batch in np.array_split(values, 20)])
        assert abs(run.summary[name] - batches.mean()) < 3 * batches.sem() < 0.08 * batches.mean()


def test_tasks_add_columns_and_change_nothing_else():
    plain = simulate("s1-3d", "dmcp")
    timed = simulate(load_scenario("s1-3d", {"channel.altitude": 50}), "dmcp")
    for table in ("devices", "cloudlets", "slots"):
        before = getattr(plain, table)
        pd.testing.assert_frame_equal(getattr(timed, table)[before.columns], before)
    assert "latency_ms" in timed.summary.keys() - plain.summary.keys()
    assert {"tasks", "channel"} == timed.settings.keys() - plain.settings.keys()


def test_a_crowd_with_no_tasks_has_no_latency():
    summary = simulate(load_scenario("s1-2d", {**TASKS, "demand.range": 0}), "hover").summary
    assert {summary[name] for name in ("latency_ms", "latency_p95_ms", "deadline_jain")} == {None}


def test_a_traces_own_demand_can_overload_a_device(tmp_path):
    scenario = scene(standing([(5, 5)], 1, demand=20), tmp_path, [(5, 5)], **TASKS)
    with pytest.raises(InputError, match=r"demand 20 .* Raise tasks.device_hz"):
        simulate(scenario, "hover")
