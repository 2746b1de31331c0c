"""Walkers who step out of a door, follow the streets for some minutes and go in again.

The crowd is `devices` streams of walkers. In a stream one follows another, and all stay equally
long, so the one who is out at any time is known without playing out the past. That makes the crowd
steady from the first slot, whatever its time.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocklet.mobility.generators.draws import branch, key_of
from flocklet.mobility.generators.lanes import Lanes, tabulate_lanes
from flocklet.mobility.generators.town import lay_out_town
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, inner_kernel, kernel
from flocklet.world.crowd import Frame
from flocklet.world.randomness import uniform

SHORTEST_STAY, LONGEST_STAY = 250.0, 750.0
"""Seconds."""
MEAN_SPEED = 1.15
"""Metres a second, as `_draw_gait` draws them."""
STREET_WIDTH = 4.0
"""Metres."""
_ROWS_AT_ONCE = 8192
"""A small crowd's frames are made several at a time, as each call of a kernel has a cost."""

WALKER = np.dtype(
    [
        ("number", "i8"),
        ("key", "i8"),  # decides the next turn
        ("stream", "i4"),
        ("lane", "i4"),
        ("since", "f8"),  # the time at which the walker was at the lane's start
        ("leaves", "f8"),
        ("speed", "f8"),
        ("aside_x", "f4"),  # a fixed shift from the centre line, so that corners cause no jump
        ("aside_y", "f4"),
    ]
)
Walkers = NDArray[Any]


def frames(devices: int, seed: int, times: Iterable[float]) -> Iterator[Frame]:
    """Yield exactly `devices` walkers for each of the rising times."""
    lanes, doors = _town(devices, seed)
    key = key_of(seed, "walkers")
    walkers = np.zeros(devices, WALKER)
    walkers["stream"], walkers["leaves"] = np.arange(devices), -np.inf
    numbered, times = 0, iter(times)
    while len(batch := np.fromiter(islice(times, max(_ROWS_AT_ONCE // devices, 1)), float)):
        shape = len(batch), devices
        ids, positions = np.empty(shape, np.int64), np.empty((*shape, 3))
        numbered = _advance(walkers, numbered, key, batch, lanes, doors, ids, positions)
        yield from map(Frame, ids, positions)


@lru_cache(maxsize=1)
def _town(devices: int, seed: int) -> tuple[Lanes, Floats]:
    """Keep the last town, as a run goes through its crowd once for each policy."""
    return tabulate_lanes(lay_out_town(devices, seed))


@kernel
def _advance(
    walkers: Walkers,
    numbered: int,
    key: int,
    times: Floats,
    lanes: Lanes,
    doors: Floats,
    ids: Ints,
    positions: Floats,
) -> int:
    """Fill in a frame for each time, and return how many walkers have had a number by then."""
    vacant = np.zeros(len(walkers), np.int32)
    for frame in range(len(times)):
        numbered += _replace_leavers(walkers, vacant, numbered, key, times[frame], lanes, doors)
        _walk(walkers, times[frame], lanes, ids[frame], positions[frame])
    return numbered


@inner_kernel
def _replace_leavers(
    walkers: Walkers, vacant: Any, numbered: int, key: int, time: float, lanes: Lanes, doors: Floats
) -> int:
    """Move those who stay to the front, add a newcomer for each of the others, and count these."""
    devices, row, lane = len(walkers), 0, 0
    for index in range(devices):
        if time < walkers[index].leaves:
            walkers[row] = walkers[index]
            row += 1
        else:
            vacant[walkers[index].stream] = 1
    stayed = row
    # Streams follow the lanes' order, so each slot's newcomers are numbered across the map.
    for stream in range(devices):
        if vacant[stream]:
            walker, vacant[stream] = walkers[row], 0
            walker.number, walker.stream = numbered + row - stayed, stream
            lane = _enter(walker, branch(key, stream), devices, time, lanes, doors, lane)
            row += 1
    return devices - stayed


@inline_kernel
def _enter(
    walker: Any, stream_key: int, devices: int, time: float, lanes: Lanes, doors: Floats, lane: int
) -> int:
    """Put the stream's walker of this time at a door in `lane` or a later one; return that lane."""
    stay = SHORTEST_STAY + (LONGEST_STAY - SHORTEST_STAY) * uniform(stream_key, 0)
    phase = uniform(stream_key, 1)
    turn = np.floor(time / stay + phase)
    own = branch(branch(stream_key, 2), int(turn))
    door = (walker.stream + uniform(own, 0)) / devices
    while doors[lane + 1] < door:
        lane += 1
    along = lanes[lane].length * (door - doors[lane]) / (doors[lane + 1] - doors[lane])
    _draw_gait(walker, own)
    walker.since = (turn - phase) * stay - along / walker.speed
    walker.lane, walker.leaves = lane, (turn + 1 - phase) * stay
    return lane


@inline_kernel
def _draw_gait(walker: Any, key: int) -> None:
    """Draw a speed of 0.6 to 2 m/s with few hurrying, a side of the street and a route."""
    hurry = uniform(key, 1)
    walker.speed = 0.6 + 0.5 * uniform(key, 2) + 0.9 * hurry * hurry
    walker.aside_x = STREET_WIDTH * (uniform(key, 3) - 0.5)
    walker.aside_y = STREET_WIDTH * (uniform(key, 4) - 0.5)
    walker.key = branch(key, 5)


@inner_kernel
def _walk(walkers: Walkers, time: float, lanes: Lanes, ids: Ints, positions: Floats) -> None:
    """Take each walker past the junctions reached by `time`, and fill in the frame."""
    for index in range(len(walkers)):
        walker = walkers[index]
        while (time - walker.since) * walker.speed > lanes[walker.lane].length:
            _turn(walker, lanes[walker.lane])
        lane, along = lanes[walker.lane], (time - walker.since) * walker.speed
        ids[index] = walker.number
        positions[index, 0] = lane.x + along * lane.east + walker.aside_x
        positions[index, 1] = lane.y + along * lane.north + walker.aside_y
        positions[index, 2] = 0.0


@inline_kernel
def _turn(walker: Any, lane: Any) -> None:
    """Take the walker to the end of the lane and into the next."""
    draw = uniform(walker.key, 0)
    walker.key = branch(walker.key, 1)
    walker.since += lane.length / walker.speed
    walker.lane = lane.turns[int(draw >= lane.chances[0]) + int(draw >= lane.chances[1])]
