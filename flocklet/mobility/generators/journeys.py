"""Crowds that come in waves, in which everyone follows a timetable of waypoints."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.crowd import Frame

CLIMB_COST = 2.0
"""Metres on the level that take as long as one metre up or down: stairs halve the pace."""


@dataclass(frozen=True)
class Journeys:
    """People who exist from their first waypoint to their last, and go straight between them."""

    waypoints: Floats
    """(n, k, 3) metres."""
    times: Floats
    """(n, k) seconds on the wave's own clock, never falling along a row."""

    def at(self, time: float) -> tuple[Ints, Floats]:
        """Return the (m,) rows that are under way and their (m, 3) positions."""
        rows = np.flatnonzero((self.times[:, 0] <= time) & (time < self.times[:, -1]))
        ahead = np.argmax(self.times[rows] > time, axis=1)
        left, due = self.times[rows, ahead - 1], self.times[rows, ahead]
        origin, target = self.waypoints[rows, ahead - 1], self.waypoints[rows, ahead]
        return rows, origin + ((time - left) / (due - left))[:, None] * (target - origin)


def walking_times(waypoints: Floats, speeds: Floats) -> Floats:
    """Return the (n, k) seconds from the first of (n, k, 3) waypoints, at (n,) level speeds."""
    east, north, up = np.diff(waypoints, axis=1, prepend=waypoints[:, :1]).transpose(2, 0, 1)
    effort = np.sqrt(east * east + north * north) + CLIMB_COST * np.abs(up)
    times: Floats = np.cumsum(effort, axis=1) / speeds[:, None]
    return times


@dataclass(frozen=True)
class Waves:
    """An endless series of groups of people."""

    plan: Callable[[int], Journeys]
    """Makes a wave from its index. Its clock reads 0 at index × period."""
    period: float
    span: tuple[float, float]
    """The times on a wave's clock between which all its journeys lie."""
    attendant: tuple[float, float, float] | None = None
    """Where device 0 stands throughout, if the waves alone could leave a slot empty."""

    def frames(self, times: Iterable[float]) -> Iterator[Frame]:
        """Yield a frame for each of the rising times, numbering people as they are first seen."""
        current: dict[int, tuple[Journeys, Ints]] = {}
        staying = np.array([self.attendant] if self.attendant else []).reshape(-1, 3)
        numbered = len(staying)
        for time in times:
            current = {wave: current.get(wave) or self._start(wave) for wave in self._near(time)}
            ids, positions = [np.arange(len(staying))], [staying]
            for wave, (journeys, numbers) in current.items():
                rows, places = journeys.at(time - wave * self.period)
                new = rows[numbers[rows] < 0]
                numbers[new] = numbered + np.arange(len(new))
                numbered += len(new)
                ids.append(numbers[rows])
                positions.append(places)
            present = np.concatenate(ids)
            order = np.argsort(present)
            yield Frame(present[order], np.concatenate(positions)[order])

    def _near(self, time: float) -> range:
        earliest, latest = self.span
        return range(
            ceil((time - latest) / self.period), floor((time - earliest) / self.period) + 1
        )

    def _start(self, wave: int) -> tuple[Journeys, Ints]:
        journeys = self.plan(wave)
        return journeys, np.full(len(journeys.times), -1, np.int64)
