"""The vector environment resets as Gymnasium's own does, in each of its modes."""

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers.vector import NormalizeObservation, RecordEpisodeStatistics

from flocklet import InputError
from flocklet.learning import parallel_env, vector_env
from tests.learning.agents import scenario, scrambled

FLEET, WORLDS = 8, 3


class OneWorld(gymnasium.Env):
    """A whole fleet as one agent. It begins each episode with the seed that it is told."""

    def __init__(self, name):
        self.env, self.next_seed = parallel_env(scenario(name)), None
        shape = (FLEET, *self.env.observation_space("cloudlet_0").shape)
        self.observation_space = gymnasium.spaces.Box(-1, 1, shape, np.float32)
        self.action_space = gymnasium.spaces.MultiDiscrete([len(self.env.moves)] * FLEET)

    def reset(self, *, seed=None, options=None):
        return np.array([*self.env.reset(self.next_seed)[0].values()]), {}

    def step(self, actions):
        observations, rewards, *_ = self.env.step(dict(zip(self.env.agents, actions, strict=True)))
        ended = not self.env.agents
        return np.array([*observations.values()]), rewards["cloudlet_0"], False, ended, {}


@pytest.mark.parametrize("name", ["zones", "depots"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_every_step_and_partial_reset_equals_that_of_gymnasiums_vector_environment(mode, name):
    ours = vector_env(scenario(name), WORLDS, autoreset_mode=mode.value)
    theirs = SyncVectorEnv([lambda: OneWorld(name)] * WORLDS, autoreset_mode=mode)

    def tell_seeds(infos):
        for world, seed in zip(theirs.envs, infos["seed"][::FLEET].tolist(), strict=True):
            world.next_seed = seed

    def reset(flags):
        observations, infos = ours.reset(options={"reset_mask": flags.repeat(FLEET)})
        tell_seeds(infos)
        assert (
            theirs.reset(options={"reset_mask": flags})[0].ravel() == observations.ravel()
        ).all()
        return observations, infos

    (observations, infos), endings = reset(np.ones(WORLDS, bool)), 0
    for step in range(20):
        actions = scrambled(observations, infos["action_mask"])
        observations, rewards, _, truncated, infos = ours.step(actions)
        tell_seeds(infos)
        seen, earned, _, ended, told = theirs.step(actions.reshape(WORLDS, FLEET))
        assert (seen.ravel() == observations.ravel()).all()
        assert (earned.repeat(FLEET) == rewards).all()
        assert (ended.repeat(FLEET) == truncated).all()
        endings += ended.sum()
        if "final_obs" in told:
            assert (infos["_final_obs"] == truncated).all()
            assert (np.vstack(told["final_obs"][ended]) == infos["final_obs"][truncated]).all()
        if step == 2 or (ended.any() and mode is AutoresetMode.DISABLED):
            observations, infos = reset(ended | (np.arange(WORLDS) == 1) * (step == 2))
    assert endings == 2 * WORLDS


def test_observation_wrappers_and_episode_statistics_work_in_next_step_mode():
    env = vector_env("s1-2d", 2, autoreset_mode="NextStep")
    wrapped = RecordEpisodeStatistics(NormalizeObservation(env))
    wrapped.reset(seed=0)
    infos = [wrapped.step(env.action_space.sample())[4] for _ in range(29)]
    assert [each["episode"]["l"][0] for each in infos if "episode" in each] == [9, 9, 9]


def test_a_seed_with_a_mask_gives_each_flagged_world_its_own():
    env = vector_env("s1-2d", 3)
    env.reset(seed=0)
    infos = env.reset(seed=10, options={"reset_mask": np.repeat([False, False, True], FLEET)})[1]
    assert infos["seed"][::FLEET].tolist() == [0, 1, 12]


def test_wrong_modes_masks_and_steps_are_refused():
    with pytest.raises(InputError, match="Did you mean 'NextStep'"):
        vector_env("s1-2d", autoreset_mode="nextstep")
    env = vector_env("s1-2d", 2, autoreset_mode="Disabled")
    env.reset(seed=0)
    for mask, words in ((np.arange(16) < 3, "Flag all its 8 rows"), ([True, False], "16 rows")):
        with pytest.raises(ValueError, match=words):
            env.reset(options={"reset_mask": mask})
    for _ in range(9):
        env.step(np.zeros(16, int))
    with pytest.raises(RuntimeError, match="Call reset first"):
        env.step(np.zeros(16, int))
