"""The replay's frames, converted to the JSON data that replay.js plays."""

from typing import Any

import numpy as np
import pandas as pd

from flocklet.analysis.comparison import printable
from flocklet.analysis.replay_frames import PolicyFrames, ReplayFrames

_REFERENCES = ("hover", "random", "omcp")
_STEPS_PER_CELL = 20
"""Devices are placed to a twentieth of a cell, as whole numbers keep the page small."""


def replay_data(name: str, frames: ReplayFrames) -> dict[str, Any]:
    """Return one case, in cells from the box's least corner. Each table is a list of frames."""
    crowd = next(iter(frames.by_policy.values())).devices
    steps = ((crowd[["x", "y", "z"]] - frames.low) * _STEPS_PER_CELL).round().astype(int)
    return {
        "name": name,
        "slots": frames.slots,
        "slotSeconds": frames.slot_seconds,
        "cellMetres": frames.cell_metres,
        "stepsACell": _STEPS_PER_CELL,
        "size": (frames.high - frames.low).tolist(),
        "flat": frames.flat,
        "zones": [[(r - frames.low[:2]).round(2).tolist() for r in zone] for zone in frames.zones],
        "depots": (frames.depots - frames.low[:2]).tolist(),
        "devices": _frames(steps, crowd["slot"], frames.slots),
        "opening": _most_telling(frames),
        "policies": [_policy(name, shown, frames) for name, shown in frames.by_policy.items()],
    }


def _most_telling(frames: ReplayFrames) -> list[int]:
    """Choose the best and the worst of the policies that steer without knowing the future."""
    served = {name: shown.slots["served"].sum() for name, shown in frames.by_policy.items()}
    ranked = sorted(served, key=served.__getitem__, reverse=True)
    telling = [name for name in ranked if name not in _REFERENCES]
    telling += [name for name in ranked if name in _REFERENCES][: max(2 - len(telling), 0)]
    return sorted(list(served).index(name) for name in {telling[0], telling[-1]})


def _policy(name: str, shown: PolicyFrames, frames: ReplayFrames) -> dict[str, Any]:
    fleet = shown.cloudlets
    cells = np.floor(fleet[["x", "y", "z"]] - frames.low).astype(int)
    cells = cells.assign(id=fleet["cloudlet"], active=fleet["active"].astype(int))
    if "charge" in fleet:
        cells["charge"] = (100 * fleet["charge"]).round().astype(int)
    ranges = fleet.groupby("cloudlet")[["radius", "radio_range"]].first()
    return {
        "name": printable(name),
        "present": shown.slots["present"].tolist(),
        "served": shown.slots["served"].tolist(),
        "ranges": dict(zip(map(str, ranges.index), ranges.to_numpy().tolist(), strict=True)),
        "cloudlets": _frames(cells, fleet["slot"], frames.slots),
        "service": _frames(shown.devices[["cloudlet"]], shown.devices["slot"], frames.slots),
    }


def _frames(table: pd.DataFrame, slot: pd.Series, slots: list[int]) -> list[dict[str, list[int]]]:
    cuts = slot.to_numpy().searchsorted(slots[1:])
    pieces = {name: np.split(column.to_numpy(), cuts) for name, column in table.items()}
    return [{name: pieces[name][frame].tolist() for name in pieces} for frame in range(len(slots))]
