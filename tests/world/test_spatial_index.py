import numpy as np
import pytest

from flocklet.world.spatial_index import build_index, within
from tests.reference.bridge import cloudlet_records, device_records
from tests.reference.rules import Cloudlet, Device, near


@pytest.mark.parametrize("span", [(1, 1, 1), (9, 9, 1), (6, 6, 6), (900, 2, 1), (10**6, 10**6, 3)])
@pytest.mark.parametrize("corner", [0, -(2**30), 2**30 - 2 * 10**6])
@pytest.mark.parametrize("count", [0, 1, 7, 150])
def test_a_query_finds_what_brute_force_finds(span, corner, count):
    rng, span = np.random.default_rng(count), np.array(span)
    inside = (corner + rng.integers(0, span, (count, 3))).tolist()
    around = (corner + rng.integers(-span // 2 - 3, 3 * span // 2 + 3, (30, 3))).tolist()
    devices = [Device(number, tuple(cell), 1) for number, cell in enumerate(inside)]
    centres = [Cloudlet(0, tuple(cell)) for cell in around + inside[:10]]
    reach = rng.choice([0, 0.5, 1, 1.5, 3, 5, span.max() / 3, 3 * span.max()], len(centres))
    index = build_index(device_records(devices))
    found = within(index, cloudlet_records(centres), np.arange(len(centres)), reach)
    for number, centre in enumerate(centres):
        expected = [d.id for d in devices if near(d.cell, centre.cell, reach[number])]
        assert sorted(index.items["id"][found.row(number)].tolist()) == expected
