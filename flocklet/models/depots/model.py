"""Depots in the slot: where they are, who is on a trip, and the columns that show it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from flocklet.models.depots.invariants import check_trips
from flocklet.models.depots.settings import SWAP_SECONDS, DepotSettings
from flocklet.models.depots.trips import State, Trips
from flocklet.models.energy import Batteries, BatterySettings
from flocklet.models.metres import refuse_degrees
from flocklet.models.model import Model, Setup, find
from flocklet.models.zones.model import Zones
from flocklet.runtime.arrays import Bools
from flocklet.runtime.errors import InputError
from flocklet.world.crowd import Crowd
from flocklet.world.free_cells import make_distinct
from flocklet.world.grid import Places
from flocklet.world.metric import SHARE, Measure, Metrics, SlotsTable
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.settings import Keys
from flocklet.world.slot import Flight, Slot, Snapshot

_LONG_WAIT = 20
"""Slots."""


class Depots(Model):
    """Takes a cloudlet from its policy when its charge is low, and hands it back after a swap."""

    tables = (DepotSettings,)
    measures: ClassVar = {
        "in_service": Measure(
            "In service",
            SHARE,
            1,
            "Cloudlet-slots in the air and not on a trip to or from a depot.",
            "in service",
        ),
        "swaps": Measure("Battery swaps", "", 0, "Departures from a depot with a full battery."),
    }
    ignored_by_plans = "trips to depots"
    needs_routes = True
    invariants = staticmethod(check_trips)

    @classmethod
    def is_on(cls, keys: Keys) -> bool:
        """It needs a depot, and a battery that runs out."""
        return bool(keys.of(DepotSettings).depots and keys.of(BatterySettings).battery_joules)

    @classmethod
    def unused_keys(cls, setup: Setup) -> Iterator[str]:
        """Each key needs the one before it."""
        settings = setup.keys.of(DepotSettings)
        if settings.depots and not cls.is_on(setup.keys):
            yield "fleet.depots is not used, as no battery runs out. Set fleet.battery_joules."
        for name in ("swap_seconds", "stagger_swaps"):
            if getattr(settings, name) is not None and not settings.depots:
                yield f"fleet.{name} is not used, as there are no fleet.depots."

    def __init__(self, setup: Setup) -> None:
        self._points, zones = setup.keys.of(DepotSettings).depots or (), find(Zones, setup.earlier)
        refuse_degrees(f"{setup.name}: fleet.depots", self._points, setup.trace)
        for point in self._points:
            if zones and zones.holds(point):
                raise InputError(
                    f"{setup.name}: fleet.depots has {list(point)} in a no-fly zone. Move it."
                )

    def defaults(self) -> Mapping[str, Any]:
        """Return the values of the two optional keys."""
        return {"fleet.swap_seconds": SWAP_SECONDS, "fleet.stagger_swaps": False}

    def places(self) -> Places:
        """The grid reaches to the depots."""
        return {"fleet.depots": self._points}

    def lay_out(self, rules: Rules, crowd: Crowd) -> Rules:
        """Find each depot's cell, or the closest open one if a zone beside it closes that."""
        grid = rules.grid
        cells = np.floor((np.array(self._points) - grid.origin[:2]) / grid.cell).astype(np.int64)
        moved = [
            make_distinct(np.array([[*xy, grid.low[2]]]), grid, rules.airspace) for xy in cells
        ]
        self._cells = np.concatenate(moved)[:, :2]
        return rules

    def record(self) -> Mapping[str, Any]:
        """Store the depots' cells on the ground plan."""
        return {"depots": self._cells.tolist()}

    def start(self, rules: Rules, fleet: Records, earlier: Sequence[Model]) -> None:
        """Begin with nobody on a trip."""
        batteries = find(Batteries, earlier)
        assert batteries is not None
        self._batteries, self._trips = batteries, Trips(self._cells, batteries, fleet, rules)
        self._slots_giving_way, self._longest_wait = np.zeros(len(fleet), np.int64), 0

    def begin(self, slot: int, cloudlets: Records, grounded: Bools) -> Bools:
        """To a policy, a cloudlet that is on a trip has landed."""
        return grounded | self._trips.take_over(slot, cloudlets, ~grounded) if slot else grounded

    def move(self, now: Snapshot, flight: Flight) -> Flight:
        """Add the trips' moves to the policy's."""
        return Flight(*self._trips.fly(now.slot, now.cloudlets, flight.cells))

    def measure(self, slot: Slot) -> Metrics:
        """Add each cloudlet's charge and state to the cloudlets table."""
        slot.cloudlet_columns["charge_joules"] = self._batteries.left.copy()
        for state in list(State)[1:]:
            slot.cloudlet_columns[state.name.lower()] = self._trips.state == state
        slot.cloudlet_columns["giving_way"] = giving_way = self._trips.giving_way
        self._slots_giving_way = (self._slots_giving_way + 1) * giving_way
        waits = self._slots_giving_way.max(), self._trips.delay.max()
        self._longest_wait = max(self._longest_wait, *waits)
        serving = slot.cloudlets["active"] & (self._trips.state == State.WITH_POLICY)
        return {"in_service": float(serving.mean()), "swaps": self._trips.swaps}

    def summary(self, table: SlotsTable) -> Metrics:
        """Return the share of the fleet's time in service, and the batteries swapped."""
        shares = table["in_service"]
        return {"in_service": math.fsum(shares) / len(shares), "swaps": sum(table["swaps"])}

    def notes_on_run(self) -> Iterator[str]:
        """Tell of queues, and of batteries that are too small for the trips."""
        if self._longest_wait > _LONG_WAIT:
            yield (
                f"Other cloudlets held one up for over {_LONG_WAIT} slots, on the way to or from a "
                "depot. To shorten the queues, add fleet.depots, set fleet.stagger_swaps, or raise "
                "fleet.max_step."
            )
        if self._trips.has_turned_back:
            yield (
                "A cloudlet needed its next battery before it was back from the depot, so its "
                "policy did not get it back. Raise fleet.battery_joules, or add closer depots."
            )
