"""Slots, a grid and a fleet for a trace that comes with no scenario.

The proportions are those of the dissertation's scenario 3: about 20 cells across, 19 devices for
each cloudlet, and capacity for 1.4 times the demand.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flocklet.files import limits
from flocklet.mobility.crowds import load_crowd, recording_for
from flocklet.mobility.filters import filtered
from flocklet.mobility.settings import TraceSettings
from flocklet.mobility.trace import Trace
from flocklet.mobility.window import pick_window
from flocklet.scenarios.fit_warnings import fit_warnings
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.world.crowd import Crowd
from flocklet.world.grid import Grid, extent, span_grid

_DEVICES_A_CLOUDLET = 19
_CELLS_A_CLOUDLET = 25
_HEADROOM = 1.4
_SAMPLING_KEYS = {"start", "slot_seconds", "slots", "terrain"}


@dataclass(frozen=True)
class Fit:
    """The values `picked` for dotted keys that were not set, and what a run on them would see."""

    picked: dict[str, Any]
    window: TraceSettings
    crowd: Crowd
    grid: Grid
    warnings: tuple[str, ...]


def fit_to_trace(keys: ScenarioSettings, trace: Trace | None) -> Fit:
    """Pick the keys that matter and were not set, leaving out wild fixes and distant devices."""
    window, kept, filters = keys.trace, None, {}
    if window.generator is None or trace is not None:
        recording = recording_for(window, trace)
        filters = {key: value for key, (value, _) in recording.outliers.items()}
        kept = Trace("", filtered(recording, filters.get("max_speed"), filters.get("area")))
        sampling = window.model_dump(include=_SAMPLING_KEYS, exclude_unset=True)
        window = pick_window(TraceSettings(**sampling), kept)
    crowd = load_crowd(window, 0, kept)
    fleet, grid = keys.fleet, keys.grid
    busiest = max(len(frame.ids) for frame in crowd)
    count = fleet.count
    if "count" not in fleet.model_fields_set:
        count = max(math.ceil(busiest / _DEVICES_A_CLOUDLET), min(busiest, 4))
    if "cell" not in grid.model_fields_set:
        grid = grid.model_copy(update={"cell": _cell(crowd, count)})
    cells = span_grid(crowd, grid, limits.GRID_CELLS_PER_AXIS, {})
    if "count" not in fleet.model_fields_set:
        count = min(count, cells.size)
    fitted = {
        **{f"trace.{key}": value for key, value in filters.items()},
        "trace.start": window.start,
        "trace.slot_seconds": window.slot_seconds,
        "trace.slots": window.slots,
        "grid.cell": grid.cell,
        "fleet.count": count,
        "fleet.capacity": _capacity(crowd, keys.demand.range, count),
        "fleet.radius": fleet.radius[0],
        "fleet.max_step": list(fleet.max_step),
    }
    picked = {
        key: value
        for key, value in fitted.items()
        if key.split(".")[1] not in getattr(keys, key.split(".")[0]).model_fields_set
    }
    warnings = fit_warnings(crowd, cells, can_crop=bool(kept and kept._recording.places))
    return Fit(picked, window, crowd, cells, warnings)


def _cell(crowd: Crowd, count: int) -> float:
    """Choose a round cell size at which the fleet can cover most of the area, but not all."""
    least, greatest = extent(crowd)
    narrow, wide = sorted((greatest - least)[:2].tolist())
    if wide == 0:
        return 1.0
    # A road or a corridor has next to no area, and is covered lengthwise, seven cells a cloudlet.
    size = max(math.sqrt(narrow * wide / (count * _CELLS_A_CLOUDLET * 1.5)), wide / (count * 9))
    power = math.floor(math.log10(size))
    choices = [float(f"{digits}e{power}") for digits in (1, 1.5, 2, 3, 4, 5, 7.5, 10)]
    return min(choices, key=lambda choice: abs(math.log(choice / size)))


def _capacity(crowd: Crowd, demand: tuple[int, int], count: int) -> list[int]:
    """Choose capacities that hold the busiest slot's demand, and any one device's."""
    peak, largest = 0.0, 1
    for frame in crowd:
        if frame.demand is None:
            peak, largest = max(peak, len(frame.ids) * float(np.mean(demand))), max(demand[1], 1)
        else:
            peak = max(peak, int(frame.demand.sum()))
            largest = max(largest, int(frame.demand.max(initial=0)))
    middle = _HEADROOM * peak / count
    return [min(max(round(middle * share), largest), 10**9) for share in (0.9, 1.1)]
