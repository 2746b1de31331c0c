"""The keys of a scenario file, and setting them by their dotted names."""

import copy
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from flocklet.mobility.settings import ReadingSettings, TraceSettings
from flocklet.models.latency.settings import ChannelSettings, TaskSettings
from flocklet.runtime.errors import InputError
from flocklet.runtime.settings import Settings
from flocklet.world.settings import (
    AirspaceSettings,
    DemandSettings,
    FaultSettings,
    FleetSettings,
    GridSettings,
    Positive,
    RadioSettings,
    SwarmSettings,
)

_REPLACES = {
    "trace.path": ("generator", "devices", "speed"),
    "trace.generator": ("speed", "path", *ReadingSettings.model_fields),
    "fleet.start": ("start_file",),
    "fleet.start_file": ("start",),
}
"""Setting one of these keys drops the keys of its table that it cannot stand beside."""


class OmcpSettings(Settings):
    """The ``[omcp]`` table."""

    time_limit: Positive = 60.0
    """Seconds for each run."""


class ScenarioSettings(Settings):
    """Every table of a scenario file."""

    trace: TraceSettings = Field(default_factory=TraceSettings)
    grid: GridSettings = Field(default_factory=GridSettings)
    demand: DemandSettings = Field(default_factory=DemandSettings)
    fleet: FleetSettings = Field(default_factory=FleetSettings)
    swarm: SwarmSettings = Field(default_factory=SwarmSettings)
    radio: RadioSettings = Field(default_factory=RadioSettings)
    faults: FaultSettings = Field(default_factory=FaultSettings)
    airspace: AirspaceSettings = Field(default_factory=AirspaceSettings)
    tasks: TaskSettings = Field(default_factory=TaskSettings)
    channel: ChannelSettings = Field(default_factory=ChannelSettings)
    omcp: OmcpSettings = Field(default_factory=OmcpSettings)

    @property
    def has_tasks(self) -> bool:
        """Whether latency is worked out, as it is once any key of either table is set."""
        return bool(self.tasks.model_fields_set or self.channel.model_fields_set)

    @property
    def depots(self) -> tuple[tuple[float, ...], ...]:
        """The depots that are used: none without a battery."""
        return (self.fleet.battery_joules and self.fleet.depots) or ()

    def as_tables(self) -> dict[str, dict[str, Any]]:
        """Return the tables that are in use, with defaults filled in."""
        unused = set() if self.has_tasks else {"tasks", "channel"}
        tables = self.model_dump(mode="json", exclude=unused, exclude_none=True)
        return {name: table for name, table in tables.items() if table}


def flatten(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested tables into dotted keys, and numpy's numbers into Python's."""
    if not isinstance(tables, Mapping):
        raise InputError(f"settings = {tables!r:.80}: give a dictionary of keys and values.")
    flat = {}
    for key, value in tables.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value.tolist() if hasattr(value, "tolist") else value
    return flat


def with_changes(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a scenario's tables with the dotted keys of `changes` set."""
    changed = copy.deepcopy(dict(tables))
    for key, value in changes.items():
        name, dot, inner = key.partition(".")
        if not dot:
            changed[name] = value
            continue
        table = changed.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(f"'{name}' should be a table of keys, as '{key}' is set. Remove one.")
        for rival in _REPLACES.get(key, ()):
            if f"{name}.{rival}" not in changes:
                table.pop(rival, None)
        table[inner] = value
    return changed
