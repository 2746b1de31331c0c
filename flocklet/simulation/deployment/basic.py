"""The dissertation's two starts, which need no solver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flocklet.coordinator.centre_of_gravity import centres_of_gravity
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.free_cells import make_distinct
from flocklet.world.occupied import occupied_cells
from flocklet.world.randomness import Purpose, key, uniforms
from flocklet.world.records import Records, cells_of
from flocklet.world.rules import Rules
from flocklet.world.spatial_index import Index, build_index, collect


@dataclass(frozen=True)
class Deployment:
    """The fleet's first cells."""

    cells: Ints
    """(cloudlets, 3) distinct cells of the grid, in the order of the cloudlets' numbers."""
    notes: tuple[str, ...] = ()
    """What was done, in sentences. They are stored with the run and shown to the user."""


Start = Callable[[Records, Records, Rules], Deployment]
"""From slot 0's devices (there may be none), the unplaced fleet and the rules to a deployment.

It is pickled for workers that share no disk, so it holds whatever it read from a file.
"""


def centre_of_gravity(devices: Records, fleet: Records, rules: Rules) -> Deployment:
    """Start as PMCP does, with the largest cloudlet at the centre with the most demand."""
    grid = rules.grid
    if len(devices):
        return Deployment(centres_of_gravity(devices, len(fleet), grid))
    middle = np.tile(np.add(grid.low, grid.high) // 2, (len(fleet), 1))
    note = "Slot 0 has no devices, so the fleet starts around the middle of the grid."
    return Deployment(make_distinct(middle, grid), (note,))


def spread(devices: Records, fleet: Records, rules: Rules) -> Deployment:
    """Start as DMCP does: in random order, each on a random device out of the others' range.

    Failing that a cloudlet takes any free cell with a device, and then any free cell.
    """
    grid, cell_key = rules.grid, key(rules.seed, Purpose.DEPLOYMENT_CELL)
    turns = _shuffled(key(rules.seed, Purpose.DEPLOYMENT_ORDER), np.arange(len(fleet)))
    index = build_index(occupied_cells(devices)[0])
    numbers = grid.numbers(cells_of(index.items))
    radii = fleet["radius"][turns]
    chosen = numbers[_out_of_range_first(index, _shuffled(cell_key, numbers), radii)]
    if (missing := len(fleet) - len(chosen)) > 0:
        drawn = np.random.default_rng(cell_key).choice(grid.size, len(fleet), replace=False)
        chosen = np.concatenate([chosen, drawn[~np.isin(drawn, chosen)][:missing]])
    cells = np.empty((len(fleet), 3), np.int64)
    cells[turns] = grid.cells_numbered(chosen)
    return Deployment(cells)


def _shuffled(key: int, entities: Ints) -> Ints:
    """Return the rows of `entities` in an order that depends on each one's own draw."""
    return np.argsort(uniforms(key, entities))


@kernel
def _out_of_range_first(spots: Index, shuffled: Ints, radii: Floats) -> Ints:
    """Return the spot of each cloudlet in turn, for as many as there are spots."""
    chosen = np.empty(min(len(radii), len(shuffled)), np.int64)
    covered: Bools = np.zeros(len(shuffled), np.bool_)
    taken: Bools = np.zeros(len(shuffled), np.bool_)
    found = np.empty(len(shuffled) + 1, np.uint32)
    turn = 0
    for may_be_covered in (False, True):
        for spot in shuffled:
            if turn < len(chosen) and not taken[spot] and (may_be_covered or not covered[spot]):
                for hit in range(collect(spots, spots.items[spot], radii[turn], found, 0)):
                    covered[found[hit]] = True
                chosen[turn], taken[spot] = spot, True
                turn += 1
    return chosen
