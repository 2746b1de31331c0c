"""Writing a scenario as a file with a comment on every key."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flocklet.files import atomic
from flocklet.runtime.errors import InputError
from flocklet.scenarios.keys import FILE_KEYS, FUNCTION_KEYS, ScenarioSettings
from flocklet.scenarios.scenario import Scenario, load_scenario
from flocklet.user_code.naming import parse_name

_DEFAULT = "s3-2d"

_TRACE_KEYS: dict[str, tuple[str, Any]] = {
    "path": ("a trace file or folder, in place of generator and devices", "walkers.tr.gz"),
    "generator": ("in place of path; `flocklet list` names them", "streets"),
    "devices": ("the size of a generated crowd", 300),
    "speed": ('metres a second, for "groups" and "vehicles"', 1.4),
    "start": ("seconds; a list overlays a copy of a trace's crowd for each", 300),
    "slot_seconds": ("the length of a slot", None),
    "slots": ("slot 0 deploys the fleet", None),
    "terrain": ('"flat" leaves heights alone, "hills" adds them, "level" drops them', None),
}
"""Each has its comment and, if it has no default, a value to show while it is commented out."""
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
    for table, field in ScenarioSettings.model_fields.items():
        values, known = tables.get(table, {}), _comments(table, field.annotation)
        lines += ["", f"[{table}]"] * bool(known or values)
        for key in dict.fromkeys([*known, *values]):
            other = _FILTERS.get(key, "how the trace is read") if known else "a parameter"
            comment, example = known.get(key, (other, None))
            value = _relative(f"{table}.{key}", values[key], folder) if key in values else example
            name = key if key.isidentifier() and key.isascii() else json.dumps(key)
            entry = (
                f"{'' if key in values else '# '}{name} = {json.dumps(value, ensure_ascii=False)}"
            )
            if (table, key, value) != ("trace", "format", "auto"):
                lines.append(f"{entry:32} # {comment}")
    return "\n".join(lines) + "\n"


def _comments(table: str, kind: Any) -> dict[str, tuple[str, Any]]:
    if table == "trace":
        return _TRACE_KEYS
    return {
        key: (field.description, field.examples[0] if field.default is None else field.default)
        for key, field in kind.model_fields.items()
    }


def _relative(key: str, value: Any, folder: Path) -> Any:
    """Write a file's path from the folder of the new file."""
    if key in FUNCTION_KEYS and (name := parse_name(value)).file:
        return str(name._replace(file=Path(os.path.relpath(name.file, folder)).as_posix()))
    return Path(os.path.relpath(value, folder)).as_posix() if key in FILE_KEYS else value
