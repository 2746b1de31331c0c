"""The size limits of OMCP."""

import math
from collections.abc import Iterable

from flocklet.runtime.errors import InputError
from flocklet.world.grid import Grid
from flocklet.world.records import Records

_MAX_CELLS = 250_000
_MAX_PLACEMENTS = 5_000_000
"""Slots × cloudlets × cells, each of which is a variable of the program."""
_MAX_PAIRS = 100_000
"""Devices × cloudlets in one slot."""
_MAX_WORK = 4_000_000_000
"""The operations needed to find one path for each cloudlet."""


def check_size(grid: Grid, fleet: Records, present: Iterable[int]) -> None:
    """Raise `InputError` if a run with so many devices `present` in each slot is too large.

    It reads no further into `present` than it must.
    """
    count = len(fleet)
    if grid.size > _MAX_CELLS:
        raise _refusal(f"{grid.size:,} cells", _MAX_CELLS, "a larger grid.cell")
    steps, ranges = (_cells_within(grid, fleet[name].max()) for name in ("max_step", "radius"))
    work = 0
    for slots, devices in enumerate(present, 1):
        work += count * (grid.size * steps + devices * (ranges + count))
        if devices * count > _MAX_PAIRS:
            size = f"{devices:,} devices × {count:,} cloudlets"
            raise _refusal(size, _MAX_PAIRS, "a smaller crowd or fleet.count")
        if slots * count * grid.size > _MAX_PLACEMENTS:
            size = f"{slots:,} slots × {count:,} cloudlets × {grid.size:,} cells"
            raise _refusal(size, _MAX_PLACEMENTS, "fewer trace.slots or a larger grid.cell")
        if work > _MAX_WORK:
            size = f"a path search of {work:,} operations in {slots:,} slots"
            advice = "fewer trace.slots, or a larger grid.cell with radius and max_step to match"
            raise _refusal(size, _MAX_WORK, advice)


def _cells_within(grid: Grid, reach: float) -> int:
    return math.prod(2 * min(int(reach), side - 1) + 1 for side in grid.shape)


def _refusal(size: str, limit: int, advice: str) -> InputError:
    return InputError(
        f"This run is too large for the policy omcp: {size} is over its limit of {limit:,}. "
        f"Use {advice}, or leave omcp out."
    )
