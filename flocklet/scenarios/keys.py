"""The keys of a scenario file, and setting them by their dotted names."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic import Field, create_model

from flocklet.mobility.settings import ReadingSettings, TraceSettings
from flocklet.models.registry import MODELS
from flocklet.runtime.errors import InputError
from flocklet.user_code.keys import ParameterTable
from flocklet.world.key_types import Positive
from flocklet.world.settings import FleetSettings, Table, WorldSettings, setting

_PARTS: list[type[Table]] = [FleetSettings, *(part for model in MODELS for part in model.tables)]

FILE_KEYS = ("trace.path", *(f"{part.table}.{key}" for part in _PARTS for key in part.file_keys))
FUNCTION_KEYS = tuple(f"{part.table}.{key}" for part in _PARTS for key in part.function_keys)

_REPLACES = {
    "trace.path": ("generator", "devices", "speed"),
    "trace.generator": ("speed", "path", *ReadingSettings.model_fields),
    "fleet.start": ("start_file",),
    "fleet.start_file": ("start",),
}
"""Setting one of these keys drops the keys of its table that it cannot stand beside."""


class OmcpSettings(Table):
    """The ``[omcp]`` table."""

    table = "omcp"
    time_limit: Positive = setting(60.0, "seconds for each run")


class PolicyParameters(ParameterTable):
    """The ``[policy]`` table: keywords of the policies."""

    table = "policy"


def _tables_of_models() -> dict[str, Any]:
    """Return each table that a model has keys in, as one class with the keys of all its parts."""
    parts: dict[str, list[Any]] = {}
    for part in (part for model in MODELS for part in model.tables):
        own = WorldSettings.model_fields.get(part.table)
        parts.setdefault(part.table, [own.annotation] if own else []).insert(0, part)
    tables = {}
    for name, bases in parts.items():
        title = f"{name.title()}Table"
        whole = create_model(title, __base__=tuple(bases), __module__=__name__)
        globals()[title] = whole  # Where pickle looks for it.
        tables[name] = whole, Field(default_factory=whole)
    return tables


if TYPE_CHECKING:
    _WithModels = WorldSettings
else:
    _WithModels = create_model("_WithModels", __base__=WorldSettings, **_tables_of_models())


class ScenarioSettings(_WithModels):
    """Every table of a scenario file."""

    trace: TraceSettings = Field(default_factory=TraceSettings)
    omcp: OmcpSettings = Field(default_factory=OmcpSettings)
    policy: PolicyParameters = Field(default_factory=PolicyParameters)

    def value(self, key: str) -> Any:
        """Return the value of a dotted key."""
        table, name = key.split(".")
        return getattr(getattr(self, table), name)

    def tables_off(self) -> set[str]:
        """Return the tables that only models which are off have keys in."""
        on = {part.table for model in MODELS if model.is_on(self) for part in model.tables}
        return {part.table for part in _PARTS} - on - WorldSettings.model_fields.keys()

    def as_tables(self) -> dict[str, dict[str, Any]]:
        """Return the tables that are in use or have a key set, with defaults filled in."""
        unused = {name for name in self.tables_off() if not getattr(self, name).model_fields_set}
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
    changed = {
        name: dict(keys) if isinstance(keys, dict) else keys for name, keys in tables.items()
    }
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
