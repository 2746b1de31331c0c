from itertools import repeat

import numpy as np
import pytest

from flocklet.coordinator.omcp.size import check_size
from flocklet.runtime.errors import InputError
from flocklet.world.grid import Grid
from flocklet.world.records import CLOUDLET


@pytest.mark.parametrize(
    ("side", "count", "reach", "devices", "advice"),
    [
        (1000, 1, 3, 10, "1,000,000 cells .* larger grid.cell"),
        (100, 1000, 3, 20_000, "20,000 devices × 1,000 cloudlets .* fleet.count"),
        (20, 16, 3, 300, "782 slots × 16 cloudlets × 400 cells .* fewer trace.slots"),
        (400, 2, 100, 10, "radius and max_step"),
    ],
)
def test_an_endless_or_vast_run_is_refused_with_advice(side, count, reach, devices, advice):
    grid = Grid((0.0, 0.0, 0.0), 1.0, (1, 1, 0), (side, side, 0))
    fleet = np.array([(0, 0, 0, 0, 9, True, reach, reach, 1)] * count, CLOUDLET)
    with pytest.raises(InputError, match=advice):
        check_size(grid, fleet, repeat(devices))
