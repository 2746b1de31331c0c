import warnings

import numpy as np
import pytest
from gymnasium import spaces
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.test import state_test as check_state
from pettingzoo.utils import parallel_to_aec

from flocklet import InputError, RunError, load_scenario, simulate
from flocklet.learning import as_policy, parallel_env
from tests.learning.agents import SCENARIOS, play, scenario, scrambled, stay
from tests.models.scenes import scene, standing


@pytest.mark.parametrize("name", SCENARIOS)
def test_pettingzoos_own_tests_pass_with_no_warning(name):
    def make():
        return parallel_env(scenario(name))

    with warnings.catch_warnings(action="error"):
        parallel_api_test(make())
        parallel_seed_test(make)
        check_state(parallel_to_aec(make()), make())


@pytest.mark.parametrize("name", SCENARIOS)
def test_staying_put_is_hover_slot_by_slot(name):
    _, rewards, infos = play(parallel_env(scenario(name)), 7, stay)
    hover = simulate(scenario(name), "hover", seed=7).slots["coverage"].fillna(0)
    assert [info["coverage"] for info in infos] == hover.tolist()
    assert (rewards == hover.to_numpy()[1:, None]).all()


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_function_does_the_same_as_a_policy(name):
    env = parallel_env(scenario(name), reward=lambda outcome: outcome.cells @ (1, 1e3, 1e6))
    observations, cells, infos = play(env, 5, scrambled)
    run = simulate(scenario(name), as_policy(scrambled), seed=5)
    assert (run.cloudlets.query("slot > 0")[["cx", "cy", "cz"]] @ (1, 1e3, 1e6)).tolist() == [
        *cells.flat
    ]
    assert [info["coverage"] for info in infos] == run.slots["coverage"].fillna(0).tolist()
    assert run.summary["distance"] > 10
    assert all(map(env.observation_space("cloudlet_0").contains, np.concatenate(observations)))


def test_a_landed_cloudlet_stays_an_agent_that_can_only_stay():
    env, landed = parallel_env(scenario("hills")), 0
    fleet = simulate(scenario("hills"), "hover", seed=2).cloudlets
    observations, infos = env.reset(seed=2)
    for slot in range(1, 8):
        assert env.agents == env.possible_agents
        for agent, active in zip(env.agents, fleet["active"][fleet["slot"] == slot], strict=True):
            assert observations[agent].any() == active == (infos[agent]["action_mask"].sum() > 1)
            assert infos[agent]["action_mask"][0] == 1
            landed += not active
        observations, _, terminated, truncated, infos = env.step({})
    assert landed
    assert (set(terminated.values()), set(truncated.values()), env.agents) == ({False}, {True}, [])
    assert all(info["TimeLimit.truncated"] for info in infos.values())
    with pytest.raises(RuntimeError, match="Call reset"):
        env.step({})


def test_what_it_returns_can_be_written_into():
    spoilt, clean = (parallel_env(scenario("zones")) for _ in range(2))
    returned, expected = spoilt.reset(seed=1), clean.reset(seed=1)
    while clean.agents:
        assert repr(returned) == repr(expected)
        for observation in returned[0].values():
            observation[:] = 9
        for info in returned[-1].values():
            info["action_mask"][:] = 0
        for table in returned:
            table.clear()
        actions = dict.fromkeys(clean.agents, 3)
        returned, expected = spoilt.step(actions), clean.step(actions)


def test_a_users_observation_sees_a_traces_priorities_at_the_last_step_too(tmp_path):
    table = standing([(5, 5), (15, 5)], 3, priority=[0, 1])
    env = parallel_env(
        scene(table, tmp_path, [(5, 5)]),
        observation=lambda view: view.devices.priority,
        observation_space=spaces.Box(0, 1, (2,), np.float32),
    )
    assert play(env, 0, stay)[0].tolist() == [[[0, 1]]] * 3


def test_later_episodes_follow_from_the_seed_and_avoid_small_seeds():
    def seeds(first):
        env = parallel_env("s1-2d")
        return [env.reset(seed=seed)[1]["cloudlet_0"]["seed"] for seed in (first, None, None)]

    assert seeds(4) == seeds(4)
    assert seeds(4)[0] == 4
    assert min(seeds(4)[1:]) >= 1_000_000
    assert len({*seeds(4), *seeds(5)}) == 6


def test_the_state_and_the_picture_show_the_whole_world(tmp_path):
    table = standing([(5, 5), (315, 315)], 3, demand=[10, 30])
    keys = {"fleet.capacity": 100, "airspace.no_fly": [[100, 200, 110, 210]]}
    env = parallel_env(scene(table, tmp_path, [(15, 5)], **keys), render_mode="rgb_array")
    env.reset(seed=0)
    maps, own = env.state()[:-7].reshape(4, 32, 32), env.state()[-7:]
    found = {tuple(place): maps[tuple(place)].item() for place in np.argwhere(maps).tolist()}
    expected = {(0, 0, 0): 0.1, (0, 31, 31): 0.3, (1, 31, 31): 0.3, (2, 1, 0): 1, (3, 10, 20): 1}
    assert found == pytest.approx(expected)
    assert own.tolist() == pytest.approx([1.5 / 32, 0.5 / 32, 0.5, 1, 0.1, 1, 1])
    picture = env.render()
    assert (picture.shape, picture.dtype) == ((512, 512, 3), np.uint8)
    assert picture[512 - 8, 24].tolist() == [0x00, 0x72, 0xB2]
    assert picture[512 - 328, 168].tolist() == [243, 211, 207]


def counts(view):
    view.memory["slots"] = view.memory.get("slots", 0) + 1
    return [len(view.devices), len(view.neighbours), view.memory["slots"]]


def test_a_users_observation_is_the_same_in_the_environment_and_in_the_policy():
    space = spaces.Box(0, 999, (3,), np.float32)
    env = parallel_env(scenario("hills"), observation=counts, observation_space=space)

    def act(observations, *_):
        return observations.sum(axis=1).astype(int) % 9

    observations, _, infos = play(env, 1, act)
    run = simulate(scenario("hills"), as_policy(act, observation=counts), seed=1)
    assert [info["coverage"] for info in infos] == run.slots["coverage"].tolist()
    assert observations[..., 2].max() > 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reward": "coverge"}, "Did you mean 'coverage'"),
        ({"reward": "deadlines"}, "needs tasks"),
        ({"switch_price": "1"}, "switch_price = '1': give a number"),
        ({"observation": counts}, "give both"),
        ({"render_mode": "human"}, "give 'rgb_array' or None"),
        ({"scenario": load_scenario("s1-2d", {"trace.slots": 1})}, "no slot to act in"),
    ],
)
def test_wrong_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        parallel_env(**{"scenario": "s1-2d", **options})


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"cloudlet_0": 29}, "there is no action 29. They run from 0 to 28"),
        ({"cloudlet_0": -1}, "there is no action -1"),
        ({"cloudlet_0": 1.5}, "whole numbers"),
        ({"cloudlet_0": [1, 2]}, "8 whole numbers"),
        ({"uav": 1}, "there is no agent 'uav'"),
    ],
)
def test_a_wrong_action_is_refused_and_the_episode_can_go_on(actions, message):
    env = parallel_env("s1-2d")
    env.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        env.step(actions)
    assert env.step({})[1]["cloudlet_0"] == simulate("s1-2d", "hover").slots["coverage"][1]


def test_a_users_function_that_gives_the_wrong_shape_is_named():
    space = spaces.Box(0, 999, (2,), np.float32)
    with pytest.raises(RunError, match=r"observation of cloudlet 0, slot 1.*should be \(2,\)"):
        parallel_env("s1-2d", observation=counts, observation_space=space).reset(seed=0)
    with pytest.raises(RunError, match=r"the reward, slot 1.*one finite number, or 8"):
        play(parallel_env("s1-2d", reward=lambda outcome: [1, 2]), 0, stay)
