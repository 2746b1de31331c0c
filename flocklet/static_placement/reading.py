"""What the readers share: the keys for text and for x and y, and the files of a folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import SerializerFunctionWrapHandler, model_serializer

from flocklet.files.degrees import look_like_degrees
from flocklet.files.encoding import CodePage
from flocklet.files.folders import belongs_to_shapefile
from flocklet.files.table import Table
from flocklet.runtime.errors import InputError
from flocklet.runtime.settings import Settings

_DEGREES = {"x": "longitude", "y": "latitude"}


class ReadingParameters(Settings):
    """What an input may leave open. A key that is not set is not stored with the result."""

    encoding: CodePage | None = None
    """The code page of text that is not UTF-8."""
    unit: Literal["m", "deg"] | None = None
    """Of x and y. With ``deg``, x is longitude and y is latitude."""

    @model_serializer(mode="wrap")
    def _without_unset(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unset = [key for key in ReadingParameters.model_fields if getattr(self, key) is None]
        return {key: value for key, value in dump(self).items() if key not in unset}


def with_unit(table: Table, unit: str | None) -> Table:
    """Take x and y in `unit`. If neither it nor the header says, refuse what looks like degrees."""
    if "x" not in table or "y" not in table or "latitude" in table:
        if unit == "m" and "latitude" in table:
            raise InputError(f"{table.source}: latitude and longitude are degrees. Remove 'unit'.")
        return table
    stated = table.units.get("x")
    if unit and stated and (unit == "deg") != (stated == "deg"):
        raise InputError(f"{table.source}: the header gives x another unit. Remove the key 'unit'.")
    if "deg" in (unit, stated):
        columns = {_DEGREES.get(name, name): values for name, values in table.columns.items()}
        headers = {_DEGREES.get(name, name): header for name, header in table.headers.items()}
        return replace(table, columns=columns, headers=headers)
    if unit == "m":
        return replace(table, units={"x": "m", "y": "m"} | table.units)
    if stated is None and look_like_degrees(np.column_stack([table["x"], table["y"]])):
        raise InputError(
            f"{table.source}: x and y look like degrees. Use --set unit=deg if x is longitude and "
            "y is latitude, or --set unit=m if they are metres."
        )
    return table


def only_file(folder: Path, *stems: str) -> Path:
    """Return the one file of a folder that has such a name, with any extension."""
    named = (file for file in folder.iterdir() if file.name.lower().split(".")[0] in stems)
    found = sorted(file for file in named if not belongs_to_shapefile(file))
    if not found:
        raise InputError(f"{folder}: there is no {stems[0]}.csv in this folder. Add it.")
    if len(found) > 1:
        raise InputError(
            f"{folder}: both {found[0].name} and {found[1].name} could hold the {stems[0]}. "
            "Move one of them away."
        )
    return found[0]
