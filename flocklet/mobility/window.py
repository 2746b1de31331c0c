"""Choosing the start, slot length and number of slots, where the user has not set them."""

from math import floor, log, log10

import numpy as np

from flocklet.mobility.clock import ticks
from flocklet.mobility.crowds import recording_for
from flocklet.mobility.settings import TraceSettings
from flocklet.mobility.summary import TraceSummary
from flocklet.mobility.trace import Trace

MAX_SLOTS = 60
STRIDE = 0.03
"""The share of the area's width that a device of mean speed should cover in a slot."""
SLOTS_PER_STAY = 10
"""The slots that a stay of mean length should last."""
MAX_CANDIDATES = 4000


def pick_window(settings: TraceSettings, trace: Trace | None = None) -> TraceSettings:
    """Fill in `slot_seconds`, `slots` and `start` from the data, keeping those that were set."""
    if settings.generator is not None:
        return settings
    summary = recording_for(settings, trace).summary()
    given = settings.model_fields_set
    step = settings.slot_seconds if "slot_seconds" in given else _round_step(summary)
    slots = settings.slots
    if "slots" not in given:
        opening = max(settings.starts, default=summary.start)
        slots = int(np.clip((summary.end - opening) / step + 1e-9 + 1, 1, MAX_SLOTS))
    start = settings.start
    if start is None:
        start = _busiest_start(summary, step, slots)
        if "slots" not in given:
            present = summary.present(ticks(start, step, np.arange(slots)))
            slots = int(np.flatnonzero(present).max(initial=0)) + 1
    return settings.model_copy(update={"start": start, "slot_seconds": step, "slots": slots})


def _round_step(summary: TraceSummary) -> float:
    """Choose a slot length in which devices move noticeably, rounded to 1, 2, 5, 10, 20 … s."""
    presence = float((summary.exits - summary.entries).sum())
    if presence <= 0:
        return 1.0
    step = presence / len(summary.entries) / SLOTS_PER_STAY
    if summary.distance > 0:
        width = float((summary.greatest - summary.least).max())
        step = min(step, STRIDE * width * presence / summary.distance)
    step = max(step, 0.01)
    choices = [float(f"{digit}e{floor(log10(step))}") for digit in (1, 2, 5, 10)]
    return min(choices, key=lambda choice: abs(log(choice / step)))


def _busiest_start(summary: TraceSummary, step: float, slots: int) -> float:
    """Find the earliest window with most devices, at a multiple of `step` if one has any."""
    length = step * (slots - 1)
    # A busiest window opens as somebody enters or closes as somebody leaves.
    moments = np.unique(np.concatenate([summary.entries, summary.exits - length]))
    moments = moments[:: 1 + len(moments) // MAX_CANDIDATES]
    multiples = np.unique([np.floor(moments / step), np.ceil(moments / step)]).astype(np.int64)
    starts = ticks(0.0, step, multiples)
    # Fleets are deployed on the first slot, so it must have devices.
    starts = starts[summary.present(starts) > 0]
    if not len(starts):
        return summary.start
    offsets = step * np.unique(np.linspace(0, slots - 1, MAX_SLOTS).round())
    return float(starts[summary.present(starts[:, None] + offsets).sum(axis=1).argmax()])
