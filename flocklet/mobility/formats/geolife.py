"""A GeoLife trajectory, which is an OziExplorer track file: six lines of header, then fixes."""

import re
from math import nan
from pathlib import Path

from flocklet.errors import InputError
from flocklet.files.text import read_text
from flocklet.mobility.formats.gps import Point, epoch_seconds, join_log
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings

HEADER_LINES = 6
NO_ALTITUDE = -777
FOOT = 0.3048
DAYS_BEFORE_1970 = 25_569
"""The files count days from 30 December 1899."""


def read(path: Path, settings: ReadingSettings) -> Recording:
    """Read the one device of the file. A 1 in the third field starts a new segment."""
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip()]
    if any(line.count(",") == 6 and ":" in line for _, line in lines[:HEADER_LINES]):
        raise InputError(f"{path}: the six header lines are missing or incomplete. Restore them.")
    points: list[Point] = []
    segment = 0
    for number, line in lines[HEADER_LINES:]:
        try:
            north, east, breaks, feet, days, *written = map(str.strip, line.split(","))
            segment += int(breaks) == 1
            up = nan if not feet or float(feet) == NO_ALTITUDE else float(feet) * FOOT
            points.append((number, 0, segment, _time(days, written), float(east), float(north), up))
        except ValueError:
            raise InputError(
                f"{path}, line {number}: cannot read {line!r:.100}. A fix is "
                "'LATITUDE,LONGITUDE,0,FEET,DAYS,DATE,TIME'. Correct or remove it."
            ) from None
    return join_log(path, points, ["0"], settings)


def _time(days: str, written: list[str]) -> float:
    """Prefer GeoLife's date and time, which are exact, to the count of days."""
    if written and re.fullmatch(r"\d{4}-\d\d-\d\d", written[0]):
        date, clock = written
        return epoch_seconds(f"{date}T{clock}")
    return round((float(days) - DAYS_BEFORE_1970) * 86_400, 2)
