"""What a run measured, with its columns in the released order."""

import math
from dataclasses import dataclass

from flocklet.simulation.stepper import Stepper
from flocklet.world.metric import Metrics

_FIRST_OF_SUMMARY = (
    *("coverage", "switching_rate", "jain", "never_served", "distance", "collisions"),
    *("overspeed_moves", "messages", "message_bytes", "energy_joules", "return_rate"),
    *("longest_outage", "load_balance", "connectivity"),
)
_FIRST_OF_SLOTS = (
    *("slot", "present", "served", "coverage", "switches", "returns", "jain", "distance"),
    *("overspeed_moves", "messages", "message_bytes", "energy_joules"),
)


@dataclass(frozen=True)
class Measurements:
    """A run's numbers, but for the rows of its cloudlets and devices."""

    metrics: Metrics
    slots: dict[str, list[float]]
    """The columns of the slots table."""
    timings: dict[str, list[float]]
    """The columns of the timings table. Slot 0's decision is the deployment."""
    notes: tuple[str, ...]


def measured_by(stepper: Stepper) -> tuple[Metrics, dict[str, list[float]]]:
    """Return the summary and the slots table of the slots that have been played."""
    slots = {name: stepper.table[name] for name in (*_FIRST_OF_SLOTS, *stepper.table)}
    return dict.fromkeys(_FIRST_OF_SUMMARY, math.nan) | stepper.summary(), slots
