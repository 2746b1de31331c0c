"""What stays fixed during a run, and is known to every cloudlet and every model."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flocklet.world.airspace import Airspace
from flocklet.world.grid import Grid
from flocklet.world.priority import Priorities
from flocklet.world.settings import WorldSettings


class FleetLimits(NamedTuple):
    """The most that a scenario gives a cloudlet with any seed."""

    capacity: int = 1
    radius: float = 0.0
    max_step: float = 0.0
    can_climb: bool = False


@dataclass(frozen=True)
class Rules:
    """A scenario's keys, and what one seed makes of them. It is all that an actor is sent."""

    keys: WorldSettings
    grid: Grid
    seeds: tuple[int, ...] = (0,)
    """One, or those of several worlds side by side, each with an equal share of the cloudlets."""
    airspace: Airspace | None = None
    """None where every cell is open."""
    priorities: Priorities | None = None

    @cached_property
    def seed(self) -> int:
        """The seed of the first world."""
        return self.seeds[0]

    @cached_property
    def safe(self) -> bool:
        """Whether steps and cells are guarded, rather than handled as in the dissertation."""
        return self.keys.swarm.rules == "safe"

    @cached_property
    def arrival_chance(self) -> float:
        """The chance that a radio message arrives in time."""
        return self.keys.radio.arrival_chance

    @cached_property
    def limits(self) -> FleetLimits:
        """The upper ends of the fleet's ranges."""
        fleet = self.keys.fleet
        can_climb = self.grid.shape[2] > 1 or self.keys.trace.terrain == "hills"
        return FleetLimits(fleet.capacity[1], fleet.radius[1], fleet.max_step[1], can_climb)
