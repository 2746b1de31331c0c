"""A whole world in one array: as numbers for a central critic, and as a picture."""

import numpy as np
from numpy.typing import NDArray

from flocklet.analysis.replay_frames import CLOUDLET_COLOURS
from flocklet.world.records import NOBODY, Records, cells_of
from flocklet.world.rules import Rules
from flocklet.world.slot import Slot

_SIDE, _MAPS, _EACH = 32, 4, 7
_PIXELS = 512


def state_size(count: int) -> int:
    """Return the length of the state of a world with so many cloudlets."""
    return _MAPS * _SIDE**2 + _EACH * count


def state(cloudlets: Records, devices: Records, rules: Rules) -> NDArray[np.float32]:
    """Return maps of demand, unserved demand, cloudlets and zones, and then each cloudlet's row."""
    grid, limits, size = rules.grid, rules.limits, _SIDE**2

    def squares(records: Records) -> NDArray[np.int64]:
        x, y, _ = ((cells_of(records) - grid.low + 0.5) * _SIDE / grid.shape).astype(np.int64).T
        return np.asarray(x * _SIDE + y)

    demand, served = devices["demand"] / limits.capacity, devices["served_by"] != NOBODY
    closed = np.zeros(size)
    if rules.airspace:
        x, y = (((np.arange(_SIDE) + 0.5) * cells / _SIDE).astype(int) for cells in grid.shape[:2])
        closed = rules.airspace.region[x[:, None], y].ravel() == 0
    load = np.bincount(devices["served_by"][served], devices["demand"][served], len(cloudlets))
    rows = [
        *((cells_of(cloudlets) - grid.low + 0.5) / grid.shape).T,
        cloudlets["active"],
        load / cloudlets["capacity"],
        cloudlets["capacity"] / limits.capacity,
        cloudlets["radius"] / max(limits.radius, 1),
    ]
    maps = [
        np.bincount(squares(devices), demand, size),
        np.bincount(squares(devices), demand * ~served, size),
        np.bincount(squares(cloudlets), cloudlets["active"], size),
        closed,
    ]
    return np.concatenate([*maps, np.column_stack(rows).ravel()]).clip(0, 1).astype(np.float32)


def picture(slot: Slot, rules: Rules) -> NDArray[np.uint8]:
    """Draw the world from above, in the colours of the report's replay."""
    from PIL import Image, ImageDraw

    grid, cloudlets = rules.grid, slot.cloudlets
    width, depth, _ = grid.shape
    scale = _PIXELS / max(width, depth)
    image = Image.new("RGB", (_PIXELS, _PIXELS), "white")
    is_open = rules.airspace.region.T > 0 if rules.airspace else np.ones((1, 1), np.bool_)
    floor = Image.fromarray(
        np.where(is_open[..., None], (240, 240, 236), (243, 211, 207)).astype(np.uint8)
    )
    size = max(round(width * scale), 1), max(round(depth * scale), 1)
    image.paste(floor.resize(size, Image.Resampling.NEAREST))
    pen = ImageDraw.Draw(image)

    def colour(number: int) -> str:
        return CLOUDLET_COLOURS[number % len(CLOUDLET_COLOURS)]

    places = ((slot.positions - grid.origin) / grid.cell - grid.low)[:, :2] * scale
    for (x, y), cloudlet in zip(places.tolist(), slot.cloudlet.tolist(), strict=True):
        if cloudlet == NOBODY:
            pen.line(
                [(x - 2, y - 2), (x + 2, y + 2), (x, y), (x + 2, y - 2), (x - 2, y + 2)], "black"
            )
        else:
            pen.ellipse((x - 2, y - 2, x + 2, y + 2), colour(cloudlet))
    places = (cells_of(cloudlets) - grid.low + 0.5)[:, :2] * scale
    for (x, y), cloudlet in zip(places.tolist(), cloudlets, strict=True):
        own, reach = colour(cloudlet["id"]), cloudlet["radius"] * scale
        if cloudlet["active"]:
            pen.ellipse((x - reach, y - reach, x + reach, y + reach), outline=own)
        diamond = [(x - 6, y), (x, y + 6), (x + 6, y), (x, y - 6)]
        pen.polygon(diamond, own if cloudlet["active"] else "white", "black")
    return np.asarray(image)[::-1].copy()
