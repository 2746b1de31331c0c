"""The published algorithms give the figures of release 0.1, for the same scenario and seed."""

from pathlib import Path

import pandas as pd
import pytest

import flocklet

RELEASED = pd.read_csv(Path(__file__).parent / "fixtures/published-policies.csv", index_col=[0, 1])
CHANGES = {
    "s3-2d": {},
    "s2-3d": {
        "radio.loss": 0.3,
        "faults.cloudlet_failure": 0.1,
        "faults.coordinator_down": [3, 4],
        "fleet.battery_joules": 13000,
        "fleet.radius": [2, 4],
    },
    "subway-3d": {"swarm.rules": "paper", "swarm.association": "sticky"},
}


@pytest.mark.parametrize(("name", "policy"), RELEASED.index)
def test_a_published_policy_keeps_its_figures(name, policy):
    summary = flocklet.simulate(flocklet.load_scenario(name, CHANGES[name]), policy, seed=1).summary
    released = RELEASED.loc[name, policy].to_dict()
    assert {metric: summary[metric] for metric in released} == pytest.approx(released, rel=1e-10)
