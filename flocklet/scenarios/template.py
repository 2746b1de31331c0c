"""Writing a scenario as a file with a comment on every key."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flocklet.files import atomic
from flocklet.runtime.errors import InputError
from flocklet.scenarios.scenario import Scenario, load_scenario

_DEFAULT = "s3-2d"

# Each key has its comment and, if it has no default, a value to show while it is commented out.
_KEYS: dict[str, dict[str, tuple[str, Any]]] = {
    "trace": {
        "path": ("a trace file or folder, in place of generator and devices", "walkers.tr.gz"),
        "generator": ("in place of path; `flocklet list` names them", "streets"),
        "devices": ("the size of a generated crowd", 300),
        "speed": ('metres a second, for "groups" and "vehicles"', 1.4),
        "start": ("seconds; a list overlays a copy of a trace's crowd for each", 300),
        "slot_seconds": ("the length of a slot", None),
        "slots": ("slot 0 deploys the fleet", None),
        "terrain": ('"flat" leaves heights alone, "hills" adds them, "level" drops them', None),
    },
    "grid": {
        "cell": ("metres", None),
        "origin": ("metres; by default the crowd's least corner", [0, 0, 0]),
    },
    "demand": {
        "range": ("drawn for each device and slot, unless the trace has demands", None),
        "priority_share": ("the share of devices that associate first", 0.1),
    },
    "fleet": {
        "count": ("cloudlets", None),
        "capacity": ("in units of demand", None),
        "radius": ("cells within which a cloudlet senses and serves", None),
        "max_step": ("cells a slot", None),
        "start": ('"auto", "spread", "cog", or a static method such as "cloudlets/acp"', None),
        "start_file": ("a placement to start from, in place of start", "placement.csv"),
        "battery_joules": ("without depots, a cloudlet lands for good when it is empty", 200_000),
        "depots": ("[x, y] in metres, where batteries are swapped", [[0, 0]]),
        "swap_seconds": ("on the ground at a depot; by default 60", 60),
        "stagger_swaps": ("spread the first trips out, so that few are away at once", True),
        "weight_newtons": ("a climb also costs this × the metres gained", 20),
    },
    "swarm": {
        "theta": ("dmcp and dkmeans heed devices within theta × radius", None),
        "rules": ('"safe", or "paper" for the dissertation\'s, collisions included', None),
        "association": ('"nearest", or "sticky" to keep a device on its cloudlet', None),
    },
    "radio": {
        "range": ("cells; by default each cloudlet's radius", 3),
        "loss": ("the chance that a message is lost", None),
        "delay_ms": ("drawn for each message", None),
        "timeout_ms": ("a later message counts as lost", None),
    },
    "faults": {
        "cloudlet_failure": ("the chance for each cloudlet and slot", None),
        "recovery_slots": ("how long a failed cloudlet stays on the ground", None),
        "coordinator_down": ("the first and last slot in which its fleet hovers", [3, 5]),
    },
    "airspace": {
        "no_fly": ("boxes [x0, y0, x1, y1] in metres", [[100, 100, 160, 240]]),
        "no_fly_file": ("GeoJSON polygons", "zones.geojson"),
    },
    "tasks": {
        "rate": ("tasks a second for each unit of demand; any key here turns latency on", 0.1),
        "bits": ("a task's mean upload", 1_000_000),
        "cycles": ("a task's mean work", 500_000_000),
        "deadline_s": ("a task that takes longer has missed its deadline", 1.0),
        "priority_deadline_s": ("for priority devices; by default deadline_s", 0.5),
        "device_hz": ("a device's own processor", 1_000_000_000),
        "capacity_hz": ("a cloudlet's speed for each unit of its capacity", 60_000_000),
        "handover_s": ("a device works alone this long after a switch", 0.5),
        "capacitance": ("a device's cycle takes this × device_hz² joules", 1e-27),
    },
    "channel": {
        "environment": ('or "suburban", "dense-urban", "high-rise", "free-space"', "urban"),
        "altitude": ("metres above the floor of the cloudlet's cell", 100),
        "frequency_hz": ("of the carrier", 2_000_000_000),
        "bandwidth_hz": ("of each cloudlet, shared by its devices", 20_000_000),
        "power_dbm": ("with which a device sends", 20),
        "noise_dbm_hz": ("the noise's power density", -174),
    },
    "omcp": {"time_limit": ("seconds for each run", None)},
}
_FILTERS = {
    "max_speed": "metres a second; fixes that need more are dropped",
    "area": "west, south, east, north; fixes outside are dropped",
}


def write_template(
    source: str, changes: Mapping[str, Any], out: Path | None
) -> tuple[Path, tuple[str, ...]]:
    """Write the scenario `source` to a new file, and return that with the notes on a trace.

    Given alone, a TOML name is the new file.
    """
    if out is None and source.lower().endswith(".toml"):
        source, out = _DEFAULT, Path(source)
    path = out or Path("scenario.toml")
    if path.exists():
        raise InputError(f"{path}: it exists already. Name a new file with --out.")
    scenario = load_scenario(source, changes)
    text = scenario_text(scenario, path.resolve().parent)
    try:
        atomic.write_text(path, text)
    except (FileExistsError, NotADirectoryError, PermissionError):
        raise InputError(f"{path}: no file can be made there. Change --out.") from None
    return path, (*scenario._notes, *scenario._warnings)


def scenario_text(scenario: Scenario, folder: Path) -> str:
    """Return the scenario as the TOML of a file in `folder`."""
    lines = [
        "# A Flocklet scenario. Paths are relative to this file.",
        "# [a, b] is a uniform range of integers, ends included. One number fixes the value.",
    ]
    tables = scenario.settings
    for table in _KEYS:
        values = tables.get(table, {})
        lines += ["", f"[{table}]"]
        for key in dict.fromkeys([*_KEYS[table], *values]):
            reading = _FILTERS.get(key, "how the trace is read")
            comment, example = _KEYS[table].get(key, (reading, None))
            value = values.get(key, example)
            if key in values and key in ("path", "start_file", "no_fly_file"):
                value = Path(os.path.relpath(value, folder)).as_posix()
            entry = (
                f"{'' if key in values else '# '}{key} = {json.dumps(value, ensure_ascii=False)}"
            )
            if (key, value) != ("format", "auto"):
                lines.append(f"{entry:32} # {comment}")
    return "\n".join(lines) + "\n"
