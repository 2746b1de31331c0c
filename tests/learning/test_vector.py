import pickle

import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.wrappers.vector import DictInfoToList, RecordEpisodeStatistics

from flocklet import InputError, simulate
from flocklet.learning import parallel_env, vector_env
from tests.learning.agents import SCENARIOS, play, scenario, scrambled, stay

WORLDS = 4


def play_all(env, seed):
    observations, infos = env.reset(seed=seed)
    seen, earned, coverage = [observations], [], [infos["coverage"]]
    while "final_obs" not in infos:
        observations, rewards, _, truncated, infos = env.step(
            scrambled(seen[-1], infos["action_mask"])
        )
        assert truncated.tolist() == ["final_obs" in infos] * env.num_envs
        seen.append(infos.get("final_obs", observations))
        coverage.append(infos.get("final_info", infos)["coverage"])
        earned.append(rewards)
    return np.array(seen), np.array(earned), np.array(coverage)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_world_is_that_of_the_parallel_environment(name):
    options = {"reward": "marginal", "distance_price": 0.01, "switch_price": 0.02}
    together = play_all(vector_env(scenario(name), WORLDS, **options), 10)
    alone = parallel_env(scenario(name), **options)
    for world, parts in enumerate(
        zip(*(np.split(each, WORLDS, 1) for each in together), strict=True)
    ):
        observations, rewards, infos = play(alone, 10 + world, scrambled)
        assert (parts[0] == observations).all()
        assert (parts[1] == rewards).all()
        assert parts[2][:, 0].tolist() == [info["coverage"] for info in infos]


@pytest.mark.parametrize("reward", ["deadlines", lambda outcome: outcome.load])
def test_deadlines_and_a_users_reward_are_those_of_the_parallel_environment(reward):
    rewards = play_all(vector_env(scenario("zones"), 2, reward=reward), 0)[1]
    alone = play(parallel_env(scenario("zones"), reward=reward), 1, scrambled)[1]
    assert rewards[:, 8:] == pytest.approx(alone, rel=1e-12)


def test_it_keeps_to_gymnasiums_interface():
    env = vector_env("s1-2d", 3)
    assert isinstance(env, VectorEnv)
    assert (env.num_envs, env.metadata["autoreset_mode"]) == (24, AutoresetMode.SAME_STEP)
    wrapped = DictInfoToList(RecordEpisodeStatistics(pickle.loads(pickle.dumps(env))))
    returned = [wrapped.reset(seed=0)[0]]
    for _ in range(9):
        observations, rewards, terminated, _, infos = wrapped.step(env.action_space.sample())
        assert observations in env.observation_space
        assert not any(np.shares_memory(observations, earlier) for earlier in returned)
        returned.append(observations)
    assert (rewards.shape, terminated.any(), infos[23]["episode"]["l"]) == ((24,), False, 9)
    assert infos[23]["final_info"]["seed"] == 2
    assert (
        observations[16:] == np.array([*parallel_env("s1-2d").reset(infos[23]["seed"])[0].values()])
    ).all()


@pytest.mark.parametrize(("most", "distinct"), [(None, 12), (5, 5), (2, 2)])
def test_max_worlds_limits_the_seeds_and_changes_no_episode(most, distinct):
    env, firsts = vector_env("s1-2d", 2, max_worlds=most), {}
    for seed in (0, *[None] * 5):
        observations, infos = env.reset(seed=seed)
        for world in (0, 8):
            first = firsts.setdefault(infos["seed"][world], observations[world : world + 8])
            assert (first == observations[world : world + 8]).all()
        assert infos["seed"][0] != infos["seed"][8]
        env.step(stay(observations) + 1)
    assert len(firsts) == distinct


@pytest.mark.parametrize("options", [{"num_envs": 0}, {"num_envs": 2.0}, {"max_worlds": 0}])
def test_wrong_sizes_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        vector_env("s1-2d", **options)


@pytest.mark.parametrize(("reward", "metric"), [("fairness", "jain"), ("worst_tenth",) * 2])
def test_the_last_fairness_reward_of_each_world_is_its_runs_metric(reward, metric):
    world = scenario("plain", **{"fleet.start": "cog", "fleet.radius": 4})
    env = vector_env(world, 3, reward=reward)
    env.reset(seed=5)
    rewards = [env.step(np.zeros(24, int))[1] for _ in range(9)][-1]
    expected = [simulate(world, "hover", seed=seed).summary[metric] for seed in (5, 6, 7)]
    assert rewards == pytest.approx(np.repeat(expected, 8))
    assert len(set(expected)) == 3
