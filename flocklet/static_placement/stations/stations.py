"""Base stations, the distances between them, and the keys for reading or generating them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from flocklet.files.projection import EARTH_RADIUS, great_circle, on_unit_sphere
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.static_placement.fixed_sites import FixedSiteParameters, FixedSites, find_fixed_sites
from flocklet.static_placement.reading import ReadingParameters

MAX_STATIONS = 1_000_000
EARTH_RADIUS_KM = EARTH_RADIUS / 1000


class StationParameters(FixedSiteParameters, ReadingParameters):
    """The keys that `servers` and `edge-nodes` share."""

    workload: str | None = Field(None, description="The column of a station table to use")
    drop_far: bool = Field(False, description="Leave out stations that lie far from the rest")
    stations: int = Field(500, ge=1, le=MAX_STATIONS, description="Stations to generate")


@dataclass(frozen=True, eq=False)
class Stations:
    """Base stations, each with an id, a position and a workload.

    `coordinates` is (stations, 2) latitude and longitude in degrees if `geographic`, and otherwise
    (stations, 2 or 3) in metres. `notes` holds what a user should know of how they were read.
    `distances` is (stations, sites) kilometres that replace those between the coordinates, which
    may then be (stations, 0).
    """

    ids: tuple[int | str, ...]
    coordinates: Floats
    workloads: Floats
    geographic: bool
    notes: tuple[str, ...] = ()
    distances: Floats | None = None
    fixed: FixedSites = field(default_factory=FixedSites)

    def __len__(self) -> int:
        return len(self.ids)

    def with_fixed_sites(self, parameters: FixedSiteParameters) -> "Stations":
        """Apply the keys `open` and `forbidden`."""
        return replace(self, fixed=find_fixed_sites(parameters, self.ids, "station"))

    @cached_property
    def allowed(self) -> Bools:
        """(stations,) which may be sites."""
        return self.fixed.is_allowed(len(self))

    @cached_property
    def free(self) -> Ints:
        """The stations that are neither open nor forbidden."""
        return np.flatnonzero(self.allowed & ~self.fixed.is_open(len(self)))

    @cached_property
    def points(self) -> Floats:
        """(stations, 3) Cartesian kilometres from the stations' mean.

        On the globe a straight line between two points is the chord of their great circle, so
        it ranks neighbours exactly, at the poles and across the date line too.
        """
        if self.geographic:
            points = EARTH_RADIUS_KM * on_unit_sphere(self.coordinates)
        else:
            points = np.zeros((len(self), 3))
            points[:, : self.coordinates.shape[1]] = self.coordinates / 1000
        return np.asarray(points - points.mean(axis=0))

    def distance_km(self, origins: Ints, targets: Ints) -> Floats:
        """Return the given, great-circle or straight distances of broadcast arrays of stations."""
        if self.distances is not None:
            return self.distances[origins, targets]
        start, end = self.coordinates[origins], self.coordinates[targets]
        if not self.geographic:
            return np.asarray(np.linalg.norm(end - start, axis=-1) / 1000)
        return great_circle(start[..., 0], start[..., 1], end[..., 0], end[..., 1]) / 1000

    def chord_km(self, distances: Floats) -> Floats:
        """Return how far apart the `points` of stations are that lie at these distances."""
        if not self.geographic:
            return distances
        half_angles = distances / (2 * EARTH_RADIUS_KM)
        chords = 2 * EARTH_RADIUS_KM * np.sin(np.minimum(half_angles, np.pi / 2))
        return np.where(half_angles < np.pi / 2, chords, np.inf)

    def nearest(self, count: int, among: Ints | None = None) -> Ints:
        """Return (stations, count): each station's nearest `among` some, the nearest first."""
        among = np.arange(len(self)) if among is None else among
        if self.distances is not None:
            return _nearest_in_table(self.distances, min(count, len(among)), among)
        _, found = KDTree(self.points[among]).query(self.points, k=min(count, len(among)))
        return np.asarray(among[found.reshape(len(self), -1)])

    def assign_to_nearest(self, sites: Ints) -> Ints:
        """Return each station's nearest site. A site serves itself even where two coincide."""
        assignment = self.nearest(1, sites)[:, 0]
        assignment[sites] = sites
        return assignment

    def far_from_the_rest(self) -> Bools:
        """Mark outliers among the outermost fifth, by their distance from the median position.

        They lie over four times as far out as the median station, and either beyond an empty ring
        a quarter as wide as its radius or five times as far out as that fifth begins.
        """
        if self.distances is None:
            radii = np.linalg.norm(self.points - np.median(self.points, axis=0), axis=1)
        else:
            radii = self.distances[:, self.distances.sum(axis=0).argmin()]
        outer = np.sort(radii)[int(0.8 * (len(self) - 1)) :]
        beyond = (outer[1:] > 1.25 * outer[:-1]) | (outer[1:] > 5 * outer[0])
        outliers = outer[1:][beyond & (outer[1:] > 4 * np.median(radii))]
        return np.asarray(radii >= outliers.min(initial=np.inf))

    def subset(self, chosen: Ints) -> "Stations":
        """Return the stations at these positions of the table, with no site fixed."""
        return replace(
            self,
            ids=tuple(self.ids[station] for station in chosen),
            coordinates=self.coordinates[chosen],
            workloads=self.workloads[chosen],
            distances=None if self.distances is None else self.distances[np.ix_(chosen, chosen)],
            fixed=FixedSites(),
        )


def _nearest_in_table(distances: Floats, count: int, among: Ints) -> Ints:
    """Of equally near stations, a station's own self comes first."""
    table = distances[:, among]
    table[among, np.arange(len(among))] = -1
    found = np.argpartition(table, count - 1, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(table, found, axis=1), axis=1, kind="stable")
    return np.asarray(among[np.take_along_axis(found, order, axis=1)])
