"""Reading a bounded part of a table."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from flocklet.analysis.report.source import Columns
from flocklet.runtime.arrays import Bools, Ints

Item = TypeVar("Item")

MAX_ROWS_READ = 12_000_000
"""From one run's table, for one figure."""

_HASH_RANGE = 2**32
_KNUTH_MULTIPLIER = 2_654_435_761


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """Keep at most so many items, evenly spread from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)
    return [items[place] for place in places]


def every_nth(slots: int, most: int) -> Ints:
    """Return at most so many equally spaced slots, starting with the first."""
    return np.arange(0, slots, math.ceil(slots / max(most, 1)))


def join(parts: Iterable[Columns]) -> pd.DataFrame:
    """Put the parts of a table together."""
    return pd.DataFrame(_joined(list(parts)))


def select(part: Columns, rows: Bools) -> Columns:
    """Keep some rows of a part."""
    return {name: column[rows] for name, column in part.items()}


def sample(parts: Iterable[Columns], entity: str, most_rows: int) -> tuple[pd.DataFrame, float]:
    """Keep all rows of as many devices or cloudlets as fit; return them and the share kept.

    Those whose numbers have the lowest hashes are kept. So all runs of one seed keep the same
    devices, and at most about twice `most_rows` rows are in memory.
    """
    kept: list[Columns] = []
    limit, held, seen = _HASH_RANGE, 0, 0
    for part in parts:
        seen += len(part[entity])
        kept.append(select(part, _hashes(part[entity]) < limit))
        held += len(kept[-1][entity])
        if held > 2 * most_rows:
            rows, limit = _lowest(_joined(kept), entity, most_rows, limit)
            kept, held = [rows], len(rows[entity])
    rows, _ = _lowest(_joined(kept), entity, most_rows, limit)
    return pd.DataFrame(rows), len(rows[entity]) / seen if seen else 1.0


def _lowest(rows: Columns, entity: str, most_rows: int, limit: int) -> tuple[Columns, int]:
    hashes = _hashes(rows[entity])
    if len(hashes) > most_rows:
        limit = int(np.partition(hashes, most_rows)[most_rows])
    return select(rows, hashes < limit), limit


def _hashes(numbers: Ints) -> Ints:
    """Scatter the numbers by Knuth's multiplicative hash, as neighbours may be alike."""
    return numbers.astype(np.int64) * _KNUTH_MULTIPLIER % _HASH_RANGE


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def percent(share: float) -> str:
    """Write a share below 1 with two digits, and never as 100 %."""
    return f"{min(100 * share, 99):.2g} %"


def omissions_text(kept: Sequence[str]) -> str:
    """Return a space and a sentence on what a figure is limited to, or nothing."""
    return f" Limited to {'; '.join(kept)}." if kept else ""
