"""SUMO's floating car data: the vehicles and persons of each time step, as XML or a table."""

import re
from array import array
from dataclasses import replace
from math import inf, isfinite, nan
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.files.table import Column, Table, read_table
from flocklet.files.text import head
from flocklet.files.units import METRES, scaled
from flocklet.files.xml import Element, read_elements
from flocklet.mobility.formats.fixes import Fixes, join_fixes
from flocklet.mobility.formats.gps import project_fixes
from flocklet.mobility.places import Places
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import LATEST, ReadingSettings
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.world.averages import sum_in_order

TAGS = ("vehicle", "person")
NUMBERS = ("x", "y", "z", "speed")
MARKS = ("type", "lane", "edge")

Mover = tuple[str, str]
"""A tag and an id. A person may have the id of a vehicle."""


def read(path: Path, settings: ReadingSettings) -> Recording:
    """Read the trace. A device is absent in the time steps that leave it out."""
    is_xml = head(path).lstrip().startswith("<")
    movers, steps, rows = _read_xml(path) if is_xml else _read_table(path)
    lines, device = rows[:2].astype(np.int64)
    time, positions, speed = rows[2], rows[3:6], rows[6]
    kind = np.array([tag == "person" for tag, _ in movers])[device]
    segment = _segments(device, kind, np.unique(steps).searchsorted(time))
    fixes = Fixes(str(path), Places(lines), device, _labels(movers), time, positions)
    unit = settings.unit or _unit(path, fixes, speed)
    if unit == "deg":
        fixes = project_fixes(fixes, heights=True)
    else:
        fixes = replace(fixes, positions=scaled(positions, METRES[unit]))
    return join_fixes(replace(fixes, segment=segment), max_gap=inf)


def _read_xml(path: Path) -> tuple[list[Mover], Floats, Floats]:
    """Return the movers, the time steps, and (7, n) line, mover, time, x, y, z and speed."""
    movers: dict[Mover, int] = {}
    steps, rows = array("d"), array("d")
    step, time = None, nan
    for element in read_elements(path, {"timestep", *TAGS}):
        try:
            if element.tag == "timestep":
                steps.append(_seconds(element.attributes["time"]))
                continue
            if (enclosing := _step_of(element)) is not step:
                step, time = enclosing, _seconds(enclosing.attributes["time"])
            mover = movers.setdefault((element.tag, element.attributes["id"]), len(movers))
            rows.extend((element.line, mover, time, *_place_and_speed(element.attributes)))
        except (KeyError, ValueError):
            raise InputError(
                f"{path}, line {element.line}: a <vehicle> or <person> needs an id and numbers "
                "for x and y, inside a <timestep> with a time. Correct it, or add x and y to "
                "SUMO's --fcd-output.attributes."
            ) from None
    if not movers:
        raise InputError(f"{path}: it has no <vehicle> or <person>. Give SUMO's --fcd-output.")
    return list(movers), np.frombuffer(steps), np.frombuffer(rows).reshape(-1, 7).T


def _read_table(path: Path) -> tuple[list[Mover], Floats, Floats]:
    """Return the same for the table of SUMO or its ``xml2csv.py``. An empty step has a row too."""
    columns = [Column("timestep_time", "time")]
    for tag in TAGS:
        columns.append(Column(f"{tag}_id", "text", required=False, allow_empty=True))
        columns += [Column(f"{tag}_{n}", required=False, allow_empty=True) for n in NUMBERS]
        columns += [Column(f"{tag}_{n}", "text", required=False, allow_empty=True) for n in MARKS]
    table = read_table(path, columns)
    movers: dict[Mover, int] = {}
    parts, time = [], table["timestep_time"]
    for tag in TAGS:
        ids = table.columns.get(f"{tag}_id", np.full(len(table), ""))
        x, y, z, speed = (table.columns.get(f"{tag}_{n}", time * nan) for n in NUMBERS)
        listed = ids != ""
        problem = f"a {tag} needs an id, x and y. Add them to SUMO's --fcd-output.attributes."
        table.require(listed != np.isnan(x + y), None, problem)
        mover = np.zeros(len(table))
        named = zip(_tags(table, tag, ids)[listed].tolist(), ids[listed], strict=True)
        mover[listed] = [movers.setdefault(key, len(movers)) for key in named]
        parts.append(np.array([table.lines, mover, time, x, y, np.nan_to_num(z), speed])[:, listed])
    if not movers:
        raise InputError(f"{path}: it has no vehicle_id or person_id. Give SUMO's --fcd-output.")
    return list(movers), time, np.hstack(parts)


def _tags(table: Table, tag: str, ids: Any) -> Any:
    """Tell persons from vehicles, which SUMO's own tables put in the same columns."""
    if all(f"{each}_id" in table for each in TAGS):
        return np.full(len(table), tag)
    kind, lane, edge = (table.columns.get(f"{tag}_{n}", np.full(len(table), "")) for n in MARKS)
    if (lane != "").any() and (edge != "").any():  # Only a vehicle is on a lane.
        return np.where((lane == "") & (edge != ""), "person", "vehicle")
    # A mesoscopic run has no lanes. In each step, SUMO writes the vehicles first.
    first: dict[tuple[float, str], str] = {}
    rows = zip(table["timestep_time"].tolist(), ids, kind, strict=True)
    second = {own for time, name, own in rows if first.setdefault((time, name), own) != own}
    persons = np.isin(kind, [*second, "DEFAULT_PEDTYPE"])
    return np.where(persons, "person", "vehicle" if second else tag)


def _step_of(element: Element) -> Element:
    """Find the time step, which for a passenger lies outside the vehicle."""
    while element.tag != "timestep":
        if element.parent is None:
            raise ValueError(element.tag)
        element = element.parent
    return element


def _seconds(text: str) -> float:
    """Read seconds, or the ``[d:]hh:mm:ss`` of ``--human-readable-time``."""
    parts = [float(part) for part in reversed(text.split(":"))]
    if len(parts) not in (1, 3, 4) or not all(abs(part) <= LATEST for part in parts):
        raise ValueError(text)
    return sum_in_order(
        part * seconds for part, seconds in zip(parts, (1, 60, 3600, 86_400), strict=False)
    )


def _place_and_speed(attributes: dict[str, str]) -> tuple[float, float, float, float]:
    x, y, z = float(attributes["x"]), float(attributes["y"]), float(attributes.get("z", 0))
    if not isfinite(x + y + z):
        raise ValueError(x, y, z)
    return x, y, z, float(attributes.get("speed", nan))


def _labels(movers: list[Mover]) -> list[str]:
    ids = [name for _, name in movers]
    return ids if len(set(ids)) == len(ids) else [f"{tag}:{name}" for tag, name in movers]


def _segments(device: Ints, kind: Ints, step: Ints) -> Ints:
    """Number the runs without a missed step. Persons and vehicles each have their own period."""
    order = np.lexsort((step, device))
    skips = np.diff(step[order], prepend=0) * (np.diff(device[order], prepend=-1) == 0)
    missed = np.zeros(len(order), np.bool_)
    for persons in (False, True):
        own = (kind[order] == persons) & (skips > 0)
        missed |= own & (skips > skips[own].min(initial=len(step) + step.max()))
    segment = np.empty_like(order)
    segment[order] = missed.cumsum()
    return segment


def _unit(path: Path, fixes: Fixes, speed: Floats) -> str:
    """Tell metres from the degrees of ``--fcd-output.geo``, which have the same attributes.

    The speeds are asked before the options, as SUMO ignores that option for an unprojected network.
    """
    x, y = plane = fixes.positions[:2]
    if np.abs(x).max() > 180 or np.abs(y).max() > 90:
        return "m"
    order = np.lexsort((fixes.time, fixes.device))
    stated = speed[order][1:].clip(0, LATEST) * np.diff(fixes.time[order])
    moving = (np.diff(fixes.device[order]) == 0) & (stated > 0.1)
    moved = np.hypot(*np.diff(plane[:, order]))
    if (moving := moving & (moved > 0)).any():
        return "deg" if np.median(moved[moving] / stated[moving]) < 1e-3 else "m"
    top = head(path)
    if re.search(r'<fcd-output\.geo\s+value="(?:true|1|yes|on)"', top, re.IGNORECASE):
        return "deg"
    # SUMO gives metres two decimals, which in degrees would be a kilometre.
    if "<fcd-output " in top or np.array_equal(plane, plane.round(2)):
        return "m"
    raise InputError(
        f"{path}: x and y could be metres or degrees. "
        "Say which, with --set trace.unit=m or --set trace.unit=deg."
    )
