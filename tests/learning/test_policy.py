import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import flocklet
from flocklet import InputError, RunError, simulate
from flocklet.learning import as_policy
from flocklet.simulation.policies import find_policy
from tests.learning.agents import scenario, stay

EXAMPLES = Path(flocklet.__file__).parents[1] / "examples" / "learning"


def test_it_is_called_once_a_slot_with_the_cloudlets_in_the_air():
    sizes = []

    def act(observations):
        sizes.append(len(observations))
        return stay(observations)

    run = simulate(scenario("hills"), as_policy(act))
    assert sizes == [count for count in run.slots["active"][1:] if count]
    assert run.summary["policy"] == "act"
    assert any("a learned policy starts from cog" in note for note in run.notes)


def linear(weights):
    return as_policy(lambda observations: (observations @ weights).argmax(axis=1))


def test_its_weights_count_in_the_hash():
    weights, nudged = np.ones((2, 853, 29))
    nudged[500, 3] += 1e-12
    digests = [find_policy(linear(each)).sha256 for each in (weights, weights.copy(), nudged)]
    assert digests[0] == digests[1] != digests[2]


def save_weights(seed):
    shapes = (853, 4), (4,), (4, 29), (29,)
    np.savez("weights.npz", *map(np.random.default_rng(seed).standard_normal, shapes))


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "learned.py", tmp_path)
    save_weights(0)
    return "learned.py:ppo"


def test_weights_that_a_policy_file_loads_count_in_the_hash(example):
    first, again = find_policy(example).sha256, find_policy(example).sha256
    save_weights(1)
    assert first == again != find_policy(example).sha256


@pytest.mark.parametrize("name", ["s1-3d", "s1-2d-r1"])
def test_a_policy_keeps_its_training_sizes_in_another_scenario(example, name):
    assert simulate(name, example).summary["distance"] > 0


@pytest.mark.xdist_group("ray")
def test_a_sweep_runs_it_with_the_weights_that_it_had_when_it_began(ray_running, example):
    study = {"study": {"scenarios": ["s1-2d"], "policies": [example], "seeds": 2}}
    results = flocklet.sweep(study, out="out")
    assert results.summary["coverage"][1] == simulate("s1-2d", example, seed=1).summary["coverage"]
    assert flocklet.check(results).findings == ()


@pytest.mark.xdist_group("ray")
def test_the_embedded_ray_joins_the_one_that_is_running_and_leaves_it(ray_running):
    import ray

    with flocklet.embedded_ray():
        assert ray.get(ray.remote(lambda: 6 * 7).remote()) == 42
    assert ray.is_initialized()


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda observations: 0, "slot 1.*should be 8 whole numbers"),
        (lambda observations: stay(observations) + 99, "there is no action 99"),
        (lambda observations: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_failure_names_the_policy_and_the_slot(act, message):
    with pytest.raises(RunError, match=message):
        simulate("s1-2d", as_policy(act))


@pytest.mark.parametrize("act", [None, lambda: 0, lambda one, two, three: 0])
def test_anything_but_a_function_of_observations_is_refused(act):
    with pytest.raises(InputError, match="as_policy"):
        as_policy(act)


def test_a_policy_needs_no_extra_and_an_environment_says_which_it_needs():
    code = """import sys
sys.modules["gymnasium"] = None
import flocklet
flocklet.learning.as_policy(len)
flocklet.learning.vector_env
"""
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert error.endswith("vector_env needs gymnasium. Run: pip install 'flocklet[learn]'\n")
