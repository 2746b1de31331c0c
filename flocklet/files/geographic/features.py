"""What every geographic file holds: a table of attributes, and a geometry for each row."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from flocklet.files.shapes import Shapes, from_geometries, in_degrees
from flocklet.files.sources import Loaded, Source, frame_source
from flocklet.runtime.arrays import Ints

Purpose = Literal["trace", "sites", "zones"]
"""What a file is read for. It picks the layer, where there are several."""


class Feature(NamedTuple):
    """One row. Messages call it by its `number`."""

    number: int
    values: dict[str, Any]
    geometry: Any


@dataclass(frozen=True)
class Features:
    """The rows of a file, in the file's own coordinates."""

    name: str
    attributes: Any
    """A DataFrame."""
    geometries: Any
    """(rows,) shapely geometries, with None for a missing one."""
    numbers: Ints
    """(rows,) what follows `word` in a message."""
    word: str = "feature"
    crs: Any = None
    """The coordinate system that the file names, in any form that pyproj knows."""
    is_json: bool = False
    """GeoJSON should be in degrees, but people also write their own metres in it."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, rows: Iterable[Feature]) -> "Features":
        """Gather one or more rows."""
        import pandas as pd

        numbers, values, geometries = zip(*rows, strict=True)
        attributes = pd.DataFrame(list(values), range(len(values)), dtype=object)
        return cls(name, attributes, np.array(geometries, object), np.array(numbers))

    def where(self, row: int) -> str:
        """Return the place of a row, such as ``zones.geojson, feature 3``."""
        return f"{self.name}, {self.word} {self.numbers[row]}"

    def shapes(self) -> Shapes:
        """Return the points and lines, in degrees if the file names its coordinate system."""
        shapes = from_geometries(self.geometries, self.where)
        shapes = replace(shapes, degrees="customary") if self.is_json else shapes
        return in_degrees(shapes, self.crs, self.name)

    def as_table(self, without: list[Any], added: dict[str, Any]) -> Source:
        """Open the attributes as a table, `without` some columns and with others `added`."""
        table = frame_source(self.attributes.drop(columns=without).assign(**added), self.name)

        def load(width: int, kinds: dict[int, str]) -> Loaded:
            values, rows = table.load(width, kinds)
            return values, self.numbers[rows]

        return replace(table, row_word=self.word, load=load, notes=self.notes)
