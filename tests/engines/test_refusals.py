"""Ray refuses work for a node before it lists the node as draining. That is no fault of a run's."""

import pytest

import flocklet
from tests.experiments.studies.small import SCENARIO, tables, write_study

pytestmark = [pytest.mark.xdist_group("ray"), pytest.mark.usefixtures("ray_running")]


@pytest.fixture
def refusals(monkeypatch):
    """The first 30 tasks and actors are sent to a node that is not there."""
    import ray

    from flocklet.engines import hosts

    left, placement = [ray.NodeID.from_random().hex()] * 30, hosts.Host.placement.fget
    elsewhere = property(lambda host: placement(host._replace(node=left.pop()) if left else host))
    monkeypatch.setattr(hosts.Host, "placement", elsewhere)
    monkeypatch.setattr(hosts, "_pause_seconds", lambda _: 0.0)
    return left


def test_a_run_that_ray_cannot_schedule_has_not_been_tried(refusals, tmp_path, caplog):
    study = write_study(tmp_path, 'policies = ["hover"]\nseeds = 2')
    assert len(flocklet.sweep(study, out=tmp_path / "out").summary) == 2
    assert not refusals
    assert "refuses work. Its runs go to the other hosts." in caplog.text


def test_an_actor_that_ray_cannot_schedule_has_not_died(refusals, tmp_path):
    scenario = write_study(tmp_path, "")
    scenario.write_text(SCENARIO)
    on_ray = flocklet.compare(scenario, "dmcp", engine="ray", actors=2, out=tmp_path / "ray")
    assert not refusals
    assert tables(on_ray.folder) == tables(
        flocklet.compare(scenario, "dmcp", out=tmp_path / "one").folder
    )
