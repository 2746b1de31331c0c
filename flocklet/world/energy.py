"""Propulsion energy of a rotary-wing UAV.

The model and its constants are those of Zeng, Xu and Zhang, "Energy Minimization for Wireless
Communication With Rotary-Wing UAV" (2019). It describes level flight, so a climb or a descent is
charged as level flight of the same length.
"""

from typing import Any

import numpy as np

from flocklet.arrays import Bools, Floats, Ints
from flocklet.compiled import inline_kernel, kernel
from flocklet.world.records import Records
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

    def __init__(self, count: int, joules: float | None, cell: float, slot_seconds: float) -> None:
        self._left, self._used = np.full(count, joules or np.inf), np.zeros(count)
        self._limited, self._cell, self._slot_seconds = joules is not None, cell, slot_seconds

    def grounded(self, slot: int) -> Bools | None:
        """Return the cloudlets whose battery is empty."""
        return self._left <= 0 if self._limited else None

    def update(self, slot: Slot) -> Metrics:
        """Charge each cloudlet in the air for a slot at even speed. Slot 0 costs nothing."""
        if slot.number:
            units = self._cell, self._slot_seconds
            _drain(slot.cloudlets, slot.squared_distance, *units, self._left, self._used)
        return {"energy_joules": float(np.add.reduce(self._used))}

    def summary(self, table: SlotsTable) -> Metrics:
        """Add up the slots."""
        return {"energy_joules": sum(table["energy_joules"])}


@kernel
def _drain(
    cloudlets: Records, squares: Ints, cell: float, seconds: float, left: Floats, used: Floats
) -> None:
    for row in range(len(cloudlets)):
        needed = power_watts(np.sqrt(squares[row]) * cell / seconds) * seconds
        used[row] = min(needed * cloudlets[row].active, left[row])
        left[row] -= used[row]
