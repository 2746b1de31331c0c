"""The one reader of geographic files, which tells their formats by content."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from flocklet.files.folders import holds_files, open_files
from flocklet.files.geographic.features import Features, Purpose
from flocklet.files.geographic.frames import from_frame, from_parquet
from flocklet.files.geographic.geojson import read_geojson
from flocklet.files.geographic.kml import read_kml
from flocklet.files.geographic.layers import only_layer, read_geopackage, read_shapefile
from flocklet.files.signatures import JSON_TEXT, KML_TEXT, WRAPPERS, why_not_text
from flocklet.files.sources import open_source
from flocklet.files.sqlite import connect, table_names
from flocklet.files.text import container, head
from flocklet.runtime.errors import InputError

FORMAT_NAMES = "GeoJSON, GeoPackage, GeoParquet, a shapefile, KML or KMZ"
_SUFFIXES = (".geojson", ".json", ".gpkg", ".parquet", ".geoparquet", ".shp", ".kml")
_DIMENSIONS = {"trace": (0, 1), "sites": (0,), "zones": (2,)}


def read_features(source: Any, purpose: Purpose, kind: str | None = None) -> Features | None:
    """Read a GeoDataFrame, a geographic file, or a zip or folder with one. Else return None.

    `kind` names the format, in place of its recognition.
    """
    if not isinstance(source, Path):
        return from_frame(source)
    if kind is None and holds_files(source):
        return _read_packed(source, purpose)
    match kind or _format_of(source, purpose):
        case "geojson":
            return read_geojson(source)
        case "kml":
            return read_kml(source, purpose)
        case "geopackage":
            return read_geopackage(source, purpose)
        case "shapefile":
            return read_shapefile(source)
        case "parquet":
            return from_parquet(open_source(source, ()))
    return None


def _format_of(path: Path, purpose: Purpose) -> str | None:
    if (kind := container(path)) == "sqlite":
        with connect(path) as database:
            return "geopackage" if "gpkg_contents" in table_names(database) else None
    top = head(path)
    # A table may start with a bracket, but zones are never in one.
    if re.match(r"\s*[\[{]" if purpose == "zones" else JSON_TEXT, top, re.MULTILINE):
        return "geojson"
    return "kml" if re.match(KML_TEXT, top) else kind


def _read_packed(path: Path, purpose: Purpose) -> Features | None:
    """Read the one file that has the right kind of geometry. A KMZ is such a zip."""
    with open_files(path) as files:
        names = [name for name in files if name.lower().removesuffix(".gz").endswith(_SUFFIXES)]
        # Downloads come with a description in JSON.
        names = [name for name in names if not name.lower().endswith(".json")] or names
        found = {name: each for name in names if (each := read_features(files[name], purpose))}
        if not found:
            return None
        suited = [name for name, each in found.items() if len(found) == 1 or _suits(each, purpose)]
        name = only_layer(path, suited, purpose)
    return replace(found[name], name=str(path / name))


def _suits(features: Features, purpose: Purpose) -> bool:
    return shapely.get_dimensions(features.geometries).max(initial=-1) in _DIMENSIONS[purpose]


def not_geographic(source: Any) -> InputError:
    """Return the error for a source in which `read_features` finds nothing."""
    if not isinstance(source, Path):
        return InputError("DataFrame: it has no column of geometries. Give a GeoDataFrame.")
    kind = None if holds_files(source) else container(source)
    if kind is not None and kind in WRAPPERS:
        return InputError(f"{source}: {why_not_text(kind)}")
    return InputError(f"{source}: this is not a geographic file. Give {FORMAT_NAMES}.")
