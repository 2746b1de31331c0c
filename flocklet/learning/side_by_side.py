"""Several worlds as one, so that a single stepper plays them all in each call of a kernel.

They lie in a row along x, too far apart for any cloudlet to sense, hear or reach the next.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from flocklet.learning.ground import NO_ZONES, Ground
from flocklet.models.latency.model import Latency
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import kernel
from flocklet.simulation.world import World
from flocklet.world.airspace import Airspace
from flocklet.world.crowd import Crowd
from flocklet.world.devices import devices_in_all
from flocklet.world.grid import Grid, as_cell
from flocklet.world.priority import Priorities
from flocklet.world.records import DEVICE, Records

_NO_POSITIONS = np.empty((0, 3))


class Prepared:
    """A world with its start, and with every slot's devices made in advance."""

    def __init__(self, world: World, cells: Ints, crowd: Crowd) -> None:
        """`crowd` is the world's, in a form that holds no frames of its own."""
        frames, has_tasks = list(world.crowd), Latency.is_on(world.rules.keys)
        # The frames take more memory than the devices, and only latency needs them again.
        self.world, self.cells = replace(world, crowd=crowd), cells
        self.positions = [frame.positions for frame in frames] if has_tasks else []
        devices, ends = devices_in_all(frames, world.rules)
        self.sizes = np.diff(ends, prepend=0)
        self.ids = 1 + int(devices["id"].max())
        # numpy joins plain arrays many times faster than records.
        rows = devices.view(np.int32).reshape(len(devices), -1)
        self.devices = [rows[first:end] for first, end in pairwise([0, *ends.tolist()])]


@dataclass(frozen=True)
class SideBySide(World):
    """Cloudlets and devices are numbered world by world."""

    parts: Sequence[Prepared] = ()
    shifts: Ints = None  # type: ignore[assignment]
    """(worlds, 4) what is added to each world's device numbers and to its cells."""

    def devices(self) -> Iterator[tuple[Floats, Records]]:
        """Yield all worlds' devices for each slot, with positions only if latency needs them."""
        sizes = np.array([part.sizes for part in self.parts]).T.copy()
        origins = np.array([part.world.rules.grid.origin for part in self.parts])
        metres = self.shifts[:, 1:] * self.rules.grid.cell - origins
        for slot, counts in enumerate(sizes):
            devices = np.concatenate([part.devices[slot] for part in self.parts], None).view(DEVICE)
            _shift(devices, counts, self.shifts)
            positions = _NO_POSITIONS
            if self.parts[0].positions:
                positions = np.concatenate([part.positions[slot] for part in self.parts])
                positions += metres.repeat(counts, axis=0)
            yield positions, devices


def side_by_side(parts: Sequence[Prepared]) -> tuple[SideBySide, Ints, Ground]:
    """Return the joined world, its fleet's first cells, and its ground."""
    worlds, first = [part.world for part in parts], parts[0].world
    corners = np.array([[world.rules.grid.low, world.rules.grid.high] for world in worlds])
    fleet = np.concatenate([world.fleet for world in worlds])
    fleet["id"] = np.arange(len(fleet))
    gap = 2 * max(fleet[name].max() for name in ("radius", "max_step", "radio_range"))
    widths = corners[:, 1, 0] - corners[:, 0, 0] + 1 + math.ceil(gap)
    shifts = np.column_stack([_before([part.ids for part in parts]), -corners[:, 0]])
    shifts[:, 1] += _before(widths)
    corners += shifts[:, None, 1:]

    grid = Grid(
        (0.0, 0.0, 0.0), first.rules.grid.cell, (0, 0, 0), as_cell(corners[:, 1].max(axis=0))
    )
    rules = replace(
        first.rules,
        grid=grid,
        airspace=first.rules.airspace and _airspace(worlds, corners, grid),
        priorities=first.rules.priorities and _priorities(parts, shifts[:, 0]),
        seeds=tuple(world.rules.seed for world in worlds),
    )
    cells = np.concatenate([part.cells + by for part, by in zip(parts, shifts[:, 1:], strict=True)])
    joined = SideBySide(
        first.case, rules, first.crowd, fleet, first.models, parts=parts, shifts=shifts
    )
    return joined, cells, Ground(corners, len(first.fleet), rules.airspace or NO_ZONES)


def _before(sizes: Sequence[int] | Ints) -> Ints:
    return np.asarray(np.cumsum(sizes) - sizes)


def _airspace(worlds: Sequence[World], corners: Ints, grid: Grid) -> Airspace:
    region = np.zeros(grid.shape[:2], np.int32)
    for world, (low, high) in zip(worlds, corners, strict=True):
        assert world.rules.airspace is not None
        region[low[0] : high[0] + 1, : high[1] + 1] = world.rules.airspace.region
    return Airspace(region, 0, 0)


def _priorities(parts: Sequence[Prepared], first_ids: Ints) -> Priorities:
    def listed(slot: int) -> Iterator[Ints]:
        for part, first in zip(parts, first_ids, strict=True):
            assert part.world.rules.priorities is not None
            ids = part.devices[slot].view(DEVICE)["id"][:, 0]
            yield ids[part.world.rules.priorities.of(slot, ids)] + first

    slots = range(len(parts[0].devices))
    return Priorities(0, listed=tuple(np.concatenate(list(listed(slot))) for slot in slots))


@kernel
def _shift(devices: Records, counts: Ints, shifts: Ints) -> None:
    first = 0
    for world in range(len(counts)):
        number, x, y, z = shifts[world, 0], shifts[world, 1], shifts[world, 2], shifts[world, 3]
        for device in devices[first : first + counts[world]]:
            device.id, device.x = device.id + number, device.x + x
            device.y, device.z = device.y + y, device.z + z
        first += counts[world]
