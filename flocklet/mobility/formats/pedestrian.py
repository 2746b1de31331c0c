"""The text files of the Pedestrian Dynamics Data Archive, PeTrack and JuPedSim.

Under a header of comments, each line is ``id frame x y [z]``.
"""

import re
from itertools import takewhile
from pathlib import Path
from typing import Any

from flocklet.files.table import peek_header
from flocklet.files.text import head
from flocklet.mobility.formats.gps import join_log
from flocklet.mobility.formats.table.names import COLUMNS
from flocklet.mobility.formats.table.reader import ASK_FOR_FPS, read_fixes
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.errors import InputError

FRAME_RATE = re.compile(r"(?:frame[ _]?rate|\bfps)[^\w\n]*(?:fps\W*)?(\d{1,6}(?:[.,]\d+)?)")
UNIT = re.compile(
    r"(?:\bx ?[/(\[] ?|\bunits? ?[:=] ?|\b(?:x|coordinates|positions?)\b.{0,60}?\bin )"
    r"(m|cm|mm|met(?:re|er)s?|centimet(?:re|er)s?|millimet(?:re|er)s?)\b(?!/)"
)
UNIT_BY_START = {"m": "m", "me": "m", "cm": "cm", "ce": "cm", "mm": "mm", "mi": "mm"}
ASK_FOR = {"fps": ASK_FOR_FPS, "unit": "its unit, as in --set trace.unit=m (or cm)"}
ORDER = ("id", "frame", "x", "y", "z")


def read(path: Path, settings: ReadingSettings) -> Recording:
    """Read the trace. The archive has files in metres and in centimetres, so neither is assumed."""
    lines = map(str.strip, head(path).lower().split("\n"))
    comments = "\n".join(takewhile(lambda line: not line or line.startswith("#"), lines))
    stated: dict[str, set[Any]] = {
        "fps": {float(rate.replace(",", ".")) for rate in FRAME_RATE.findall(comments)} - {0.0},
        "unit": {UNIT_BY_START[unit[:2]] for unit in UNIT.findall(comments)},
    }
    known = {key: _agreed_value(path, key, getattr(settings, key), stated[key]) for key in stated}
    if missing := [ASK_FOR[key] for key, value in known.items() if value is None]:
        raise InputError(f"{path}: the header lacks information. Give {', and '.join(missing)}.")
    known["columns"] = settings.columns or _columns(path, comments)
    return join_log(read_fixes(path, settings.model_copy(update=known)), settings)


def _agreed_value(path: Path, key: str, given: Any, stated: set[Any]) -> Any:
    if given is None:
        return next(iter(stated)) if len(stated) == 1 else None
    if stated and given not in stated:
        raise InputError(
            f"{path}: its header says {min(stated)}, but trace.{key} says {given}. "
            "Remove the setting, or correct the header."
        )
    return given


def _columns(path: Path, comments: str) -> tuple[str, ...] | None:
    """Return the format's own order, unless a comment names the columns."""
    header = peek_header(path, list(COLUMNS.values()))
    if {"x", "y"} <= set(header.matches(list(COLUMNS.values()))):
        return None
    if re.search(r"^#+\s*(?:fr|frame)\s+id\b", comments, re.MULTILINE):
        raise InputError(
            f"{path}: its comment does not name all {header.width} columns. "
            "Name them in order, as in --set trace.columns=frame,id,x,y."
        )
    return (ORDER + ("_",) * header.width)[: header.width]
