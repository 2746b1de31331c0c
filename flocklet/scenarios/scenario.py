"""Loading a scenario from a name, a file, a dictionary or a trace."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from flocklet.files.folders import is_pattern, top_folder
from flocklet.files.text import container, head
from flocklet.files.toml import read_toml
from flocklet.mobility.trace import Trace
from flocklet.runtime.errors import InputError, suggest
from flocklet.runtime.settings import validate
from flocklet.scenarios.bare_trace import fit_to_trace
from flocklet.scenarios.builtin import BUILTIN
from flocklet.scenarios.keys import (
    FILE_KEYS,
    FUNCTION_KEYS,
    ScenarioSettings,
    flatten,
    with_changes,
)
from flocklet.user_code.naming import parse_name

_TABLE_HEADING = re.compile(r"^\s*\[(trace|grid|fleet|study)\]", re.MULTILINE)


@dataclass(frozen=True)
class Scenario:
    """A checked set of scenario keys. Get one from `load_scenario`."""

    name: str
    _keys: ScenarioSettings = field(repr=False)
    _trace: Trace | None = field(default=None, repr=False)
    _picked: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """The dotted keys that were chosen from a bare trace's data."""
    _notes: tuple[str, ...] = field(default=(), repr=False)
    """What the reader had to say about a bare trace."""
    _warnings: tuple[str, ...] = field(default=(), repr=False)
    """Why the keys that were chosen may give meaningless numbers."""

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """A copy of the tables in use, with defaults filled in, less the keys that have none."""
        return self._keys.as_tables()


Source = Scenario | Trace | Mapping[str, Any] | str | os.PathLike[str]


def load_scenario(source: Source, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Load a built-in scenario, a TOML file, a dictionary of such a file's tables, or a trace.

    `settings` changes keys by their dotted names, as in ``{"fleet.count": 32}``. For a trace, as a
    file or a `Trace`, the slots, grid and fleet that `settings` leaves open are fitted to the data.
    """
    changes = flatten(settings or {})
    if isinstance(source, Scenario):
        tables = source._keys.model_dump(exclude_unset=True)
        changed = from_tables(source.name, tables, changes, source.name, source._trace)
        return replace(changed, _picked=source._picked) if changes else source
    if isinstance(source, Trace):
        return _from_trace("trace", {}, changes, source)
    if isinstance(source, Mapping):
        return from_tables("scenario", with_changes({}, flatten(source)), changes, "the scenario")
    if isinstance(source, str) and source in BUILTIN:
        return from_tables(source, BUILTIN[source].tables, changes, source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} is not a scenario. Give a built-in name, a path, a "
            "dictionary of tables, or what read_trace returns."
        )
    return _from_file(Path(source).expanduser(), changes)


def from_tables(
    name: str,
    tables: Mapping[str, Any],
    changes: Mapping[str, Any],
    origin: str,
    trace: Trace | None = None,
) -> Scenario:
    """Check the tables with the dotted `changes` made. Errors are reported against `origin`."""
    where = f"{origin} (with the keys that were set)" if changes else origin
    changed = anchored(with_changes(tables, changes), Path())
    return Scenario(name, validate(ScenarioSettings, changed, where), trace)


def anchored(tables: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Make the tables' paths absolute, taking relative ones from `folder`."""
    for dotted in (*FILE_KEYS, *FUNCTION_KEYS):
        table, key = dotted.split(".")
        value = tables[table].get(key) if isinstance(tables.get(table), dict) else None
        if dotted in FILE_KEYS and isinstance(value, str | os.PathLike) and str(value).strip():
            tables[table][key] = _full_path(dotted, value, folder)
        elif (
            isinstance(value, str) and (name := parse_name(value)).file and dotted in FUNCTION_KEYS
        ):
            tables[table][key] = str(name._replace(file=_full_path(dotted, name.file, folder)))
    return tables


def _full_path(key: str, path: str | os.PathLike[str], folder: Path) -> str:
    if "\0" in str(path):
        raise InputError(f"{key} = {path!r} is not a file's name. Correct it.")
    return str((folder / os.path.expanduser(path)).resolve())  # noqa: PTH111


def _from_file(path: Path, changes: Mapping[str, Any]) -> Scenario:
    if is_pattern(path) or os.path.isdir(path):  # noqa: PTH112
        return _from_trace(
            top_folder(path).resolve().name or "trace", {"trace": {"path": path}}, changes, None
        )
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long.)
        advice = "Check the path." if path.suffix else suggest(str(path), BUILTIN)
        raise InputError(f"{path}: there is no such file or built-in scenario. {advice}")
    if path.suffix.lower() != ".toml" and (
        container(path) or not _TABLE_HEADING.search(head(path))
    ):
        name = path.name.removesuffix(".gz").rsplit(".", 1)[0] or path.name
        return _from_trace(name, {"trace": {"path": path}}, changes, None)
    tables = read_toml(path)
    if "study" in tables:
        raise InputError(f"{path}: it has a [study] table. Run it with `flocklet sweep`.")
    return from_tables(path.stem, anchored(tables, path.parent), changes, str(path))


def _from_trace(
    name: str, tables: Mapping[str, Any], changes: Mapping[str, Any], trace: Trace | None
) -> Scenario:
    fit = fit_to_trace(from_tables(name, tables, changes, name, trace)._keys, trace)
    fitted = from_tables(name, with_changes(tables, fit.picked), changes, name, trace)
    return replace(fitted, _picked=fit.picked, _notes=fit.crowd.notes, _warnings=fit.warnings)
