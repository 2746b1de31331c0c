"""A picture of the swarm in one slot: from above, or from an angle where the grid has height."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from flocklet.analysis.charts.style import GUIDE, PAGE_INCHES, label, legend, panels
from flocklet.analysis.replay_frames import CLOUDLET_COLOURS, ReplayFrames
from flocklet.runtime.arrays import Floats
from flocklet.world.records import NOBODY

MAX_POLICIES = 9

_TURN, _TILT = math.radians(20), math.radians(25)
_FROM_ABOVE = np.array([[1.0, 0], [0, 1], [0, 0]])
_FROM_AN_ANGLE = np.array(
    [
        [math.cos(_TURN), math.sin(_TURN) * math.sin(_TILT)],
        [-math.sin(_TURN), math.cos(_TURN) * math.sin(_TILT)],
        [0, math.cos(_TILT)],
    ]
)
_XYZ = ["x", "y", "z"]
_GREY = "#999999"
_CLOUDLET: dict[str, Any] = {"marker": "D", "edgecolors": "black", "linewidths": 0.5, "zorder": 4}
_ZONE: dict[str, Any] = {"fc": "#f3d3cf", "ec": "#b2554a", "linewidth": 0.6}
_DEPOT: dict[str, Any] = {
    "ls": "",
    "marker": "s",
    "ms": 8,
    "mfc": "#dddddd",
    "mec": "k",
    "mew": 0.5,
}


@dataclass(frozen=True)
class _Panel:
    """Axes with an orthographic view of the grid, in which a range is a circle."""

    axes: Axes
    view: Floats
    """(3, 2) from cells to the page."""

    def points(self, rows: pd.DataFrame, area: float, colours: Any, **style: Any) -> None:
        across, up = _projected(rows, self.view).T
        self.axes.scatter(across, up, area, colours, **style)

    def lines(self, starts: pd.DataFrame, ends: pd.DataFrame, **style: Any) -> None:
        segments = np.stack([_projected(starts, self.view), _projected(ends, self.view)], axis=1)
        self.axes.add_collection(LineCollection(list(segments), **style))

    def ruler(self, start: Floats, reach: Floats, cell_metres: float) -> None:
        ends, upright = np.array([start, start + reach]) @ self.view, bool(reach[2])
        self.axes.plot(*ends.T, color=GUIDE, linewidth=1.2, solid_capstyle="butt")
        self.axes.annotate(
            f"{reach.max() * cell_metres:,g} m",
            tuple(ends[1] if upright else ends.mean(axis=0)),
            (0, 3 if upright else -10),
            textcoords="offset points",
            horizontalalignment="center",
            fontsize="x-small",
            color=GUIDE,
        )


def swarm(frames: ReplayFrames, slot: int) -> Figure:
    """Draw a panel for each policy."""
    view = _FROM_ABOVE if frames.flat else _FROM_AN_ANGLE
    drawn = {name: shown.at(slot) for name, shown in islice(frames.by_policy.items(), MAX_POLICIES)}
    fleets = pd.concat(shown.cloudlets for shown in drawn.values())
    least, most = _limits(frames, fleets, next(iter(drawn.values())).devices, view)
    width, height = most - least
    columns = (
        2
        if len(drawn) == 4 or ((height < 0.7 * width or not frames.flat) and len(drawn) < 7)
        else 3
    )
    inches = PAGE_INCHES / min(columns, len(drawn)) * height / width
    figure, grid = panels(len(drawn), columns, min(inches, 4) + 0.2)
    for axes, (policy, shown) in zip(grid, drawn.items(), strict=True):
        panel = _Panel(axes, view)
        size = min(1, 300 / max(len(shown.devices), 1), 20 / max(len(shown.cloudlets), 1)) ** 0.7
        _ground(panel, frames)
        if not frames.flat:
            _heights(panel, shown.devices, shown.cloudlets, frames.low[2])
        _crowd(panel, shown.devices, shown.cloudlets, size)
        _fleet(panel, shown.cloudlets, size)
        present, served = shown.slots.loc[slot, ["present", "served"]]
        separator = ": " if present < 10_000 and len(policy) < 12 else "\n"
        title = f"{label(policy, 26)}{separator}{served:,} of {present:,} served"
        axes.set_title(title, fontsize="medium")
        axes.set(xlim=(least[0], most[0]), ylim=(least[1], most[1]), aspect="equal")
        axes.set_axis_off()
    legend(figure, {}, _key(frames, landed=not fleets["active"].all()))
    return figure


def _limits(
    frames: ReplayFrames, fleets: pd.DataFrame, crowd: pd.DataFrame, view: Floats
) -> Floats:
    """Return the (2, 2) corners of all that is drawn. A range far wider than the grid is cut."""
    floor = _floor(frames)
    post = [*floor[3, :2], frames.high[2]]
    radii = np.minimum(fleets[["radius"]].to_numpy(), np.ptp(floor, axis=0).max() / 5 + 1)
    centres = _projected(fleets, view)
    points = np.vstack(
        [floor @ view, post @ view, _projected(crowd, view), centres - radii, centres + radii]
    )
    pad = 0.02 * np.ptp(points, axis=0).max()
    return np.array([points.min(axis=0) - pad, points.max(axis=0) + pad])


def _floor(frames: ReplayFrames) -> Floats:
    (west, south, z), (east, north, _) = frames.low, frames.high
    return np.array([(west, south, z), (east, south, z), (east, north, z), (west, north, z)])


def _on_floor(points: Floats, frames: ReplayFrames) -> Floats:
    return np.column_stack([points, np.full(len(points), frames.low[2])])


def _ground(panel: _Panel, frames: ReplayFrames) -> None:
    """Draw the floor with its zones and depots, a bar for scale, and in 3D a post for height."""
    floor, (width, _, height) = _floor(frames), frames.high - frames.low
    panel.axes.fill(*(floor @ panel.view).T, fc="#f7f7f5", ec="#d5d5d0", linewidth=0.6, zorder=0)
    for zone in frames.zones:
        rings = [Path(_on_floor(ring, frames) @ panel.view, closed=True) for ring in zone]
        panel.axes.add_patch(PathPatch(Path.make_compound_path(*rings), zorder=0, **_ZONE))
    panel.axes.plot(*(_on_floor(frames.depots, frames) @ panel.view).T, zorder=0.5, **_DEPOT)
    room = width * frames.cell_metres / 3
    decade = 10 ** math.floor(math.log10(room))
    metres = decade * next((step for step in (5, 2) if step * decade <= room), 1)
    panel.ruler(floor[0], np.array([metres / frames.cell_metres, 0, 0]), frames.cell_metres)
    if not frames.flat:
        panel.ruler(floor[3], np.array([0, 0, height]), frames.cell_metres)


def _heights(panel: _Panel, crowd: pd.DataFrame, fleet: pd.DataFrame, floor: float) -> None:
    panel.lines(crowd, crowd.assign(z=floor), colors=_GREY, linewidths=0.25, alpha=0.5, zorder=1)
    panel.lines(fleet, fleet.assign(z=floor), colors=_colours(fleet), linewidths=0.7)
    panel.points(fleet.assign(z=floor), 4, _colours(fleet), linewidths=0)


def _crowd(panel: _Panel, crowd: pd.DataFrame, fleet: pd.DataFrame, size: float) -> None:
    served, unserved = crowd[crowd["cloudlet"] != NOBODY], crowd[crowd["cloudlet"] == NOBODY]
    hubs = served[["cloudlet"]].merge(fleet, "left", "cloudlet")
    panel.lines(served, hubs, colors=_colours(served, 0.35), linewidths=0.4)
    panel.points(served, 7 * size, _colours(served), linewidths=0, zorder=3)
    panel.points(unserved, 8 * size, "black", marker="x", linewidths=0.6 * size**0.5, zorder=3)


def _fleet(panel: _Panel, fleet: pd.DataFrame, size: float) -> None:
    flying = fleet[fleet["active"]]
    across = 2 * flying["radius"].to_numpy()
    ranges = EllipseCollection(across, across, 0, units="xy", linewidths=0.5)
    ranges.set(facecolor=_colours(flying, 0.09), edgecolor=_colours(flying, 0.45))
    ranges.set(offsets=_projected(flying, panel.view), offset_transform=panel.axes.transData)
    panel.axes.add_collection(ranges, autolim=False)

    cells, reach = flying[_XYZ].to_numpy(), flying["radio_range"].to_numpy()
    linked = ((cells[:, None] - cells) ** 2).sum(axis=2) <= (reach[:, None] + reach) ** 2
    one, other = (flying.iloc[rows] for rows in np.nonzero(np.triu(linked, 1)))
    panel.lines(one, other, colors=GUIDE, linewidths=0.4, linestyles="--", alpha=0.6)
    panel.points(fleet[~fleet["active"]], 24 * size, "white", **_CLOUDLET)
    panel.points(flying, 24 * size, _colours(flying), **_CLOUDLET)


def _key(frames: ReplayFrames, landed: bool) -> dict[str, Artist]:
    def mark(marker: str, colour: str, size: float, edge: float) -> Line2D:
        return Line2D([], [], linestyle="", marker=marker, mfc=colour, ms=size, mec="k", mew=edge)

    return {
        "cloudlet": mark("D", CLOUDLET_COLOURS[0], 5, 0.5),
        **({"landed": mark("D", "white", 5, 0.5)} if landed else {}),
        "served device": mark("o", CLOUDLET_COLOURS[0], 3.5, 0),
        "unserved device": mark("x", "black", 3.5, 0.7),
        "radio link": Line2D([], [], color=GUIDE, linewidth=0.6, linestyle="--"),
        **({"no-fly zone": Patch(**_ZONE)} if frames.zones else {}),
        **({"depot": Line2D([], [], **_DEPOT)} if len(frames.depots) else {}),
    }


def _projected(rows: pd.DataFrame, view: Floats) -> Floats:
    return np.asarray(rows[_XYZ].to_numpy(float) @ view)


def _colours(rows: pd.DataFrame, alpha: float = 1.0) -> Floats:
    palette = to_rgba_array(list(CLOUDLET_COLOURS), alpha)
    return np.asarray(palette[rows["cloudlet"].to_numpy() % len(palette)])
