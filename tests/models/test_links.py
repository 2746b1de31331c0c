import numpy as np
import pytest

from flocklet import InputError, RunError, load_scenario, simulate
from flocklet.learning import parallel_env, vector_env
from tests.models.scenes import scene, standing
from tests.reference.bridge import simulated
from tests.reference.worlds import street


def wall(links):
    west = links.device_positions[links.device, 0] < 5
    return west == (links.cloudlet_positions[links.cloudlet, 0] < 5)


def test_a_device_behind_a_wall_takes_a_farther_cloudlet_or_none():
    devices, start = [[(4, 1), (5, 1), (6, 1), (9, 1)]], [(4, 0, 0), (12, 0, 0)]
    for radius, expected in {3: [0, -1, -1, 1], 7: [0, 1, 1, 1]}.items():
        world = street(devices, **{"fleet.count": 2, "fleet.radius": radius, "swarm.links": wall})
        assert list(simulated(world, "hover", start)[0][0].served.values()) == expected


def test_blocking_nothing_changes_nothing_and_planners_say_what_they_assume():
    scenario = load_scenario("s1-3d", {"swarm.links": lambda links: links.distance >= 0})
    for policy in ("dmcp", "marginal", "lookahead"):
        run = simulate(scenario, policy)
        assert run.devices.drop(columns=["can_connect", "could_stay"]).equals(
            simulate("s1-3d", policy).devices
        )
        assert any("within its radius" in note for note in run.notes) == (policy != "dmcp")


def test_links_and_association_draw_different_numbers_that_follow_the_seed():
    drawn = []

    def links(given):
        drawn.append(given.rng.random())
        return given.distance >= 0

    def association(given):
        drawn.append(given.rng.random())
        return np.full(len(given.devices), -1)

    scenario = load_scenario("s1-2d", {"swarm.links": links, "swarm.association": association})
    for policy, seed in (("hover", 1), ("pmcp", 1), ("hover", 2)):
        simulate(scenario, policy, seed=seed)
    assert drawn[:20] == drawn[20:40]
    assert len(set(drawn)) == 40


@pytest.mark.parametrize("wrong", [lambda links: links.distance, lambda links: [True]])
def test_anything_but_a_flag_for_each_pair_is_refused(wrong):
    with pytest.raises(RunError, match=r"swarm.links 'lambda', slot 0: .* True or False for each"):
        simulate(load_scenario("s1-2d", {"swarm.links": wrong}))


def test_the_key_takes_only_a_function():
    with pytest.raises(InputError, match=r"swarm.links = 'wall': should be a function, named as"):
        load_scenario("s1-2d", {"swarm.links": "wall"})


def test_the_marginal_reward_counts_on_no_cloudlet_behind_a_wall(tmp_path):
    def blocked(links):
        return (links.device == 0) == (links.cloudlet == 0)

    table, starts = standing([(5, 5), (25, 5)], 3), [(5, 5), (25, 5)]
    for links, expected in ((None, 0.0), (blocked, 0.5)):
        scenario = scene(table, tmp_path, starts, **{"swarm.links": links})
        env, worlds = (
            parallel_env(scenario, reward="marginal"),
            vector_env(scenario, 2, reward="marginal"),
        )
        env.reset(seed=0), worlds.reset(seed=0)
        assert list(env.step({})[1].values()) == [expected] * 2
        assert worlds.step(np.zeros(4, int))[1].tolist() == [expected] * 4
