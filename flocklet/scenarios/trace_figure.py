"""The figure of ``flocklet trace info --plot``: a trace as read, and as a run would fit it."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from flocklet.files import atomic
from flocklet.files.figures import COLOURS, figure_style, render
from flocklet.mobility.recording import Recording
from flocklet.mobility.trace import Trace
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.scenarios.bare_trace import Fit, fit_to_trace
from flocklet.scenarios.keys import ScenarioSettings

SUFFIXES = (".png", ".pdf", ".svg")
MAX_LEGS = 100_000
MAX_GRID_LINES = 150
MAX_STEPS = 4000


def check_figure_path(out: Path) -> None:
    """Refuse a path that is not a picture's, before any time is spent on reading."""
    if out.suffix.lower() not in SUFFIXES or out.is_dir():
        raise InputError(f"--plot {out}: give a file name that ends in .png, .pdf or .svg.")


def write_figure(trace: Trace, out: Path) -> tuple[str, ...]:
    """Draw the trace, and return the notes on its fit."""
    fit = fit_to_trace(ScenarioSettings(), trace)
    content = render(draw(trace, fit), out.suffix.lower()[1:])
    try:
        atomic.write_bytes(out, content)
    except (FileExistsError, NotADirectoryError, PermissionError):
        raise InputError(f"--plot {out}: no file can be made there. Give another path.") from None
    return fit.warnings


def draw(trace: Trace, fit: Fit) -> Figure:
    """Show all tracks, the fitted slots on their grid, and the head count over time."""
    with figure_style():
        figure = Figure(figsize=(10, 7))
        panels = figure.subplot_mosaic("AB\nCC", height_ratios=(3, 1))
        _draw_tracks(panels["A"], _some_legs(trace._recording))
        panels["A"].set_title(f"As read ({trace.format}), devices: {trace.devices:,}")
        _draw_tracks(panels["B"], _slot_steps(fit))
        _draw_grid(panels["B"], fit)
        _draw_head_count(panels["C"], trace, fit)
    return figure


def _some_legs(recording: Recording) -> Floats:
    """Return (5, n) device, x, y, next x and next y of evenly thinned legs, and of the extremes."""
    kept, extremes, stride = np.empty((5, 0)), [], 1
    for legs in (legs for legs in recording if len(legs.device)):
        rows = np.vstack([legs.device, legs.origin[:2], legs.target[:2]])
        extremes.append(rows[:, [*rows[1:].argmin(axis=1), *rows[1:].argmax(axis=1)]])
        kept = np.hstack([kept, rows[:, ::stride]])
        # An odd factor does not lock onto the usual periods of devices that report in turn.
        while kept.shape[1] > MAX_LEGS:
            kept, stride = kept[:, ::3], 3 * stride
    return np.hstack([kept, *extremes])


def _slot_steps(fit: Fit) -> Floats:
    """Return the same for the step of each device from one slot to the next."""
    rows = np.hstack(
        [
            [frame.ids, *frame.positions.T[:2], np.full(len(frame.ids), slot)]
            for slot, frame in enumerate(fit.crowd)
        ]
    )
    rows = rows[:, rows[0] % (1 + rows.shape[1] // MAX_LEGS) == 0]
    rows = rows[:, rows[0].argsort(kind="stable")]
    goes_on = np.append((np.diff(rows[0]) == 0) & (np.diff(rows[3]) == 1), False)
    return np.vstack([rows[:3], rows[1:3, np.arange(len(goes_on)) + goes_on]])


def _draw_tracks(axes: Axes, legs: Floats) -> None:
    colours = np.array(COLOURS[:6])[legs[0].astype(np.int64) % 6]
    few = len(colours) < 2000
    lines = list(legs[1:].T.reshape(-1, 2, 2))
    axes.add_collection(
        LineCollection(lines, colors=colours, linewidths=1 if few else 0.5, rasterized=True)
    )
    dotted = few | (legs[1:3] == legs[3:5]).all(axis=0)
    axes.scatter(
        legs[1, dotted],
        legs[2, dotted],
        s=8 if few else 2,
        c=colours[dotted],
        lw=0,
        rasterized=True,
    )
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=6)


def _draw_grid(axes: Axes, fit: Fit) -> None:
    grid = fit.grid
    step = 1 if max(grid.shape[:2]) <= MAX_GRID_LINES else None
    x, y = (
        grid.origin[axis] + grid.cell * np.arange(0, cells + 1, step or cells)
        for axis, cells in enumerate(grid.shape[:2])
    )
    axes.vlines(x, y[0], y[-1], color="0.8", linewidth=0.5, zorder=0)
    axes.hlines(y, x[0], x[-1], color="0.8", linewidth=0.5, zorder=0)
    axes.set_title(f"Fitted window: {grid.shape[0]:,} × {grid.shape[1]:,} cells of {grid.cell:g} m")


def _draw_head_count(axes: Axes, trace: Trace, fit: Fit) -> None:
    summary, window = trace._summary, fit.window
    times = np.unique(np.concatenate([summary.entries, summary.exits]))
    times = times[:: 1 + len(times) // MAX_STEPS]
    # The count at each change and just after it, so that a stay of one moment shows as a spike.
    times = np.sort(np.concatenate([times, np.nextafter(times, np.inf), [summary.end]]))
    axes.step(times, summary.present(times), where="post", linewidth=1)
    start = window.starts[0]
    end = start + window.slot_seconds * (window.slots - 1)
    axes.axvspan(start, end, facecolor=f"{COLOURS[4]}40", edgecolor=COLOURS[4], zorder=0)
    slots = f"{window.slots} × {window.slot_seconds:g} s from {start:.15g} s"
    axes.set(xlabel="time (s)", ylabel="devices present", title=f"Fitted window, shaded: {slots}")
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
