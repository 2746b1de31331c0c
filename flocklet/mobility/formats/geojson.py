"""GeoJSON: a feature for each fix or for each track, whose properties are a table's columns."""

from pathlib import Path

from flocklet.files.features import read_geojson
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.formats.table.reader import feature_fixes
from flocklet.mobility.settings import ReadingSettings


def read_fixes(path: Path, settings: ReadingSettings) -> Fixes:
    """Read the features."""
    return feature_fixes(read_geojson(path), settings)
