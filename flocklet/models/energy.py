"""Propulsion energy of a rotary-wing UAV.

The model and its constants are those of Zeng, Xu and Zhang, "Energy Minimization for Wireless
Communication With Rotary-Wing UAV" (2019). It describes level flight, so a climb or a descent is
charged as level flight of the same length. With a weight, a climb also costs the work of lifting.
"""

from typing import Any

import numpy as np

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.records import Records
from flocklet.world.settings import FleetSettings
from flocklet.world.slot import Metrics, Slot, SlotModel, SlotsTable

_BLADE_PROFILE_WATTS = 79.86
_INDUCED_WATTS = 88.63
_TIP_SPEED = 120.0  # m/s
_INDUCED_SPEED = 4.03  # m/s, in hover
_FUSELAGE_DRAG_RATIO = 0.6
_AIR_DENSITY = 1.225  # kg/m³
_ROTOR_SOLIDITY = 0.05
_DISC_AREA = 0.503  # m²


@inline_kernel
def power_watts(speed: Any) -> Any:
    """Return the power needed at a speed in m/s."""
    squared = speed * speed
    blade = _BLADE_PROFILE_WATTS * (1 + 3 * squared / _TIP_SPEED**2)
    ratio = squared / (2 * _INDUCED_SPEED**2)
    # The paper's √(1 + ratio²) − ratio, in a form that does not cancel at speed.
    induced = _INDUCED_WATTS / np.sqrt(np.sqrt(1 + ratio * ratio) + ratio)
    drag = 0.5 * _FUSELAGE_DRAG_RATIO * _AIR_DENSITY * _ROTOR_SOLIDITY * _DISC_AREA
    return blade + induced + drag * squared * speed


class Batteries(SlotModel):
    """The charge that each cloudlet has left. With no capacity given, it never runs out."""

    def __init__(
        self, settings: FleetSettings, count: int, cell: float, slot_seconds: float
    ) -> None:
        self.full = settings.battery_joules or np.inf
        self.left = np.full(count, self.full)
        self.slot_seconds = slot_seconds
        self._units = cell, slot_seconds, (settings.weight_newtons or 0.0) * cell
        self._layers = np.zeros(count, np.int64)

    def grounded(self, slot: int) -> Bools | None:
        """Return the cloudlets whose battery is empty."""
        return self.left <= 0 if self.full < np.inf else None

    def update(self, slot: Slot) -> Metrics:
        """Charge each cloudlet that flew for a slot at even speed. Slot 0 costs nothing."""
        if not slot.number:
            self._layers[:] = slot.cloudlets["z"]
            return {"energy_joules": 0.0}
        squares = slot.squared_distance
        used = _drain(slot.cloudlets, squares, *self._units, self._layers, self.left)
        return {"energy_joules": float(used.sum())}

    def summary(self, table: SlotsTable) -> Metrics:
        """Add up the slots."""
        return {"energy_joules": sum(table["energy_joules"])}

    def joules(self, squared_distance: float, layers_climbed: float = 0.0) -> float:
        """Return what a slot in the air takes, with a move of this size in cells."""
        return _joules(float(squared_distance), float(layers_climbed), *self._units)


@kernel
def _joules(square: float, climb: float, cell: float, seconds: float, lift: float) -> float:
    return _needed(square, climb, cell, seconds, lift)


@inline_kernel
def _needed(square: Any, climb: Any, cell: float, seconds: float, lift: float) -> float:
    return float(power_watts(np.sqrt(square) * cell / seconds) * seconds + lift * climb)


@kernel
def _drain(
    cloudlets: Records,
    squares: Ints,
    cell: float,
    seconds: float,
    lift: float,
    layers: Ints,
    left: Floats,
) -> Floats:
    """Take the slot's energy from what is `left`, and return what each cloudlet used."""
    used = np.empty(len(cloudlets), np.float64)
    for row in range(len(cloudlets)):
        cloudlet = cloudlets[row]
        needed = _needed(
            squares[row],
            (cloudlet.z - layers[row]) * (cloudlet.z > layers[row]),
            cell,
            seconds,
            lift,
        )
        has_flown = cloudlet.active | (squares[row] > 0)  # It may have landed at a depot.
        used[row], layers[row] = min(needed * has_flown, left[row]), cloudlet.z
        left[row] -= used[row]
    return used
