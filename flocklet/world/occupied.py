"""The cells that hold devices."""

import numpy as np

from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.records import Records, distance2
from flocklet.world.spatial_index import bucket_width, build_index


def occupied_cells(devices: Records) -> tuple[Records, Ints]:
    """Return a device from each occupied cell, ascending in x, y and z, and each cell's demand."""
    index = build_index(devices)
    cells = index.items
    if bucket_width(index) > 1 or (cells["z"] != cells["z"][:1]).any():
        cells = cells.take(np.lexsort((cells["z"], cells["y"], cells["x"])))
    return _merge(cells)


@kernel
def _merge(devices: Records) -> tuple[Records, Ints]:
    cells, demand = np.empty_like(devices), np.zeros(len(devices), np.int64)
    count = 0
    for row in range(len(devices)):
        if count == 0 or distance2(devices[row], cells[count - 1]) != 0:
            cells[count] = devices[row]
            count += 1
        demand[count - 1] += devices[row].demand
    return cells[:count], demand[:count]
