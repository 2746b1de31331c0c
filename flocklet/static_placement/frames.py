"""DataFrames as the input of a static problem."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from flocklet.runtime.errors import InputError, suggest
from flocklet.runtime.settings import Settings
from flocklet.static_placement.problem import AnyProblem

_ONE_TABLE = ("servers", "edge-nodes")
_TABLES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    **dict.fromkeys(_ONE_TABLE, (("stations", "distances"), ())),
    "cloudlets": (("devices", "points", "cloudlets"), ("costs", "latencies", "distances")),
    "location-services": (("nodes", "links"), ()),
}
"""The required and the optional tables of each problem that has several."""


def read_frames(problem: AnyProblem, source: object, parameters: Settings) -> Any:
    """Read a DataFrame, or a dictionary of them, exactly as the problem reads its files."""
    frames = _named(problem.name, source)
    with tempfile.TemporaryDirectory() as temporary:
        files = {name: Path(temporary, f"{name}.parquet") for name in frames}
        for name, frame in frames.items():
            _write(name, frame, files[name])
        path = files["stations"] if list(files) == ["stations"] else Path(temporary)
        try:
            return problem.read(path, parameters)
        except InputError as error:
            message = str(error)
            for name, file in files.items():
                message = message.replace(str(file), f"the DataFrame of {name}")
            raise InputError(message.replace(temporary, "the DataFrames")) from None


def _named(problem: str, source: object) -> Mapping[str, pd.DataFrame]:
    if problem in _ONE_TABLE and isinstance(source, pd.DataFrame):
        return {"stations": source}
    required, optional = _TABLES.get(problem, ((), ()))
    if required and isinstance(source, Mapping):
        if unknown := [str(name) for name in source if name not in required + optional]:
            advice = suggest(unknown[0], required + optional)
            raise InputError(f"{problem} has no table '{unknown[0]}'. {advice}")
        if all(isinstance(source.get(name), pd.DataFrame) for name in (*required, *source)):
            return source
    other = " or a DataFrame" if problem in _ONE_TABLE else ""
    if required:
        other += f" or a dictionary with the DataFrames {', '.join(required)}"
    raise InputError(f"{problem} cannot read this {type(source).__name__}. Give a path{other}.")


def _write(name: str, frame: pd.DataFrame, file: Path) -> None:
    """Keep a named index, which often holds the ids, and write a column of mixed types as text."""
    if frame.index.names == [None] and set(map(str, frame.index)) == set(map(str, frame.columns)):
        frame = frame.rename_axis("id")  # A square matrix, with the same ids along both sides.
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    frame = (frame.reset_index(levels) if levels else frame).rename(columns=str)
    try:
        mixed = [column for column, kind in frame.dtypes.items() if kind == "object"]
        frame.astype(dict.fromkeys(mixed, "string")).to_parquet(file, index=False)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(
            f"the DataFrame of {name}: {error}. Give it plain columns with different names."
        ) from error
