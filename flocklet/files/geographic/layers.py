"""GeoPackages and shapefiles, which GDAL reads through pyogrio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.files import limits
from flocklet.files.binary import open_binary
from flocklet.files.encoding import Recoder
from flocklet.files.folders import shapefile_parts
from flocklet.files.geographic.features import Features, Purpose
from flocklet.files.shapes import parse_wkb
from flocklet.files.sqlite import unpacked
from flocklet.files.text import container
from flocklet.runtime.errors import InputError

_TIME_FIELDS = ("time", "t", "timestamp", "datetime", "tracked_at")
_SHAPES = {"trace": "points or lines", "sites": "points", "zones": "polygons"}


def read_geopackage(path: Path, purpose: Purpose) -> Features:
    """Read the one layer that suits the purpose. For a trace, one with times comes first."""
    with _gdal(path, "GeoPackage") as pyogrio, unpacked(path) as file:
        layers = [pyogrio.read_info(file, name) for name, _ in pyogrio.list_layers(file)]
        filled = [layer for layer in layers if layer["features"] and layer["geometry_type"]]
        suited = [layer for layer in filled if _suits(layer["geometry_type"], purpose)]
        timed = [layer for layer in suited if {*map(str.lower, layer["fields"])} & {*_TIME_FIELDS}]
        names = [layer["layer_name"] for layer in (purpose == "trace" and timed) or suited]
        return _read(pyogrio, path, file, only_layer(path, names, purpose))


def read_shapefile(path: Path) -> Features:
    """Read a ``.shp`` with the attributes and the coordinate system in the files beside it."""
    parts = shapefile_parts(path)
    if container(path) != "shapefile" or path.suffix.lower() != ".shp":
        raise InputError(f"{path}: give the .shp of a shapefile, or a zip of all its files.")
    if ".shx" not in (part.suffix.lower() for part in parts):
        raise InputError(
            f"{path}: {path.stem}.shx is missing. Keep a shapefile's .shx, .dbf and .prj beside it."
        )
    for part in parts:
        with open_binary(part, limits.TABLE_BYTES):
            pass  # Opening it checks its size.
    with _gdal(path, "shapefile") as pyogrio:
        return _read(pyogrio, path, path.resolve(), None)


def only_layer(path: Path, names: list[str], purpose: Purpose) -> str:
    """Return the one name of a layer, or of a file in an archive, that could be meant."""
    if not names:
        raise InputError(
            f"{path}: no layer has {_SHAPES[purpose]}. Check that it is the right file."
        )
    if len(names) > 1:
        raise InputError(
            f"{path}: the layers {names[0]!r} and {names[1]!r} could both hold the {purpose}. "
            "Export one of them to a file of its own."
        )
    return names[0]


def _suits(kind: str, purpose: Purpose) -> bool:
    if "Point" in kind:
        return purpose != "zones"
    if "Line" in kind:
        return purpose == "trace"
    return purpose == "zones" or "Polygon" not in kind


@contextmanager
def _gdal(path: Path, kind: str) -> Iterator[Any]:
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{path}: reading a {kind} needs pyogrio. Run: pip install 'flocklet[geo]'"
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError) as error:
        raise InputError(
            f"{path}: the {kind} is damaged ({error!s:.80}). Export it again."
        ) from None


def _read(pyogrio: Any, path: Path, file: Path, layer: str | None) -> Features:
    try:
        meta, table = pyogrio.read_arrow(file, layer, datetime_as_string=True)
        table.validate(full=True)
    except ValueError:  # The text of a shapefile without a .cpg may be in any code page.
        if layer is not None:
            raise
        meta, table = pyogrio.read_arrow(file, encoding=_code_page(pyogrio, file))
    column = meta["geometry_name"] or "wkb_geometry"

    def where(row: int) -> str:
        return f"{path}, feature {row + 1}"

    try:
        geometries = parse_wkb(table[column].to_numpy(), where)
    except InputError:  # GDAL's other interface turns arcs into straight pieces.
        geometries = parse_wkb(pyogrio.raw.read(file, layer, columns=[])[2], where)
    attributes = table.drop_columns(column).to_pandas(integer_object_nulls=True)
    attributes = attributes.reindex(range(len(geometries)))  # A layer may have no fields.
    # GeoPackage has a placeholder for an unknown system, which GDAL takes for WGS 84.
    crs = None if "Undefined" in (meta["crs"] or "")[:40] else meta["crs"]
    return Features(str(path), attributes, geometries, np.arange(len(geometries)) + 1, crs=crs)


def _code_page(pyogrio: Any, file: Path) -> str:
    """Guess it as for a text file. Latin-1 hands over the bytes as they are."""
    _, table = pyogrio.read_arrow(file, encoding="ISO-8859-1", read_geometry=False)
    cells = [cell for column in table.columns for cell in column.to_pylist()]
    text = "\n".join(cell for cell in [*table.column_names, *cells] if isinstance(cell, str))
    (recode := Recoder())(text.encode("latin-1", "replace"))
    return recode.code_page or "ISO-8859-1"
