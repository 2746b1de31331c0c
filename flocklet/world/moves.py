"""Turning a wanted cell into a move that the rules allow."""

import math
from collections.abc import Sequence, Set

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import inner_kernel, kernel
from flocklet.world.airspace import Airspace, are_clear, closest_reachable
from flocklet.world.grid import Cell, Grid, as_cell
from flocklet.world.records import CLOUDLET, Records, cells_of
from flocklet.world.routes import Route
from flocklet.world.rules import Rules


@inner_kernel
def step_along(
    x: float, y: float, z: float, weight: float, max_step: float, safe: bool
) -> tuple[int, int, int]:
    """Return the move to the cell closest to the tip of the force ``(x, y, z) / weight``.

    The force is first cut to `max_step`. If `safe`, only cells within `max_step` count. Of equally
    close cells the shortest move wins, so a tie stays put; then the least change in x, then in y.
    The division is put off so that whole-number forces meet their ties exactly.
    """
    if weight <= 0:
        return 0, 0, 0
    length = math.sqrt(x * x + y * y + z * z)
    scale, divisor = (max_step, length) if length > max_step * weight else (1.0, weight)
    a, b, c = abs(x) * scale, abs(y) * scale, abs(z) * scale
    move = math.ceil(a / divisor - 0.5), math.ceil(b / divisor - 0.5), math.ceil(c / divisor - 0.5)
    if safe and move[0] ** 2 + move[1] ** 2 + move[2] ** 2 > max_step**2:
        move = _closest_within(a, b, c, divisor, max_step)
    return (
        -move[0] if x < 0 else move[0],
        -move[1] if y < 0 else move[1],
        -move[2] if z < 0 else move[2],
    )


@inner_kernel
def _closest_within(a: float, b: float, c: float, divisor: float, max_step: float) -> Cell:
    """Search around the tip ``(a, b, c) / divisor``, which has no negative part.

    Rounding the tip down gives an allowed cell under two cells away, which bounds the search.
    """
    best, least, shortest = (0, 0, 0), 0.0, 0
    for x in range(max(int(a / divisor) - 1, 0), math.ceil(a / divisor) + 1):
        for y in range(max(int(b / divisor) - 1, 0), math.ceil(b / divisor) + 1):
            for z in range(max(int(c / divisor) - 1, 0), math.ceil(c / divisor) + 1):
                length = x * x + y * y + z * z
                cost = length * divisor - 2 * (x * a + y * b + z * c)
                better = cost < least or (cost == least and length < shortest)
                if better and length <= max_step**2:
                    best, least, shortest = (x, y, z), cost, length
    return best


@kernel
def follow_forces(cloudlets: Records, forces: Floats, limited: bool, safe: bool) -> Ints:
    """Return the (n, 3) cells that (n, 4) forces, as x, y, z and weight, pull the cloudlets to."""
    cells = np.empty((len(cloudlets), 3), np.int64)
    for row in range(len(cloudlets)):
        cloudlet = cloudlets[row]
        max_step = cloudlet.max_step if limited else np.inf
        x, y, z = step_along(
            forces[row, 0], forces[row, 1], forces[row, 2], forces[row, 3], max_step, safe
        )
        cells[row, 0], cells[row, 1], cells[row, 2] = cloudlet.x + x, cloudlet.y + y, cloudlet.z + z
    return cells


def tips(cloudlets: Records, forces: Floats) -> Floats:
    """Return the (n, 3) points that such forces pull toward, however far away."""
    return np.asarray(cells_of(cloudlets) + forces[:, :3] / np.maximum(forces[:, 3:], 1))


def toward(cloudlets: Records, targets: Floats | Ints, rules: Rules, limited: bool = True) -> Ints:
    """Return the next cells on the way to (n, 3) targets, around any closed cells."""
    cells = straight_toward(cloudlets, targets, rules.grid, limited)
    if rules.airspace is None:
        return cells
    goals = straight_toward(cloudlets, targets, rules.grid, limited=False)
    if len(rows := np.flatnonzero(is_blocked(rules.airspace, cloudlets, cells, goals))):
        cells[rows] = around_closed_cells(cloudlets.take(rows), goals[rows], rules)
    return cells


def is_blocked(airspace: Airspace, cloudlets: Records, cells: Ints, goals: Ints) -> Bools:
    """Tell which cloudlets have a closed cell between them and their next cell or their goal."""
    here = cells_of(cloudlets)
    return ~(are_clear(airspace, here, cells) & are_clear(airspace, here, goals))


def around_closed_cells(
    cloudlets: Records, goals: Ints, rules: Rules, held: Set[Cell] = frozenset()
) -> Ints:
    """Return a step toward the closest cells to (n, 3) goals that can be reached.

    It leads to no cell that another cloudlet is known to have `held`.
    """
    assert rules.airspace is not None
    here = cells_of(cloudlets)
    goals = closest_reachable(rules.airspace, here, goals)
    cells = straight_toward(cloudlets, goals, rules.grid)
    blocked = is_blocked(rules.airspace, cloudlets, cells, goals)
    for row, max_step in enumerate(cloudlets["max_step"].tolist()):
        start, goal = as_cell(here[row]), as_cell(goals[row])
        if blocked[row] or as_cell(cells[row]) in held:
            steps = Route(rules.airspace, np.array([goal]), start, max_step).steps(start, max_step)
            cells[row] = next((step for step in steps if step == start or step not in held), start)
    return cells


def straight_toward(
    cloudlets: Records, targets: Floats | Ints, grid: Grid, limited: bool = True
) -> Ints:
    """Return the cells on the grid, and within a step if `limited`, closest to (n, 3) targets."""
    forces = np.ones((len(cloudlets), 4))
    forces[:, :3] = np.clip(targets, grid.low, grid.high) - cells_of(cloudlets)
    return follow_forces(cloudlets, forces, limited, limited)


def step_toward(cell: Cell, max_step: float, point: Sequence[float], rules: Rules) -> Cell:
    """Do `toward` for one cloudlet."""
    if rules.airspace is not None:
        record = np.zeros(1, CLOUDLET)
        record["x"], record["y"], record["z"], record["max_step"] = *cell, max_step
        return as_cell(toward(record, np.array([point], np.float64), rules)[0])
    (x, y, z), low, high = cell, rules.grid.low, rules.grid.high
    east, north, up = _step(
        float(min(max(point[0], low[0]), high[0]) - x),
        float(min(max(point[1], low[1]), high[1]) - y),
        float(min(max(point[2], low[2]), high[2]) - z),
        float(max_step),
    )
    return x + east, y + north, z + up


@kernel
def _step(x: float, y: float, z: float, max_step: float) -> Cell:
    return step_along(x, y, z, 1.0, max_step, True)
