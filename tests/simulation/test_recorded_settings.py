import pytest

from flocklet import load_scenario, simulate
from flocklet.simulation import recorded_settings
from flocklet.simulation.case import prepare

DEPOTS = {"fleet.battery_joules": 50_000, "fleet.depots": [[0, 0]]}
TASKS = {"tasks.deadline_s": 0.7, "demand.priority_share": 0.2}


def case(keys):
    return prepare(load_scenario({"trace.generator": "groups", **keys}), 0)


@pytest.mark.parametrize(
    ("base", "key", "default", "other"),
    [
        ({}, "swarm.theta", 1.5, 2),
        ({}, "trace.speed", 1.4, 2),
        (DEPOTS, "fleet.swap_seconds", 60, 61),
        (DEPOTS, "fleet.stagger_swaps", False, True),
        (TASKS, "tasks.priority_deadline_s", 0.7, 0.5),
        (TASKS, "channel.altitude", 100, 90),
    ],
)
def test_a_default_hashes_alike_written_or_not_and_is_recorded(base, key, default, other):
    left_out, written, changed = (case(base | more) for more in ({}, {key: default}, {key: other}))
    assert left_out.digest == written.digest != changed.digest
    table, name = key.split(".")
    assert left_out.settings[table][name] == default
    assert left_out.settings == written.settings


def test_an_empty_list_of_zones_is_no_zone():
    assert case({"airspace.no_fly": []}).digest == case({}).digest


def test_a_key_that_a_later_version_adds_is_hashed_only_once_it_is_changed(monkeypatch):
    monkeypatch.setattr(recorded_settings, "_fixed_defaults", lambda: {"swarm.period": 1})
    for period, hashed in ((1, {}), (2, {"period": 2})):
        tables = {"swarm": {"theta": 1.5, "period": period}}
        assert recorded_settings.without_defaults(tables, {}) == {"swarm": {"theta": 1.5, **hashed}}


def test_the_recorded_settings_repeat_the_run():
    run = simulate(
        load_scenario("groups-walking", DEPOTS | TASKS | {"policy.trust": 0.2}), "marginal"
    )
    again = simulate(run.settings, "marginal")
    assert again.devices.equals(run.devices)
