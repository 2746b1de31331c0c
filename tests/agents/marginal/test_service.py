import numpy as np
import pytest

from flocklet.agents.marginal.neighbours import NEIGHBOUR
from flocklet.agents.marginal.service import estimate, new_flows, served
from flocklet.agents.marginal.service_estimate import new_estimate, prepare_estimate
from flocklet.agents.marginal.window import Window
from flocklet.compiled import kernel

prepare_estimate, estimate, served = map(kernel, (prepare_estimate, estimate, served))

SIDE = 9
WINDOW = Window(0, 0, 0, SIDE, SIDE, 1)
SIZE = (SIDE + 2) ** 2


def market_of(devices, others, capacity):
    """`devices` is (SIDE, SIDE), and `others` has (x, y, radius, capacity), in devices."""
    neighbours = np.zeros(len(others), NEIGHBOUR)
    for name, values in zip(
        ("x", "y", "radius", "capacity"), zip(*others, strict=True), strict=True
    ):
        neighbours[name] = values
    model = new_estimate(SIZE)
    expected = np.pad(devices, 1).astype(np.float32).ravel()
    return model, prepare_estimate(model, WINDOW, expected, neighbours, float(capacity), 1.0)


def flow(devices, cloudlets, rounds):
    """Offer each cell's devices to its closest cloudlets in turn, which accept pro rata."""
    room = [capacity for *_, capacity in cloudlets]
    left = {cell: count for cell, count in np.ndenumerate(devices) if count}
    choices = {}
    for x, y in left:
        gaps = [((x - a) ** 2 + (y - b) ** 2, n) for n, (a, b, _, _) in enumerate(cloudlets)]
        choices[x, y] = [n for gap, n in sorted(gaps) if gap <= cloudlets[n][2] ** 2]
    for turn in range(rounds):
        for number in range(len(cloudlets)):
            asking = [cell for cell in left if choices[cell][turn : turn + 1] == [number]]
            offered = sum(left[cell] for cell in asking)
            taken = min(offered, room[number])
            room[number] -= taken
            for cell in asking if offered else ():
                left[cell] *= 1 - taken / offered
    return devices.sum() - sum(left.values())


def test_the_overflow_of_a_full_neighbour_counts_only_where_it_can_be_reached():
    devices = np.zeros((SIDE, SIDE))
    devices[2, 2] = 10
    model, spots = market_of(devices, [(2, 2, 2, 6)], capacity=3)
    assert served(model, spots, (4, 2, 0), 2.0, new_flows(SIZE)) == pytest.approx(9)
    assert served(model, spots, (5, 2, 0), 2.0, new_flows(SIZE)) == pytest.approx(6)
    flows = new_flows(SIZE)
    flows.batch[:2, :2] = [[4, 5], [2, 2]]
    estimate(model, spots, 2.0, flows)
    assert flows.scores[:2] == pytest.approx([3, 0])


def random_market(seed, capacities):
    rng = np.random.default_rng(seed)
    devices = rng.poisson(0.8, (SIDE, SIDE)).astype(float)
    others = [
        (*rng.integers(-2, SIDE + 2, 2), rng.choice([1.5, 3, 4]), rng.integers(*capacities))
        for _ in range(rng.integers(1, 8))
    ]
    flows = new_flows(SIZE)
    flows.batch[:2] = rng.integers(0, SIDE, flows.batch[:2].shape)
    return devices, others, *market_of(devices, others, capacity=12), flows


@pytest.mark.parametrize("seed", range(20))
def test_service_equals_a_plain_flow(seed):
    devices, others, model, spots, flows = random_market(seed, (1, 20))
    for x, y, z in flows.batch.T.tolist():
        expected = flow(devices, [*others, (x, y, 3, 12)], 3)
        assert served(model, spots, (x, y, z), 3.0, flows) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_where_no_neighbour_is_full_the_estimate_is_what_a_first_round_adds(seed):
    devices, others, model, spots, flows = random_market(seed, (500, 600))
    estimate(model, spots, 3.0, flows)
    for (x, y, _), score in zip(flows.batch.T.tolist(), flows.scores.tolist(), strict=True):
        adds = flow(devices, [*others, (x, y, 3, 12)], 1) - flow(devices, others, 1)
        assert score == pytest.approx(adds, abs=1e-3)
