"""The rules on cloudlets: what they are, and where they may go."""

from functools import partial

import numpy as np

from flocklet.analysis.recheck.crowd import jain
from flocklet.analysis.recheck.findings import Log
from flocklet.analysis.recheck.geometry import cell_labels, squared_distances
from flocklet.analysis.recheck.settings import RunSettings
from flocklet.analysis.recheck.slot_reader import CLOUDLETS, Fleet
from flocklet.runtime.arrays import Bools

PROPERTIES = ("capacity", "radius", "max_step", "radio_range")


def check_properties(
    log: Log, slot: int, settings: RunSettings, before: Fleet, fleet: Fleet
) -> None:
    """Check that the fleet is one that the settings can give, and that it does not change."""

    def forbid(broken: Bools, what: str) -> None:
        log.forbid(CLOUDLETS, slot, "fleet", broken, fleet.ids, what)

    for name, (low, high) in settings.properties.items():
        values = getattr(fleet, name)
        drawn = (low <= values) & (values <= high) & ((values - low) % 1 == 0)
        forbid(~drawn, f"the {name} of cloudlet {{}} is not one that the settings give")
    if "radio_range" not in settings.properties:
        forbid(
            fleet.radio_range != fleet.radius, "the radio_range of cloudlet {} is not its radius"
        )
    for name in PROPERTIES:
        changed = getattr(fleet, name) != getattr(before, name)
        forbid(changed, f"the {name} of cloudlet {{}} has changed")
    smaller = np.diff(fleet.capacity, prepend=0) < 0
    forbid(smaller, "cloudlet {} has less capacity than the one before it")


def check_moves(
    log: Log, slot: int, settings: RunSettings, before: Fleet, fleet: Fleet
) -> dict[str, float]:
    """Check the moves from `before`, and return the slot's metrics of movement and load."""
    forbid, ids = partial(log.forbid, CLOUDLETS, slot), fleet.ids
    squares = squared_distances(before.cells, fleet.cells)
    moved, too_long = squares > 0, squares > fleet.max_step**2
    left, held = np.split(cell_labels(np.concatenate([before.cells, fleet.cells])), 2)

    outside = ((fleet.cells < settings.corners[0]) | (fleet.cells > settings.corners[1])).any(
        axis=1
    )
    forbid("grid", outside, ids, "cloudlet {} is off the grid")
    forbid(
        "landed",
        moved & ~(fleet.active | fleet.giving_way) & ~(fleet.at_depot & ~before.at_depot),
        ids,
        "cloudlet {} moved while it was on the ground",
    )
    if settings.has_no_orders(slot):
        forbid("hover", moved & ~fleet.on_trip, ids, "cloudlet {} moved without an order")
    if settings.safe or slot == 0:
        forbid("step", too_long, ids, "cloudlet {} moved further than its step")
        # Only a cloudlet on a trip may be above or below another, and then one is on the ground.
        for group in (fleet.active, ~fleet.on_trip):
            sharing = group & (np.bincount(held, group)[held] > 1)
            forbid("distinct cells", sharing, ids, "cloudlet {} shares its cell")
    is_bound = (settings.safe and settings.kind == "distributed") & ~fleet.on_trip
    entered = moved & np.isin(held, left[~before.at_depot])
    what = "cloudlet {} entered a cell that was held when the slot began"
    forbid("empty cell", entered & is_bound, ids, what)

    active = int(fleet.active.sum())
    return {
        "distance": float(np.sqrt(squares).sum()),
        "overspeed_moves": int(too_long.sum()),
        "active": active,
        "collisions": active - len(np.unique(held[fleet.active])),
        "in_service": float(fleet.in_service.mean()),
        "swaps": int((before.at_depot & ~fleet.at_depot).sum()),
        "load_balance": jain((fleet.load / fleet.capacity)[fleet.active]),
    }
