"""What a sweep asks of an autoscaler, read from where Ray keeps it. The Ray has two CPUs."""

import json

import pytest

import flocklet
from flocklet.experiments.studies.progress import SweepProgress
from tests.experiments.studies.small import write_study

pytestmark = [pytest.mark.xdist_group("ray"), pytest.mark.usefixtures("ray_running")]


def requested():
    from ray._private.ray_constants import AUTOSCALER_RESOURCE_REQUEST_CHANNEL as KEY
    from ray.experimental.internal_kv import _internal_kv_get

    return sum(bundle["CPU"] for bundle in json.loads(_internal_kv_get(KEY) or "[]"))


def sweep(folder, seeds, **options):
    study = write_study(folder, f'policies = ["hover"]\nseeds = {seeds}')
    return flocklet.sweep(study, out=folder / "out", **options)


@pytest.mark.parametrize(("workers", "cpus"), [(None, 20), (5, 5), (2, 0)])
def test_waiting_runs_are_asked_for_until_the_end(tmp_path, monkeypatch, workers, cpus):
    seen = []
    monkeypatch.setattr(SweepProgress, "watch", lambda *_: seen.append(requested()))
    sweep(tmp_path, 20, workers=workers)
    assert (seen[0], max(seen), requested()) == (cpus, cpus, 0)


@pytest.mark.parametrize("ending", [KeyboardInterrupt, SystemExit, ZeroDivisionError])
def test_the_request_is_released_however_the_sweep_ends(tmp_path, monkeypatch, ending):
    def end(*_):
        raise ending(requested())

    monkeypatch.setattr(SweepProgress, "watch", end)
    with pytest.raises(ending, match=r"^20$"):
        sweep(tmp_path, 20)
    assert requested() == 0


def test_a_sweep_that_needs_no_more_leaves_the_users_own_request(tmp_path):
    from ray.autoscaler.sdk import request_resources

    request_resources(num_cpus=7)
    try:
        sweep(tmp_path, 2)
        assert requested() == 7
    finally:
        request_resources(num_cpus=0)


def test_a_request_that_is_not_met_is_lowered_and_later_tried_again(monkeypatch):
    from flocklet.engines import demand

    monkeypatch.setattr(demand, "_STEP_SECONDS", 0)
    asking, seen = demand.Demand(), []
    for present in (4, 4, 4, 4, 4, 12, 12, 20):
        asking.update(needed=14, present=present)
        seen.append(requested())
    assert seen == [14, 9, 6, 5, 14, 14, 13, 0]
