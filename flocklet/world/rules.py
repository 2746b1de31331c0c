"""What stays fixed during a run, and is known to every cloudlet."""

from dataclasses import dataclass
from typing import NamedTuple

from flocklet.world.airspace import Airspace
from flocklet.world.grid import Grid
from flocklet.world.priority import Priorities


class FleetLimits(NamedTuple):
    """The most that a scenario gives a cloudlet with any seed."""

    capacity: int = 1
    radius: float = 0.0
    max_step: float = 0.0
    can_climb: bool = False


@dataclass(frozen=True)
class Rules:
    """The constants of one run."""

    grid: Grid
    seed: int = 0
    theta: float = 1.5
    """DMCP heeds the known devices within `theta` times its radius."""
    safe: bool = True
    """Whether steps and cells are guarded, rather than handled as in the dissertation."""
    sticky: bool = False
    """Whether a device keeps last slot's cloudlet where it can."""
    arrival_chance: float = 1.0
    """The chance that a radio message arrives in time."""
    airspace: Airspace | None = None
    """None where there are no no-fly zones."""
    priorities: Priorities | None = None
    limits: FleetLimits = FleetLimits()  # noqa: RUF009 (it cannot change)
    seeds: tuple[int, ...] = ()
    """Of several worlds that lie side by side, each with an equal share of the cloudlets."""
