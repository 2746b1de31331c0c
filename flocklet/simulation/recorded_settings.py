"""The settings that a run records, and the part of them that its name is a hash of.

A key that stands at its default is left out of the hash. So it does not matter whether it was
written, and a key that a later version adds outdates no stored run.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from flocklet.mobility.generators.registry import GENERATORS
from flocklet.scenarios.keys import ScenarioSettings

Tables = dict[str, dict[str, Any]]

_ALWAYS_HASHED = {
    "trace": "format slot_seconds slots terrain",
    "grid": "cell",
    "demand": "range",
    "fleet": "count capacity radius max_step start",
    "swarm": "theta rules association",
    "radio": "loss delay_ms timeout_ms",
    "faults": "cloudlet_failure recovery_slots",
    "tasks": "rate bits cycles deadline_s device_hz capacity_hz handover_s capacitance",
    "channel": "environment altitude frequency_hz bandwidth_hz power_dbm noise_dbm_hz",
    "omcp": "time_limit",
}
"""The keys that version 0.3.0 hashed at their defaults too. Never add to them."""


def trace_defaults(keys: ScenarioSettings) -> dict[str, Any]:
    """Return the values in force of the ``[trace]`` keys whose default is None."""
    generator = GENERATORS.get(keys.trace.generator or "")
    return {"trace.speed": generator.speed} if generator and generator.speed else {}


def with_defaults(tables: Tables, defaults: Mapping[str, Any]) -> Tables:
    """Return the tables with the dotted `defaults` filled in."""
    filled = {name: dict(table) for name, table in tables.items()}
    for key, value in defaults.items():
        table, name = key.split(".")
        filled.setdefault(table, {}).setdefault(name, value)
    return filled


def without_defaults(tables: Tables, defaults: Mapping[str, Any]) -> Tables:
    """Return the tables without the keys that stand at their own default or one of `defaults`."""
    every = {**_fixed_defaults(), **defaults}
    return {
        table: {k: v for k, v in values.items() if v != every.get(f"{table}.{k}")}
        for table, values in tables.items()
    }


def digest_of(tables: Tables, inputs: Mapping[str, str]) -> str:
    """Hash the tables, with each file or function by its content and not by its path."""
    hashed = {name: dict(table) for name, table in tables.items()}
    for key, digest in inputs.items():
        table, name = key.split(".")
        hashed[table][name] = digest
    return hashlib.sha256(json.dumps(hashed, sort_keys=True).encode()).hexdigest()


@cache
def _fixed_defaults() -> dict[str, Any]:
    tables = ScenarioSettings().model_dump(mode="json", exclude_none=True)
    return {
        f"{table}.{name}": value
        for table, values in tables.items()
        for name, value in values.items()
        if name not in _ALWAYS_HASHED.get(table, "").split()
    }
