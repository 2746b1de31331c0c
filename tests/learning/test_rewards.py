import numpy as np
import pytest

from flocklet import load_scenario, simulate
from flocklet.learning import as_policy, parallel_env
from tests.learning.agents import play, scenario, scrambled, stay
from tests.models.scenes import scene, standing


def test_with_room_to_spare_the_marginal_share_is_the_coverage_lost_without_a_cloudlet():
    roomy = load_scenario("s1-3d", {"fleet.capacity": 9999, "faults.cloudlet_failure": 0.1})

    def by_brute_force(outcome):
        gaps = ((outcome.devices.cells[:, None] - outcome.cells) ** 2).sum(axis=2)
        covers = (gaps <= 9) & outcome.active
        return [outcome.coverage - np.delete(covers, one, 1).any(1).mean() for one in range(8)]

    ours, theirs = (
        play(parallel_env(roomy, reward=r), 2, scrambled)[1] for r in ("marginal", by_brute_force)
    )
    assert ours == pytest.approx(theirs)
    assert ours.max() > 0.05


def test_a_neighbour_takes_over_only_what_it_has_room_for(tmp_path):
    table = standing([(5, 5), (5, 5), (5, 5), (25, 5)], 2, demand=4)
    both = scene(table, tmp_path, [(5, 5), (25, 5)], **{"fleet.capacity": 12})
    assert play(parallel_env(both, reward="marginal"), 0, stay)[1].tolist() == [[1 / 4, 1 / 4]]


def test_the_team_earns_the_slots_deadlines_met():
    _, rewards, infos = play(parallel_env(scenario("zones"), reward="deadlines"), 1, scrambled)
    slots = simulate(scenario("zones"), as_policy(scrambled), seed=1).slots
    assert rewards[:, 3] == pytest.approx(slots["deadline_met"][1:])
    assert [info["deadline_met"] for info in infos] == pytest.approx(slots["deadline_met"].tolist())


@pytest.mark.parametrize(
    ("price", "column"), [("distance_price", "distance"), ("switch_price", "switches")]
)
def test_the_prices_add_up_to_the_runs_own_metrics(price, column):
    env = parallel_env("s1-2d", reward=lambda outcome: 0, **{price: 2})
    paid = -play(env, 4, scrambled)[1].sum(axis=1)
    assert paid == pytest.approx(
        2 * simulate("s1-2d", as_policy(scrambled), seed=4).slots[column][1:]
    )
    assert paid.min() > 0
