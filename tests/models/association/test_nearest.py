import pytest

from flocklet.models.association.nearest import NO_PRIORITY, associate_within_radius
from flocklet.world.spatial_index import build_index
from tests.reference import rules
from tests.reference.bridge import cloudlet_records, device_records
from tests.reference.rules import Cloudlet, Device
from tests.reference.worlds import random_scene


def associated(devices, cloudlets, before=None, sticky=False):
    crowd, fleet = device_records(devices, before), cloudlet_records(cloudlets)
    chosen, load, _ = associate_within_radius(
        crowd, build_index(crowd), fleet, build_index(fleet), sticky, NO_PRIORITY
    )
    return chosen.tolist(), load.tolist()


def on_a_line(*devices):
    return [Device(number, (x, 0, 0), demand) for number, (x, demand) in enumerate(devices)]


PAIR = [
    Cloudlet(0, (0, 0, 0), capacity=10, radius=3),
    Cloudlet(1, (4, 0, 0), capacity=10, radius=3),
]


@pytest.mark.parametrize(
    ("devices", "expected"),
    [
        pytest.param([(1, 1), (3, 1)], [0, 1], id="closest"),
        pytest.param([(2, 1)], [0], id="a tie goes to the lower index"),
        pytest.param([(7, 1), (8, 1)], [1, -1], id="the edge is in range"),
        pytest.param([(1, 10), (1, 1)], [0, 1], id="an exact fit, then the next closest"),
        pytest.param([(1, 6), (0, 6), (0, 4)], [0, -1, 0], id="index order, not distance"),
        pytest.param([(0, 10), (0, 0)], [0, 0], id="no demand needs no room"),
        pytest.param([], [], id="nobody"),
    ],
)
def test_nearest_on_hand_worked_cases(devices, expected):
    assert associated(on_a_line(*devices), PAIR)[0] == expected


def test_sticky_devices_keep_their_cloudlet_before_any_other_chooses():
    devices, before = on_a_line((0, 6), (3, 6), (4, 1)), {1: 0, 2: 0}
    assert associated(devices, PAIR, before, sticky=True) == ([-1, 0, 1], [6, 1])
    assert associated(devices, PAIR, before, sticky=False) == ([0, 1, 1], [6, 7])


@pytest.mark.parametrize("high", [(7, 7, 0), (4, 4, 3), (60, 1, 0), (30, 30, 0)])
@pytest.mark.parametrize("sticky", [False, True])
def test_random_scenes_agree_with_the_reference(high, sticky):
    for seed in range(30):
        cloudlets, devices = random_scene(seed, high, 1 + seed, 4 * seed)
        before = rules.associate(devices, random_scene(seed + 1, high, 1 + seed)[0])
        expected = rules.associate(devices, cloudlets, before if sticky else None)
        assert associated(devices, cloudlets, before, sticky)[0] == list(expected.values())
