"""Choosing the slots, the area and the devices that a replay has room for."""

from collections.abc import Iterator

import numpy as np

from flocklet.analysis.replay_frames import PolicyFrames, ReplayFrames
from flocklet.analysis.report.case_runs import CaseRuns
from flocklet.analysis.report.sampling import (
    MAX_ROWS_READ,
    every_nth,
    join,
    percent,
    sample,
    select,
)
from flocklet.analysis.report.source import Columns, StoredRun
from flocklet.runtime.arrays import Floats, Ints

_MAX_FRAMES, _FRAMES_IN_ALL = 100, 240
_MAX_DEVICES, _DEVICE_ROWS_IN_ALL = 4_000, 150_000
_WHOLE_FLEET, _FLEET_IN_WINDOW, _MAX_CLOUDLETS = 200, 80, 400
_CELL = ["cx", "cy", "cz"]


def select_frames(case: CaseRuns, cases: int) -> tuple[ReplayFrames, list[str]]:
    """Return the first seed's frames and what they leave out. The `cases` share the space."""
    grid, fleet = case.first.description["grid"], case.settings["fleet"]["count"]
    affordable = MAX_ROWS_READ // max(int(case.present.max()), fleet)
    slots = every_nth(case.slots, min(_MAX_FRAMES, _FRAMES_IN_ALL // cases, affordable))
    low, high = np.array(grid["low"], float), np.array(grid["high"], float) + 1
    omissions = []
    if len(slots) < case.slots:
        omissions.append(f"{len(slots)} of the {case.slots:,} slots")
    if fleet > _WHOLE_FLEET:
        low, high = _window(case.first, low, high)
        width, depth, _ = (high - low) * grid["cell"]
        omissions.append(f"{width:,.0f} m × {depth:,.0f} m in the middle of the fleet")

    device_rows = min(_MAX_DEVICES * len(slots), _DEVICE_ROWS_IN_ALL // cases)
    by_policy, shares = {}, {"devices": 1.0, "cloudlets": 1.0}
    for policy, (run, *_) in case.runs.items():
        devices, shares["devices"] = sample(_devices(run, slots, low, high), "device", device_rows)
        parts = _cloudlets(run, slots, low, high)
        cloudlets, share = sample(parts, "cloudlet", _MAX_CLOUDLETS * len(slots))
        shares["cloudlets"] = min(shares["cloudlets"], share)
        counts = join(run.parts("slots", ["slot", "present", "served"], slots)).set_index("slot")
        by_policy[policy] = PolicyFrames(devices, cloudlets, counts)
    omissions += [f"a sample of {percent(s)} of the {what}" for what, s in shares.items() if s < 1]
    seconds = case.settings["trace"]["slot_seconds"]
    ground = _zones(case.first, low, high), _depots(case.first, low, high)
    seed, cell = case.seeds[0], grid["cell"]
    return ReplayFrames(
        seed, slots.tolist(), seconds, cell, low, high, by_policy, *ground
    ), omissions


def _zones(run: StoredRun, low: Floats, high: Floats) -> list[list[Floats]]:
    if not (zones := run.description.get("no_fly")):
        return []
    import shapely

    grid, box = run.description["grid"], shapely.box(*low[:2], *high[:2])
    rings = [[np.subtract(ring, grid["origin"][:2]) / grid["cell"] for ring in z] for z in zones]
    shapes = shapely.make_valid([shapely.Polygon(outline, holes) for outline, *holes in rings])
    parts = shapely.get_parts(shapely.simplify(shapely.intersection(shapes, box), 0.02))
    parts = parts[shapely.area(parts) > 0]
    # Normalised, a hole runs against its outline, which is how both drawings leave it unfilled.
    return [
        [np.array(ring.coords) for ring in shapely.get_rings(p)] for p in shapely.normalize(parts)
    ]


def _depots(run: StoredRun, low: Floats, high: Floats) -> Floats:
    centres = np.reshape(run.description.get("depots", []), (-1, 2)) + 0.5
    return np.asarray(centres[((low[:2] < centres) & (centres < high[:2])).all(axis=1)])


def _window(run: StoredRun, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the corners of a square in the fleet's middle, small enough to draw clearly."""
    cells = join(run.parts("cloudlets", _CELL[:2], np.array([0]))).to_numpy(float)
    middle = cells[np.abs(cells - np.median(cells, axis=0)).max(axis=1).argmin()]
    reach = np.sort(np.abs(cells - middle).max(axis=1))[_FLEET_IN_WINDOW]
    return np.maximum(low, [*middle - reach, -np.inf]), np.minimum(
        high, [*middle + reach + 1, np.inf]
    )


def _devices(run: StoredRun, slots: Ints, low: Floats, high: Floats) -> Iterator[Columns]:
    grid = run.description["grid"]
    for part in run.parts("devices", ["slot", "device", *"xyz", "cloudlet"], slots):
        for axis, origin in zip("xyz", grid["origin"], strict=True):
            part[axis] = (part[axis] - origin) / grid["cell"]
        yield _inside(part, low, high, 0)


def _cloudlets(run: StoredRun, slots: Ints, low: Floats, high: Floats) -> Iterator[Columns]:
    columns = ["slot", "cloudlet", *_CELL, "radius", "radio_range", "active"]
    columns += ["charge_joules"] * ("depots" in run.description)
    for part in run.parts("cloudlets", columns, slots):
        if "charge_joules" in part:
            full = run.description["settings"]["fleet"]["battery_joules"]
            part["charge"] = part.pop("charge_joules") / full
        for axis in "xyz":
            part[axis] = part.pop(f"c{axis}") + 0.5
        yield _inside(part, low, high, part["radius"])


def _inside(part: Columns, low: Floats, high: Floats, margin: Floats | float) -> Columns:
    x, y = part["x"], part["y"]
    beyond = np.maximum.reduce([low[0] - x, x - high[0], low[1] - y, y - high[1]])
    return select(part, beyond <= margin)
