"""What each column of the summary is called in a table or a figure, and how it is printed."""

import math
from typing import NamedTuple

SHARE = "0 to 1"
UNDEFINED = "–"


class Measure(NamedTuple):
    """How to present one metric."""

    title: str
    unit: str
    better: int
    """1 where more is better, −1 where less is, and 0 where neither."""
    meaning: str

    @property
    def label(self) -> str:
        """The title with its unit."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def short_label(self) -> str:
        """The title with its unit, unless it is a share."""
        return self.title if self.unit == SHARE else self.label


MEASURES = {
    "coverage": Measure("Coverage", SHARE, 1, "Served ÷ present devices, averaged over slots."),
    "share_of_omcp": Measure("Share of omcp", SHARE, 1, "Coverage ÷ omcp's in the same world."),
    "bound": Measure("Bound", SHARE, 0, "The solver's proven ceiling on coverage."),
    "gap": Measure("Gap", SHARE, -1, "1 − planned coverage ÷ bound."),
    "planned_coverage": Measure(
        "Planned coverage", SHARE, 1, "The solver's coverage, with its own choice of association."
    ),
    "switching_rate": Measure(
        "Switching rate", SHARE, -1, "Changes of cloudlet between slots ÷ served device-slots."
    ),
    "jain": Measure(
        "Jain's index", SHARE, 1, "Jain's index over devices of slots served ÷ slots present."
    ),
    "never_served": Measure("Never served", SHARE, -1, "The share of devices never served."),
    "priority_coverage": Measure("Priority coverage", SHARE, 1, "Coverage of priority devices."),
    "latency_ms": Measure("Latency", "ms", -1, "The mean time of a task, over all tasks."),
    "deadline_met": Measure("Deadlines met", SHARE, 1, "The share of tasks that end in time."),
    "latency_p95_ms": Measure(
        "Latency, 95th percentile", "ms", -1, "Over devices, of each one's mean latency."
    ),
    "deadline_jain": Measure(
        "Jain's index of deadlines", SHARE, 1, "Over devices, of the share of deadlines met."
    ),
    "upload_ms": Measure("Upload", "ms", 0, "The part of latency spent on the way to a cloudlet."),
    "compute_ms": Measure("On a cloudlet", "ms", 0, "The part of latency spent on a cloudlet."),
    "local_ms": Measure(
        "On the device", "ms", 0, "The part of latency spent on the device itself."
    ),
    "offloaded": Measure("Offloaded", SHARE, 0, "The share of tasks that go to a cloudlet."),
    "priority_latency_ms": Measure("Priority latency", "ms", -1, "Latency of priority devices."),
    "priority_deadline_met": Measure(
        "Priority deadlines met", SHARE, 1, "By priority devices, against their own deadline."
    ),
    "device_energy_joules": Measure(
        "Devices' energy", "J", -1, "Sending and computing of all devices' tasks."
    ),
    "in_service": Measure(
        "In service", SHARE, 1, "Cloudlet-slots in the air and not on a trip to or from a depot."
    ),
    "swaps": Measure("Battery swaps", "", 0, "Departures from a depot with a full battery."),
    "distance": Measure("Distance", "cells", -1, "Travelled by the whole fleet."),
    "decision_ms": Measure("Decision time", "ms", -1, "Wall time for the fleet, a slot."),
    "cloudlet_decision_ms": Measure(
        "Decision time of one", "ms", -1, "The fleet's time ÷ its cloudlets, or the coordinator's."
    ),
    "collisions": Measure(
        "Collisions", "", -1, "Cloudlets in the air minus the cells they hold, summed over slots."
    ),
    "overspeed_moves": Measure("Overspeed moves", "", -1, "Moves longer than the cloudlet's step."),
    "return_rate": Measure(
        "Return rate", SHARE, -1, "Switches straight back (A, B, A) ÷ served device-slots."
    ),
    "longest_outage": Measure(
        "Longest outage", "slots", -1, "The most slots in a row that a device went unserved."
    ),
    "load_balance": Measure(
        "Load balance", SHARE, 1, "Jain's index over flying cloudlets of load ÷ capacity."
    ),
    "connectivity": Measure(
        "Connectivity", SHARE, 1, "The share of flying cloudlets in the largest radio network."
    ),
    "energy_joules": Measure("Energy", "J", -1, "Propulsion of the whole fleet, hovering too."),
    "messages": Measure("Messages", "", -1, "Radio messages in the model."),
    "message_bytes": Measure("Traffic", "bytes", -1, "The size of those messages."),
    "slot_ms": Measure("Slot time", "ms", -1, "Wall time of a whole slot."),
    "deployment_ms": Measure("Deployment time", "ms", -1, "Wall time of the first placement."),
}


def measure(metric: str) -> Measure:
    """Describe a metric, which may be one that only a policy or a later version reports."""
    return MEASURES.get(metric, Measure(metric, "", 0, ""))


def estimate_text(metric: str, mean: float, margin: float, signed: bool = False) -> str:
    """Write ``mean ± margin``: shares to three decimals, the rest to three digits or whole."""
    if math.isnan(mean):
        return UNDEFINED
    size = max(abs(mean), 0 if math.isnan(margin) else margin)
    if measure(metric).unit == SHARE:
        decimals = 3
    elif not math.isfinite(size) or (mean == round(mean) and not margin > 0):
        decimals = 0
    else:
        decimals = min(max(2 - math.floor(math.log10(size)), 0), 6)
    text = f"{mean:{'+' if signed and mean else ''},.{decimals}f}"
    return text if math.isnan(margin) else f"{text} ± {margin:,.{decimals}f}"
