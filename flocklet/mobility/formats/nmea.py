"""An NMEA 0183 log of one receiver: its RMC sentences or, if it has none, its GGA sentences."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import reduce
from math import nan
from operator import xor
from pathlib import Path

from flocklet.files.text import read_text
from flocklet.mobility.formats.fixes import Fixes
from flocklet.mobility.formats.gps import log_fixes
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.errors import InputError

DAY = 86_400
SENTENCE = re.compile(r"\$((?!P)[A-Z]{2}(?:RMC|GGA),[^*$]*)(?:\*([0-9A-Fa-f]{2}))?")
CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)")
ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)")
"""Degrees, then two digits of minutes."""


@dataclass(frozen=True)
class _Fix:
    line: int
    clock: float
    """Seconds since midnight."""
    east: float
    north: float
    midnight: float | None = None
    """Seconds since 1970, from an RMC sentence."""
    altitude: float = nan


def read_fixes(path: Path, settings: ReadingSettings) -> Fixes:
    """Read the log. As a receiver's client does, pass over sentences whose checksum fails."""
    lines = enumerate(read_text(path).split("\n"), 1)
    found = [(number, match) for number, line in lines for match in SENTENCE.finditer(line)]
    if any(match[2] for _, match in found):
        valid = [(number, match) for number, match in found if _checksum_holds(match)]
    else:
        valid = found
    if len(valid) < len(found) / 2:
        raise InputError(f"{path}: most of its checksums fail. Copy the log again, unedited.")
    fixes = [fix for number, match in valid if (fix := _parse(path, number, match[1].strip()))]
    dated = list(_dated(fixes))
    points = [
        (fix.line, 0, 0, (fix.midnight or 0) + fix.clock, fix.east, fix.north, fix.altitude)
        for fix in dated or _past_midnights(fixes)
    ]
    damaged = len(found) - len(valid)
    notes = (f"Damaged sentences passed over: {damaged:,}.",) if damaged else ()
    return log_fixes(path, points, ["0"], settings, dated=bool(dated), notes=notes)


def _checksum_holds(match: re.Match[str]) -> bool:
    return bool(match[2]) and reduce(xor, match[1].encode()) == int(match[2], 16)


def _parse(path: Path, line: int, sentence: str) -> _Fix | None:
    """Return None where the receiver says that it has no fix."""
    fields = sentence.split(",")
    try:
        if fields[0].endswith("RMC"):
            if fields[2] == "V":
                return None
            day = datetime.strptime(fields[9], "%d%m%y").replace(tzinfo=UTC)
            return _Fix(line, _clock(fields[1]), *_place(fields[3:7]), midnight=day.timestamp())
        if fields[6] in ("", "0"):
            return None
        return _Fix(line, _clock(fields[1]), *_place(fields[2:6]), altitude=float(fields[9] or nan))
    except (IndexError, KeyError, ValueError):
        raise InputError(
            f"{path}, line {line}: cannot read the time and position of {sentence!r:.100}. "
            "Correct or remove it."
        ) from None


def _parts(pattern: re.Pattern[str], text: str) -> list[float]:
    if not (match := pattern.fullmatch(text)):
        raise ValueError(text)
    return list(map(float, match.groups()))


def _clock(text: str) -> float:
    hours, minutes, seconds = _parts(CLOCK, text)
    return 3600 * hours + 60 * minutes + seconds


def _place(fields: list[str]) -> tuple[float, float]:
    latitude, north_or_south, longitude, east_or_west = fields
    east = _degrees(longitude) * {"E": 1, "W": -1}[east_or_west]
    return east, _degrees(latitude) * {"N": 1, "S": -1}[north_or_south]


def _degrees(text: str) -> float:
    degrees, minutes = _parts(ANGLE, text)
    return degrees + minutes / 60


def _dated(fixes: list[_Fix]) -> Iterator[_Fix]:
    """Yield the RMC fixes, each with the altitude of the GGA sentence beside it."""
    for at, fix in enumerate(fixes):
        if fix.midnight is not None:
            beside = fixes[max(at - 1, 0) : at + 2]
            altitudes = (o.altitude for o in beside if o.midnight is None and o.clock == fix.clock)
            yield replace(fix, altitude=next(altitudes, nan))


def _past_midnights(fixes: list[_Fix]) -> Iterator[_Fix]:
    """Put fixes without dates on the next day whenever their clock falls back by over a minute."""
    midnight, clock = 0, 0.0
    for fix in fixes:
        midnight += DAY * (fix.clock < clock - 60)
        clock = fix.clock
        yield replace(fix, midnight=midnight)
