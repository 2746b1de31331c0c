"""Signs that a scenario fitted to a bare trace would give meaningless numbers."""

import numpy as np

from flocklet.world.crowd import Crowd
from flocklet.world.grid import Grid

NEARLY_ALL = 0.75
FEWEST_DEVICES = 3
"""Fewer devices share a cell by chance."""
LOOK = "`flocklet trace info FILE --plot OUT.png` shows how the trace is read."


def fit_warnings(crowd: Crowd, grid: Grid, *, can_crop: bool) -> tuple[str, ...]:
    """Say so if there is one slot, nobody moves, or nearly everybody is in one cell."""
    devices, cells, crowded, counted = [], [], 0, 0
    for frame in crowd:
        indices = np.floor((frame.positions - grid.origin) / grid.cell).astype(np.int64)
        devices.append(frame.ids)
        cells.append(grid.numbers(indices))
        if len(frame.ids) >= FEWEST_DEVICES:
            crowded += np.unique(cells[-1], return_counts=True)[1].max()
            counted += len(frame.ids)
    device, cell = np.concatenate(devices), np.concatenate(cells)
    last_cell = np.zeros(device.max() + 1, np.int64)
    last_cell[device] = cell
    warnings = []
    if len(crowd) == 1:
        warnings.append(f"The fit has one slot, which only deploys the fleet. {LOOK}")
    elif (last_cell[device] == cell).all():
        warnings.append(f"Nobody moves to another cell in the fitted slots. {LOOK}")
    if counted and crowded >= NEARLY_ALL * counted:
        fix = "Crop to the crowd with trace.area, or lower" if can_crop else "Lower"
        apart = any(np.ptp(frame.positions, axis=0).any() for frame in crowd if len(frame.ids))
        warnings.append(
            f"Nearly everybody ({crowded / counted:.0%}) is in one cell of {grid.cell:g} m. "
            + (f"{fix} grid.cell." if apart else LOOK)
        )
    return tuple(warnings)
