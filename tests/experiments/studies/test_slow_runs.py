"""Which runs are called slow, on hand-worked cases with a least time of 10 s."""

from types import SimpleNamespace

import pytest

from flocklet.experiments.studies.slow_runs import SlowRuns
from flocklet.simulation.policies import Kind


def run(policy, name="it"):
    kind = Kind.PLANNED if policy == "solver" else Kind.DISTRIBUTED
    return SimpleNamespace(name=name, policy=SimpleNamespace(name=policy, kind=kind))


@pytest.mark.parametrize(
    ("finished", "policy", "not_yet", "contrast"),
    [
        ([], "a", 29, "no run has finished"),
        ([("a", 0.01)], "a", 9, "no finished run of its policy took more than 0.1 s"),
        (
            [("a", 4), ("a", 2), ("b", 90)],
            "a",
            39,
            "no finished run of its policy took more than 4",
        ),
        ([("a", 4), ("b", 6)], "c", 59, "no finished run took more than 6.0 s"),
        ([("solver", 5)], "solver", 49, "no finished run of its policy took more than 5.0 s"),
    ],
)
def test_a_run_is_slow_at_ten_times_the_slowest_of_its_fellows(finished, policy, not_yet, contrast):
    slow = SlowRuns()
    for each, seconds in finished:
        slow.add(run(each), seconds)
    assert slow.among([(run(policy), not_yet)], 10) == {}
    said = slow.among([(run(policy), not_yet + 2)], 10)["it"]
    assert said.startswith(f"it has run for {not_yet + 2} s, and {contrast}")


def test_the_slowest_comes_first_and_a_solver_is_not_compared_with_other_policies():
    slow = SlowRuns()
    slow.add(run("a"), 1)
    running = [(run("a", "slow"), 20), (run("solver"), 900), (run("a", "slower"), 30)]
    assert list(slow.among(running, 10)) == ["slower", "slow"]
