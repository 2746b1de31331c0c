"""GPX 1.0 and 1.1. Each track is a device, which is absent between the track's segments."""

from math import nan
from pathlib import Path

from flocklet.files.xml import Element, read_elements
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.formats.gps import Point, epoch_seconds, log_fixes
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.errors import InputError


def read_fixes(path: Path, settings: ReadingSettings) -> Fixes:
    """Read the tracks. Waypoints and routes are places and plans, and are passed over."""
    tracks: dict[Element | None, int] = {}
    segments: dict[Element, int] = {}
    names: dict[Element | None, str] = {}
    points: list[Point] = []
    for element in read_elements(path, {"trkpt", "name"}):
        if (parent := element.parent) is None:
            continue
        if element.tag == "trkpt":
            device = tracks.setdefault(parent.parent, len(tracks))
            segment = segments.setdefault(parent, len(segments))
            points.append((element.line, device, segment, *_time_and_place(path, element)))
        elif parent.tag == "trk":
            names[parent] = element.text
    labels = [names.get(track, "") for track in tracks]
    if len(set(labels) - {""}) < len(labels):
        labels = [str(number) for number in tracks.values()]
    return log_fixes(path, points, labels, settings)


def _time_and_place(path: Path, point: Element) -> tuple[float, float, float, float]:
    time, elevation = point.child("time"), point.child("ele")
    if time is None:
        raise InputError(
            f"{path}, line {point.line}: the track point has no <time>. "
            "Export the recorded track with its times, not a planned route."
        )
    try:
        east, north = float(point.attributes["lon"]), float(point.attributes["lat"])
        up = float(elevation.text) if elevation and elevation.text else nan
        return epoch_seconds(time.text), east, north, up
    except (KeyError, ValueError):
        raise InputError(
            f"{path}, line {point.line}: a track point needs numbers for lat, lon and any <ele>, "
            "and a <time> such as 2024-03-31T14:05:00Z. Correct it."
        ) from None
