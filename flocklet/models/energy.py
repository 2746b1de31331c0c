"""Propulsion energy of a rotary-wing UAV.

The model and its constants are those of Zeng, Xu and Zhang, "Energy Minimization for Wireless
Communication With Rotary-Wing UAV" (2019). It describes level flight, so a climb or a descent is
charged as level flight of the same length. With a weight, a climb also costs the work of lifting.
"""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from flocklet.models.model import Model, Phase, Setup
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel
from flocklet.world.averages import sum_in_order
from flocklet.world.key_types import Positive
from flocklet.world.metric import Measure, Metrics, SlotsTable
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.settings import Table, setting
from flocklet.world.slot import Slot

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


class BatterySettings(Table):
    """The keys in ``[fleet]``."""

    table = "fleet"
    battery_joules: Positive | None = setting(
        None, "a cloudlet lands for good if it runs out", 200_000
    )
    weight_newtons: Annotated[Positive, Field(le=1e6)] | None = setting(
        None, "a climb also costs this × the metres gained", 20
    )


class Batteries(Model):
    """The charge that each cloudlet has left. With no capacity given, it never runs out."""

    tables = (BatterySettings,)
    measures: ClassVar = {
        "energy_joules": Measure("Energy", "J", -1, "Propulsion of the whole fleet, hovering too.")
    }
    plays_side_by_side = True

    def __init__(self, setup: Setup) -> None:
        settings, cell = setup.keys.of(BatterySettings), setup.keys.grid.cell
        self.full = settings.battery_joules or np.inf
        self._units = cell, setup.keys.trace.slot_seconds, (settings.weight_newtons or 0.0) * cell

    def start(self, rules: Rules, fleet: Records, earlier: Sequence[Model]) -> None:
        """Fill the batteries."""
        self.left = np.full(len(fleet), self.full)
        self._layers = np.zeros(len(fleet), np.int64)

    def acts_in(self, phase: Phase) -> bool:
        """A battery that never runs out grounds nobody."""
        return super().acts_in(phase) and (phase != "begin" or self.full < np.inf)

    def begin(self, slot: int, cloudlets: Records, grounded: Bools) -> Bools:
        """Add the cloudlets whose battery is empty."""
        return grounded | (self.left <= 0)

    def measure(self, slot: Slot) -> Metrics:
        """Charge each cloudlet that flew for a slot at even speed. Slot 0 costs nothing."""
        if not slot.number:
            self._layers[:] = slot.cloudlets["z"]
            return {"energy_joules": 0.0}
        squares, used = slot.squared_distance, np.empty(len(self.left))
        _drain(slot.cloudlets, squares, *self._units, self._layers, self.left, used)
        return {"energy_joules": float(np.add.reduce(used))}

    def summary(self, table: SlotsTable) -> Metrics:
        """Add up the slots."""
        return {"energy_joules": sum_in_order(table["energy_joules"])}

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
    used: Floats,
) -> None:
    """Take the slot's energy from what is `left`, and fill in what each cloudlet `used`."""
    for row in range(len(cloudlets)):
        cloudlet = cloudlets[row]
        needed = _needed(
            squares[row],
            (cloudlet.z - layers[row]) * (cloudlet.z > layers[row]),
            cell,
            seconds,
            lift,
        )
        has_flown = cloudlet.active | (squares[row] > 0)  # It may have landed after its move.
        used[row], layers[row] = min(needed * has_flown, left[row]), cloudlet.z
        left[row] -= used[row]
