import numpy as np
import pandas as pd
import pytest
from gymnasium import spaces

from flocklet.learning import parallel_env
from tests.learning.agents import SCENARIOS, play, scenario, scrambled
from tests.models.scenes import scene, standing


def from_the_view(shape, width, most):
    """Work the observation out again from a `View`, which holds nothing else to leak."""
    half, reach = shape[1] // 2, shape[1] // 2 * width + width // 2

    def observation(view):
        maps, here = np.zeros(shape), np.array(view.cell)
        devices = view.devices[(np.abs(view.devices.cells - here) <= reach).all(axis=1)]
        own, unserved = devices.served_by == view.id, devices.served_by == -1
        x, y, _ = ((devices.cells - here + reach) // width).T
        for number, chosen in {0: 1, 1: unserved, 4: own}.items():
            np.add.at(maps[number], (x, y), devices.demand * chosen / view.capacity)
        for other in view.neighbours:
            if (np.abs(other.cell - here)[:2] <= reach).all():
                maps[2, *((other.cell - here + reach) // width)[:2]] = 1
        squares = np.indices((*shape[1:], 1)).reshape(3, -1).T - (half, half, 0)
        maps[3] = ~view.allowed(here + width * squares).reshape(shape[1:])
        free = devices[own | unserved]
        pull = (free.centre() - here) / reach if free.demand.any() else (0, 0, 0)
        state = np.divide([view.capacity, view.radius, view.max_step], most)
        load = devices.demand[own].sum() / view.capacity
        return np.concatenate([maps.ravel(), [1, *state, load, *pull]]).clip(max=1)

    return observation


@pytest.mark.parametrize(
    ("name", "more", "side", "width"),
    [
        *((name, {}, 15 if name == "hills" else 13, 1) for name in SCENARIOS),
        ("zones", {"fleet.radius": 9}, 9, 3),
    ],
)
def test_the_observation_follows_from_the_view_alone(name, more, side, width):
    chosen = scenario(name, **more)
    env, fleet = parallel_env(chosen), chosen.settings["fleet"]
    assert env.map_shape == (5, side, side)
    most = [np.max(fleet[key]) for key in ("capacity", "radius", "max_step")]
    space = spaces.Box(-1, 1, env.observation_space("cloudlet_0").shape, np.float32)
    slow = parallel_env(
        chosen, observation=from_the_view(env.map_shape, width, most), observation_space=space
    )

    def act(_, masks):
        return scrambled(masks.astype(np.float32), masks)

    fast, expected = play(env, 3, act)[0], play(slow, 3, act)[0]
    assert np.abs(fast - expected).max() < 2e-4
    assert (fast[..., :-8].reshape(-1, 5, side**2).max(axis=(0, 2)) > 0).all()


def test_nothing_changes_with_what_lies_outside_the_view(tmp_path):
    """Cloudlet 0 hears cloudlet 1 only. One new device is on its map, but nobody senses it."""
    corners, near = [(5, 5), (395, 395)], [(105, 105), (115, 95), (155, 105)]

    def first(places, starts):
        env = parallel_env(scene(standing(places, 2, demand=5), tmp_path, starts))
        return env.reset(seed=0)[0]["cloudlet_0"].tolist()

    starts = [(105, 105), (145, 105), (305, 305)]
    before = first(corners + near, starts)
    assert first([*corners, *near, (65, 65), (305, 305), (905, 5)], starts) == before
    assert first(corners + near, [*starts[:2], (55, 155)]) == before
    assert first([*corners, *near, (165, 105)], starts) != before


def test_the_mask_allows_the_moves_within_a_step_that_stay_on_the_grid_and_clear_of_zones(tmp_path):
    keys = {"fleet.max_step": 2, "airspace.no_fly": [[20, 0, 30, 10]]}
    env = parallel_env(scene(standing([(5, 5), (95, 95)], 2), tmp_path, [(15, 5)], **keys))
    mask = env.reset(seed=0)[1]["cloudlet_0"]["action_mask"]
    assert env.moves[0].tolist() == [0, 0, 0]
    assert len(env.moves) == env.action_space("cloudlet_0").n == 13
    assert sorted(env.moves[mask == 1, :2].tolist()) == [[-1, 0], [-1, 1], [0, 0], [0, 1], [0, 2]]


def test_level_moves_have_the_same_numbers_in_two_and_three_dimensions():
    flat, hilly = (pd.DataFrame(parallel_env(name).moves) for name in ("s1-2d", "s1-3d"))
    assert (len(flat), len(hilly)) == (29, 123)
    assert hilly.head(29).equals(flat)
