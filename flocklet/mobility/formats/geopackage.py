"""A GeoPackage layer: a feature for each fix or track, whose fields are a table's columns."""

from pathlib import Path

from flocklet.files.features import read_geopackage
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.formats.table.reader import feature_fixes
from flocklet.mobility.settings import ReadingSettings

TIME_FIELDS = ("time", "t", "timestamp", "datetime", "tracked_at")


def read_fixes(path: Path, settings: ReadingSettings) -> Fixes:
    """Read the layer of points or lines; of several, the one with times."""
    return feature_fixes(read_geopackage(path, TIME_FIELDS), settings)
