import numpy as np
import pytest

from flocklet.world.settings import RadioSettings
from tests.reference.bridge import simulated
from tests.reference.worlds import street


@pytest.mark.parametrize(
    ("radio", "chance"),
    [
        ({}, 1),
        ({"delay_ms": 100}, 1),
        ({"delay_ms": 100.5}, 0),
        ({"delay_ms": 0, "timeout_ms": 0}, 1),
        ({"delay_ms": [1, 200]}, 0.5),
        ({"delay_ms": [1, 4], "timeout_ms": 1.9}, 0.25),
        ({"delay_ms": [150, 200]}, 0),
        ({"delay_ms": [1, 200], "loss": 0.2}, 0.4),
    ],
)
def test_a_message_arrives_if_it_is_not_lost_and_not_later_than_the_timeout(radio, chance):
    assert RadioSettings(**radio).arrival_chance == pytest.approx(chance)


def listened(slots, count, start=None, **radio):
    """Return (slots − 1, receivers, senders) flags of the reports that arrived, and the metrics."""
    heard = np.zeros((slots - 1, count, count), bool)

    def listen(view):
        heard[view.slot - 1, view.id, [neighbour.id for neighbour in view.neighbours]] = True
        return view.cell

    world = street([[(0, 1)]] * slots, **{"fleet.count": count, "radio": radio})
    return heard, simulated(world, listen, start)[2].metrics


@pytest.mark.parametrize(
    ("radio", "share"), [({"loss": 0.3}, 0.7), ({"loss": 0.2, "delay_ms": [1, 200]}, 0.4)]
)
def test_each_link_direction_and_slot_has_its_own_luck(radio, share):
    heard, metrics = listened(21, 20, range=20, **radio)
    links = ~np.eye(20, dtype=bool)
    assert heard[:, links].mean() == pytest.approx(share, abs=0.02)
    for both in (heard & heard.transpose(0, 2, 1), heard[1:] & heard[:-1]):
        assert both[:, links].mean() == pytest.approx(share**2, abs=0.03)
    assert metrics["messages"] == 2 * 20 * links.sum()


def test_a_message_goes_one_hop_and_as_far_as_the_sum_of_the_ranges():
    heard, metrics = listened(2, 4, [(x, 0, 0) for x in (0, 5, 10, 16)], range=2.5)
    assert np.argwhere(heard[0]).tolist() == [[0, 1], [1, 0], [1, 2], [2, 1]]
    assert metrics["connectivity"] == 3 / 4
    assert metrics["message_bytes"] == 4 * (28 + 24) + 24
