"""BonnMotion's movements file: a line a node, of waypoints ``t x y`` or ``t x y z``."""

import re
from dataclasses import replace
from math import inf
from pathlib import Path

import numpy as np

from flocklet.files.text import head
from flocklet.mobility.formats.fixes import Fixes, join_fixes
from flocklet.mobility.formats.recognition import SIGNATURES
from flocklet.mobility.formats.tokens import read_tokens, usable
from flocklet.mobility.places import Places
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.errors import InputError


def read(path: Path, settings: ReadingSettings) -> Recording:
    """Read the trace. Nodes are numbered from 0, as in BonnMotion's ns-2 export.

    A node rests at its last waypoint: BonnMotion writes none for a pause at the end.
    """
    numbers, lengths, lines = _read_numbers(path)
    _refuse_a_table(path, numbers, lengths, settings)
    width = 1 + _dimensions(path, numbers, lengths, lines, settings)
    waypoints = numbers.reshape(-1, width).T
    rests = waypoints[:, (lengths // width).cumsum() - 1]
    rests[0] = waypoints[0].max()
    waypoints = np.hstack([waypoints, rests])
    positions = np.zeros((3, waypoints.shape[1]))
    positions[: width - 1] = waypoints[1:]
    nodes = np.arange(len(lengths))
    node = np.append(np.repeat(nodes, lengths // width), nodes)
    fixes = Fixes(str(path), Places(lines[node]), node, None, waypoints[0], positions)
    return replace(join_fixes(fixes, max_gap=inf, jitter=1e-6), lasting=True, places=None)


def _read_numbers(path: Path) -> tuple[Floats, Ints, Ints]:
    """Return all numbers, how many each row has, and its line."""
    blocks = []
    for tokens in read_tokens(path):
        valid = np.logical_and.reduceat(usable(tokens.numbers), tokens.first)
        tokens.require(valid, "A BonnMotion line holds only numbers. Correct it.")
        blocks.append((tokens.numbers.copy(), tokens.length, tokens.line))
    if not blocks:
        raise InputError(f"{path}: the file has no nodes. Give a trace with waypoints.")
    numbers, lengths, lines = map(np.concatenate, zip(*blocks, strict=True))
    return numbers, lengths, lines


def _refuse_a_table(path: Path, numbers: Floats, lengths: Ints, settings: ReadingSettings) -> None:
    """Catch a headerless table that was taken for BonnMotion because it opens with zeros."""
    if settings.format == "auto" and not np.ptp(lengths) and np.ptp(numbers[:: lengths[0]]):
        raise InputError(
            f"{path}: this may be a table without a header, or BonnMotion. Name its columns, as "
            "in --set trace.columns=time,id,x,y, or use --set trace.format=bonnmotion."
        )


def _dimensions(
    path: Path, numbers: Floats, lengths: Ints, lines: Ints, settings: ReadingSettings
) -> int:
    """Go by the ``#3D`` mark or the setting; without either, by the one reading that fits."""
    marked = re.search(SIGNATURES["bonnmotion"], head(path), re.MULTILINE)
    if marked and settings.dimensions == 2:
        raise InputError(f"{path}: the file is marked #3D. Remove trace.dimensions.")
    stated = 3 if marked else settings.dimensions
    fits = {d: _rows_that_fit(numbers, lengths, 1 + d) for d in ([stated] if stated else [2, 3])}
    possible = [dimensions for dimensions, rows in fits.items() if rows.all()]
    if len(possible) > 1:
        raise InputError(
            f"{path}: its waypoints can be read as 't x y' and as 't x y z'. "
            "Say which, with --set trace.dimensions=2 or --set trace.dimensions=3."
        )
    if not possible:
        nearest = max(fits, key=lambda dimensions: int(fits[dimensions].sum()))
        raise InputError(
            f"{path}, line {lines[fits[nearest].argmin()]}: these are not BonnMotion waypoints "
            f"'{'t x y z'[: 2 * nearest + 1]}' in order of time. Correct the line."
        )
    return possible[0]


def _rows_that_fit(numbers: Floats, lengths: Ints, width: int) -> Bools:
    row = np.repeat(np.arange(len(lengths)), lengths)
    is_time = (np.arange(len(row)) - (lengths.cumsum() - lengths)[row]) % width == 0
    row, times = row[is_time], numbers[is_time]
    fit: Bools = lengths % width == 0
    fit[row[1:][(np.diff(row) == 0) & (np.diff(times) < 0)]] = False
    return fit
