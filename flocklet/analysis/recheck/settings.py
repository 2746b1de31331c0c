"""The settings that a run is checked against, read from its run.json."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from flocklet.analysis.recheck.findings import DamagedError
from flocklet.runtime.arrays import Floats

RUN_FILE = "run.json"

Span = tuple[float, float]

_RULES = ("nearest", "sticky", "hysteresis", "random", "least-loaded", "fair", "optimal")

_TASK_KEYS = (
    *("rate", "bits", "cycles", "deadline_s", "priority_deadline_s", "device_hz", "capacity_hz"),
    *("handover_s", "capacitance", "altitude", "frequency_hz", "bandwidth_hz", "power_dbm"),
    "noise_dbm_hz",
)
_ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
    "high-rise": (27.23, 0.08, 2.3, 34),
    "free-space": (0, 0, 0, 0),
}
"""Al-Hourani, Kandeepan and Lardner's a, b, and excess losses with and without a line of sight."""


@dataclass(frozen=True)
class RunSettings:
    """Lengths are in cells, unless their names say metres."""

    slots: int
    slot_seconds: float
    cell_metres: float
    origin_metres: Floats
    asked_origin: Floats
    """The axes of the origin that the scenario sets: none, two or three."""
    corners: Floats
    """(2, 3) the grid's least and greatest cell."""
    demand: Span
    count: int
    properties: Mapping[str, Span]
    """The range of each column of the fleet that is drawn."""
    battery_joules: float
    may_fail: bool
    least_recovery: float
    outage: Span
    safe: bool
    association: str | None
    """A built-in rule, or None for a user's function."""
    kind: str
    """``distributed``, ``central``, ``planned`` or ``still``."""
    sends_notes: bool
    """Whether the policy is a user's, and may add bytes to its reports, which no table stores."""
    weight_newtons: float
    has_priorities: bool
    tasks: Mapping[str, Any]
    """The keys of ``[tasks]`` and ``[channel]``. Empty if latency is not worked out."""
    depots_metres: Floats
    """(depots, 2), and empty if no depot is used."""

    @property
    def has_depots(self) -> bool:
        """Whether cloudlets go on trips to depots."""
        return bool(len(self.depots_metres))

    def has_no_orders(self, slot: int) -> bool:
        """Tell whether no policy acts in this slot, so that nothing moves and nothing is sent."""
        down = self.kind != "distributed" and self.outage[0] <= slot <= self.outage[1]
        return slot == 0 or self.kind == "still" or down


def read_settings(description: Mapping[str, Any]) -> RunSettings:
    """Raise `DamagedError` if a setting is missing or of the wrong kind."""
    try:
        return _parse(description)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise DamagedError(RUN_FILE, f"a setting is missing or wrong ({error})") from error


def _parse(description: Mapping[str, Any]) -> RunSettings:
    settings, grid = description["settings"], description["grid"]
    fleet, faults, swarm = settings["fleet"], settings["faults"], settings["swarm"]
    properties = {name: _span(fleet[name]) for name in ("capacity", "radius", "max_step")}
    if "range" in settings["radio"]:
        properties["radio_range"] = _span(settings["radio"]["range"])
    if grid["cell"] != settings["grid"]["cell"]:
        raise ValueError("the grid's cell is not grid.cell")
    if min(settings["trace"]["slots"], fleet["count"]) < 1:
        raise ValueError("there is no slot or no cloudlet")
    from_trace = description.get("demand_from_trace", "generator" not in settings["trace"])
    depots = fleet.get("depots", []) if "battery_joules" in fleet else []
    rule = None if "swarm.association" in description.get("inputs", ()) else swarm["association"]
    if rule not in (None, *_RULES):
        raise ValueError("swarm.association is unknown")
    share = settings["demand"].get("priority_share")
    return RunSettings(
        slots=int(settings["trace"]["slots"]),
        slot_seconds=float(settings["trace"]["slot_seconds"]),
        cell_metres=float(grid["cell"]),
        origin_metres=np.array(grid["origin"], float).reshape(3),
        asked_origin=np.array(settings["grid"].get("origin", []), float).ravel()[:3],
        corners=np.array([grid["low"], grid["high"]], float).reshape(2, 3),
        demand=(0, math.inf) if from_trace else _span(settings["demand"]["range"]),
        count=int(fleet["count"]),
        properties=properties,
        battery_joules=float(fleet.get("battery_joules", math.inf)),
        may_fail=faults["cloudlet_failure"] > 0,
        least_recovery=_span(faults["recovery_slots"])[0],
        outage=_span(faults.get("coordinator_down", -1)),
        safe={"safe": True, "paper": False}[swarm["rules"]],
        association=rule,
        kind=str(description["policy"]["kind"]),
        sends_notes=description["policy"]["sha256"] is not None,
        weight_newtons=float(fleet.get("weight_newtons", 0)),
        has_priorities=share is not None or "priority_coverage" in description["summary"],
        tasks=_tasks(settings),
        depots_metres=np.array(depots, float).reshape(-1, 2),
    )


def _tasks(settings: Mapping[str, Any]) -> dict[str, Any]:
    if "tasks" not in settings:
        return {}
    given = {**settings["tasks"], **settings["channel"]}
    given.setdefault("priority_deadline_s", given["deadline_s"])
    numbers = {name: np.float64(float(given[name])) for name in _TASK_KEYS}
    return {**numbers, "environment": _ENVIRONMENTS[given["environment"]]}


def _span(value: Any) -> Span:
    low, high = value if isinstance(value, list) else (value, value)
    return float(low), float(high)
