"""Which headers hold the position, where names alone would mislead."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import numpy as np

from flocklet.files.columns import Column, candidates
from flocklet.files.degrees import distort
from flocklet.files.sources import Source
from flocklet.files.table import read_table
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
_AXES = {
    **dict.fromkeys(("lat", "latitude"), 0),
    **dict.fromkeys(("lon", "lng", "long", "longitude"), 1),
}
_ROW_NUMBERS = re.compile(r"|X(\.\d+)?|\.\.\.\d+|Unnamed: \d+")
"""What R and pandas call a column of row numbers, once they have read it back."""


def degree_headers(names: Sequence[str]) -> tuple[str, str] | None:
    """Find the headers of latitude and longitude, such as ``stop_lat`` and ``stop_lon``.

    They differ in that one word. Of several pairs, only one with no other word is taken.
    """
    pairs: dict[tuple[str, ...], tuple[list[str], list[str]]] = {}
    for name in names:
        words = [word.lower() for word in _WORDS.findall(name[:200])]
        if len(axes := [_AXES[word] for word in words if word in _AXES]) == 1:
            rest = tuple(word for word in words if word not in (*_AXES, "x", "y"))
            pairs.setdefault(rest, ([], []))[axes[0]].append(name)
    whole = {rest: (a[0], b[0]) for rest, (a, b) in pairs.items() if len(a) == len(b) == 1}
    return next(iter(whole.values())) if len(whole) == 1 else whole.get(())


def renamed(source: Source, names: Mapping[str, str]) -> Source:
    """Give some headers new names. An empty name hides its column."""
    changed = tuple(names.get(name, name) for name in source.header.names)
    return replace(source, header=replace(source.header, names=changed))


def without_row_numbers(source: Source, axes: Sequence[Column]) -> Source:
    """Hide an ``X`` of R's row numbers, if other columns give the position.

    `axes` are the columns x and y.
    """
    names = source.header.names
    leading = list(takewhile(_ROW_NUMBERS.fullmatch, names))
    if len(candidates(names[len(leading) :], axes)) == len(axes):
        return renamed(source, dict.fromkeys(leading, ""))
    found = source.header.matches(axes)
    if list(found) == [axes[0].name] and degree_headers(names):  # With no y, it is not a position.
        return renamed(source, dict.fromkeys([*leading, *found.values()], ""))
    return source


def without_distorted_axes(source: Source, axes: Sequence[Column]) -> Source:
    """Hide x and y if they are a map of the table's degrees that does not keep distances."""
    found, degrees = source.header.matches(axes), degree_headers(source.header.names)
    if len(found) < len(axes) or degrees is None:
        return source
    try:
        x, y, latitude, longitude = _numbers(source, axes, degrees)
    except InputError:
        return source  # Their own reader will say what is wrong with x and y.
    if not distort(np.column_stack([x, y]), latitude, longitude):
        return source
    note = (
        f"Positions are the degrees in {degrees[0]!r:.40} and {degrees[1]!r:.40}, because "
        f"{' and '.join(map(repr, found.values())):.90} are not true metres."
    )
    return replace(renamed(source, dict.fromkeys(found.values(), "")), notes=(*source.notes, note))


def _numbers(source: Source, axes: Sequence[Column], degrees: Sequence[str]) -> list[Floats]:
    """Read the four columns. A faulty cell among the degrees must not let a distortion pass."""
    import pandas as pd

    columns = [*axes, *(Column(name, allow_empty=True) for name in degrees)]
    with suppress(InputError):
        table = read_table(source, columns)
        return [table[column.name] for column in columns]
    table = read_table(source, [*axes, *(Column(n, "text", allow_empty=True) for n in degrees)])
    texts = (pd.Series(table[name]).str.replace(",", ".") for name in degrees)
    numbers = (pd.to_numeric(text, errors="coerce").to_numpy(float) for text in texts)
    return [*(table[axis.name] for axis in axes), *numbers]
