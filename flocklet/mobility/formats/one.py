"""The external movement file of The ONE simulator: a line of bounds, then ``time id x y``."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from flocklet.mobility.formats.fixes import Fixes, join_fixes
from flocklet.mobility.formats.tokens import Tokens, read_tokens, usable
from flocklet.mobility.places import Places
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError

BOUNDS = "The ONE's first line is 'MIN_TIME MAX_TIME MIN_X MAX_X MIN_Y MAX_Y'. Add or correct it."
ADVICE = "A line of The ONE is 'TIME ID X Y'. Correct or remove it."


def read(path: Path, settings: ReadingSettings) -> Recording:
    """Read the trace as written: The ONE's shift by the least bounds is not applied."""
    keys: dict[str, int] = {}
    longer: list[int] = []
    blocks: list[tuple[Ints, Floats, Ints]] = []
    for tokens in read_tokens(path):
        rows = np.arange(len(tokens.first))
        if not blocks:
            tokens.require((rows > 0) | _opens_with_bounds(tokens), BOUNDS)
        data = rows >= (0 if blocks else 1)
        tokens.require(~data | (tokens.length >= 4), ADVICE)
        longer += tokens.line[data & (tokens.length > 4)][:1].tolist()
        first = tokens.first[data]
        numbers = tokens.numbers[first + np.array([[0], [2], [3]])]
        valid = np.ones(len(rows), np.bool_)
        valid[data] = usable(numbers).all(axis=0)
        tokens.require(valid, ADVICE)
        ids = tokens.strings(first + 1).to_pylist()
        device = np.array([keys.setdefault(label, len(keys)) for label in ids], np.int64)
        blocks.append((device, numbers, tokens.line[data]))
    if not keys:
        raise InputError(f"{path}: the file has no positions. {ADVICE}")
    device, numbers, lines = (np.concatenate(part, axis=-1) for part in zip(*blocks, strict=True))
    positions = np.vstack([numbers[1:], np.zeros(len(device))])
    fixes = Fixes(str(path), Places(lines), device, list(keys), numbers[0], positions)
    notes = [f"As in The ONE, what follows 'TIME ID X Y' is ignored (line {n})." for n in longer]
    return join_fixes(replace(fixes, notes=tuple(notes[:1])), settings.max_gap)


def _opens_with_bounds(tokens: Tokens) -> bool:
    return tokens.length[0] in (6, 8) and bool(usable(tokens.numbers[: tokens.length[0]]).all())
