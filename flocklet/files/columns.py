"""The columns that a reader wants, and which headers mean them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from flocklet.files.units import METRES, SECONDS, split_unit
from flocklet.runtime.errors import InputError


@dataclass(frozen=True)
class Column:
    """A column to read, by its `name` or a synonym, in any letter case, spacing and punctuation.

    ========  =======  ======================================================================
    kind      dtype    values
    ========  =======  ======================================================================
    number    float64  as written; a unit in the header is only reported, in `Table.units`
    integer   int64    whole numbers
    length    float64  converted to metres if the header has a unit, else as written
    time      float64  seconds: numbers (converted if the header has a unit), clock times
                       (since midnight) or dates (since 1970 UTC; no zone counts as UTC)
    text      object   `str`, stripped: ``007`` and ``NA`` stay; a column of ``1.0`` gives ``1``
    ========  =======  ======================================================================

    An empty cell is an error, unless `allow_empty` makes it NaN or ``""`` (never for integers).
    Among numbers and lengths, R's ``NA`` then counts as empty.
    A column that is not `required` may be absent or wholly empty, and is then left out.
    """

    name: str
    kind: Literal["number", "integer", "length", "time", "text"] = "number"
    synonyms: Sequence[str] = ()
    required: bool = True
    allow_empty: bool = False


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """Reduce a header to its letters and digits, without case or accents."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", header[:200]).casefold())


@lru_cache(maxsize=4096)
def _keys(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(header_key, names)) - {""}


def candidates(headers: Sequence[str], columns: Sequence[Column]) -> dict[str, list[int]]:
    """List the headers that fit each column best: those with its own name, or else a synonym."""
    parts = [(header_key(header), *split_unit(header)) for header in headers]
    written = {key for key, _, _ in parts} | {header_key(base) for _, base, _ in parts}

    def places(column: Column, names: Sequence[str]) -> list[int]:
        if written.isdisjoint(keys := _keys(tuple(names))):
            return []
        return [
            place
            for place, (key, base, unit) in enumerate(parts)
            if key in keys or (header_key(base) in keys and _suits(column, headers[place], unit))
        ]

    found = {column.name: places(column, [column.name]) for column in columns}
    taken = {place for own in found.values() for place in own}
    for column in columns:
        if not found[column.name]:
            found[column.name] = [p for p in places(column, column.synonyms) if p not in taken]
            taken.update(found[column.name])
    return {name: own for name, own in found.items() if own}


def _suits(column: Column, header: str, unit: str | None) -> bool:
    """Tell a unit from the end of another name: ``x_min`` is not x in minutes."""
    if header.rstrip().endswith((")", "]")):
        return True
    if column.kind == "time":
        return unit in SECONDS or unit == "utc"
    return column.kind != "text" and unit != "min" and (column.kind != "length" or unit in METRES)


def match_columns(headers: Sequence[str], columns: Sequence[Column], where: str) -> dict[str, int]:
    """Return the place of each column that is there. One missing or doubled is an `InputError`."""
    found = candidates(headers, columns)
    for column in columns:
        places = found.get(column.name, [])
        if len(places) > 1:
            first, second = (f"{headers[p]!r:.60} (column {p + 1})" for p in places[:2])
            raise InputError(
                f"{where}: both {first} and {second} could be '{column.name}'. "
                f"Name one of them '{column.name}' and the other something else."
            )
        if column.required and not places:
            shown = ", ".join(f"{header!r:.40}" for header in headers[:20])
            others = f" (or {', '.join(column.synonyms[:6])})" if column.synonyms else ""
            raise InputError(
                f"{where}: no column is named '{column.name}'{others}; the header has {shown}. "
                "Rename the column that holds it, or add one."
            )
    return {name: places[0] for name, places in found.items()}
