"""Geographic files: a feature for each fix or track, whose attributes are a table's columns."""

from pathlib import Path

from flocklet.files.geographic.reader import not_geographic, read_features
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.formats.table.reader import feature_fixes
from flocklet.mobility.settings import ReadingSettings


def read_fixes(path: Path, settings: ReadingSettings) -> Fixes:
    """Read the points or lines; of several layers, the one with times."""
    features = read_features(path, "trace", None if settings.format == "auto" else settings.format)
    if features is None:
        raise not_geographic(path)
    return feature_fixes(features, settings)
