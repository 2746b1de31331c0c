"""Validated settings, with errors in the words that users wrote."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from flocklet.runtime.errors import InputError, suggest


class Settings(BaseModel):
    """A frozen table of settings that refuses unknown keys, infinities and NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=Settings)


def validate(model: type[Model], values: Mapping[str, Any], source: str, prefix: str = "") -> Model:
    """Build `model` from `values`, or raise an `InputError` that names `source` and the key.

    `prefix` is what users write before these keys, such as ``"trace."``.
    """
    try:
        return model.model_validate(_plain(values))
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key also leaves the right one missing, and the misspelling is the cause.
    error = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    table, path = _locate(model, error["loc"])
    if error["type"] == "extra_forbidden":
        unknown = str(error["loc"][-1])
        key = prefix + ".".join([*path, unknown])
        raise InputError(f"{source}: unknown key '{key}'. {_advice(unknown, table, model)}")
    key = (prefix + ".".join(path)).rstrip(".")
    if error["type"] == "missing" and len(path) == len(error["loc"]):
        raise InputError(f"{source}: the key '{key}' is missing. Add it.")
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should").rstrip(".")
    if error["type"] == "model_type":
        cause = "should be a table of keys"
    given = "" if isinstance(error["input"], Mapping) else f" = {error['input']!r:.80}"
    raise InputError(f"{source}: {key}{given}: {cause}." if key else f"{source}: {cause}.")


def _plain(value: Any) -> Any:
    """Turn numpy's numbers and arrays into Python's, at any depth."""
    if type(value) is dict:
        return {key: _plain(inner) for key, inner in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _subtable(table: type[Settings], name: str) -> type[Settings] | None:
    kind = table.model_fields[name].annotation
    return kind if isinstance(kind, type) and issubclass(kind, Settings) else None


def _locate(
    model: type[Settings], location: tuple[int | str, ...]
) -> tuple[type[Settings], list[str]]:
    """Follow an error's location for as long as it names keys; return the last table and path."""
    path: list[str] = []
    for part in map(str, location):
        if part not in model.model_fields:
            break
        path.append(part)
        if (inner := _subtable(model, part)) is None:
            break
        model = inner
    return model, path


def _advice(unknown: str, table: type[Settings], root: type[Settings]) -> str:
    """Point to the table that has this very key, or else to the nearest key of this table."""
    for name in root.model_fields:
        if (inner := _subtable(root, name)) and unknown in inner.model_fields:
            return f"Did you mean '{name}.{unknown}'?"
    if not table.model_fields:
        return "No keys can be set here."
    return suggest(unknown, table.model_fields)
