"""Trainers copy an environment for each worker, and planners copy one in mid-episode."""

import copy
import os

import cloudpickle
import numpy as np
import pytest
from gymnasium.spaces import Box

from flocklet.learning import parallel_env, vector_env
from tests.learning.agents import scenario, scrambled

CLONES = [copy.deepcopy, lambda env: cloudpickle.loads(cloudpickle.dumps(env))]


def calls_so_far(view):
    view.memory["calls"] = view.memory.get("calls", 0) + 1
    return [view.memory["calls"], *view.cell]


OWN = {"observation": calls_so_far, "observation_space": Box(-99, 99, (4,), np.float32)}


@pytest.mark.parametrize("seed", [None, 3])
def test_copies_draw_worlds_of_their_own(seed):
    parallel, vector = parallel_env("s1-2d"), vector_env("s1-2d", 2)
    for env in (parallel, vector):
        env.reset(seed=seed)
    sent = cloudpickle.dumps((parallel, vector))
    drawn = set()
    for one, many in map(cloudpickle.loads, [sent] * 4):
        drawn |= {one.reset()[1]["cloudlet_0"]["seed"], *many.reset()[1]["seed"].tolist()}
    assert len(drawn) == 4 * 3


def test_another_process_draws_worlds_of_its_own(monkeypatch):
    def after_seeding(process):
        env = parallel_env("s1-2d")
        env.reset(seed=3)
        with monkeypatch.context() as forked:
            forked.setattr(os, "getpid", lambda: process)
            return env.reset()[1]["cloudlet_0"]["seed"]

    assert after_seeding(os.getpid()) == after_seeding(os.getpid()) != after_seeding(-1)


@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize(("name", "options"), [("zones", {}), ("depots", {}), ("hills", OWN)])
def test_a_copy_goes_on_with_the_episode_and_leaves_the_original_alone(clone, name, options):
    def steps(env, count):
        random, found = np.random.default_rng(count), []
        for _ in range(count):
            actions = {agent: random.integers(len(env.moves)) for agent in env.agents}
            observations, rewards, _, truncated, _ = env.step(actions)
            found += [np.array(list(observations.values())).tolist(), rewards, truncated]
        return found

    env = parallel_env(scenario(name), reward="marginal", **options)
    env.reset()
    steps(env, 3)
    other = clone(env)
    assert steps(other, 4) == steps(env, 4)
    assert env.agents == other.agents == clone(env).agents == []


@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize("name", ["zones", "depots"])
def test_a_copy_of_a_vector_environment_does_too(clone, name):
    env = vector_env(scenario(name), 3)
    observations, infos = env.reset()
    for _ in range(5):
        other, actions = clone(env), scrambled(observations, infos["action_mask"])
        observations, rewards, _, _, infos = env.step(actions)
        theirs = other.step(actions)
        assert (theirs[0] == observations).all()
        assert (theirs[1] == rewards).all()
