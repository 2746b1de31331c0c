"""A cloudlet as a policy written in plain Python sees it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flocklet.world.grid import Cell
from flocklet.world.rules import Rules


@dataclass(frozen=True)
class Cloudlet:
    """One UAV. Radius and step are in cells."""

    id: int
    cell: Cell
    capacity: int
    radius: float
    max_step: float
    active: bool
    """False while it has landed."""
    note: Any = None
    """What it added to its message, if it is a neighbour that did."""


def describe_cloudlet(record: tuple[Any, ...], note: Any = None) -> Cloudlet:
    """Name the fields of a record, given as a tuple."""
    number, x, y, z, capacity, active, radius, max_step, _ = record
    return Cloudlet(number, (x, y, z), capacity, radius, max_step, active, note)


def is_allowed(cells: ArrayLike, rules: Rules) -> Any:
    """Tell whether a cell, or each of (n, 3) cells, is on the grid and open."""
    given, grid = np.rint(np.asarray(cells, np.float64)), rules.grid
    if given.shape[-1:] != (3,) or not np.isfinite(given).all():
        raise TypeError(f"a cell is three finite numbers (x, y, z), not {cells!r:.80}")
    nearest = given.clip(grid.low, grid.high).astype(np.int64)
    allowed = (nearest == given).all(axis=-1)
    if rules.airspace is not None:
        allowed &= rules.airspace.allows(nearest)
    return allowed if allowed.ndim else bool(allowed)
