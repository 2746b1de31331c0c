"""The loads with which a replica meets its deadline, at a given violation.

A replica's *level* is the greatest network delay d of its flows. With K1 and K2 the CPU of a
request and of a replica, and W a request's work, its slowest flow takes d + W/((K1 − W)·load + K2).
So a deadline is a least load if K1 > W, a greatest load if K1 < W, and else holds or fails.
"""

from dataclasses import dataclass

import numpy as np

from flocklet.runtime.arrays import Floats, Ints
from flocklet.static_placement.iot_services.instance import CPU, Instance

ROUNDING_MS = 1e-9
"""Violations that differ by less are the same."""


@dataclass(frozen=True)
class Levels:
    """The ways to run a replica, sorted by application, node and delay. Arrays are (levels,)."""

    app: Ints
    node: Ints
    delay_ms: Floats
    reached: Ints
    """The requests whose sources are within the delay."""
    least: Ints
    most: Ints
    """The range of the load."""

    def where(self, chosen: Ints) -> "Levels":
        """Return the levels at these positions."""
        return Levels(*(column[chosen] for column in vars(self).values()))


def all_levels(instance: Instance, apps: Ints) -> Levels:
    """List a level for each delay from a source to a node, with the loads that fit there."""
    parts = []
    for app in apps:
        sources = np.flatnonzero(instance.requests[app])
        delay = instance.delay_ms[app, sources].T
        order = np.argsort(delay, axis=1)
        delay = np.take_along_axis(delay, order, axis=1)
        reached = instance.requests[app, sources][order].cumsum(axis=1)
        most = np.minimum(reached, _room(instance, app)[:, None]).astype(np.int64)
        kept = (np.diff(delay, axis=1, append=np.inf) > 0) & (most > 0)
        node = kept.nonzero()[0]
        ones = np.ones_like(node)
        parts.append((app * ones, node, delay[kept], reached[kept], ones, most[kept]))
    return Levels(*map(np.concatenate, zip(*parts, strict=True)))


def _room(instance: Instance, app: int) -> Floats:
    """Return the (nodes,) requests that a replica could take if it had the node to itself."""
    spare = instance.capacity * (1 + 1e-12) - instance.demand_per_replica[app]
    each = instance.demand_per_request[app]
    room = np.divide(spare, each, out=np.full(spare.shape, np.inf), where=each > 0)
    return np.asarray(np.floor(np.where(spare < 0, 0, room).min(axis=1)))


def within(instance: Instance, levels: Levels, violation_ms: float) -> tuple[Levels, float]:
    """Keep the loads that are late by at most so much.

    Also return the next greater violation at which another load would be kept. If these levels
    admit no allocation, it is a lower bound.
    """
    app = levels.app
    spare, base = instance.spare_per_request[app], instance.demand_per_replica[app, CPU]
    left = instance.deadline_ms[app] + violation_ms + ROUNDING_MS - levels.delay_ms
    with np.errstate(divide="ignore", invalid="ignore"):
        lacking = np.where(left > 0, instance.work[app] / left, np.inf) - base
        limit = np.where(spare == 0, np.where(lacking > 0, np.inf, 0), lacking / spare)
    rising = spare >= 0
    least = np.where(rising, np.clip(np.ceil(limit), 1, levels.most + 1), 1).astype(np.int64)
    most = np.where(rising, levels.most, np.clip(np.floor(limit), 0, levels.most)).astype(np.int64)

    barred = np.flatnonzero((least > 1) | (most < levels.most))
    load = np.where(rising, least - 1, most + 1)[barred]
    queueing = instance.work[app[barred]] / (spare[barred] * load + base[barred])
    late = levels.delay_ms[barred] + queueing - instance.deadline_ms[app[barred]]
    following = max(float(late.min(initial=np.inf)), violation_ms + ROUNDING_MS)

    kept = Levels(app, levels.node, levels.delay_ms, levels.reached, least, most)
    return _undominated(kept.where(np.flatnonzero(least <= most))), following


def _undominated(levels: Levels) -> Levels:
    """Drop a level if the same replica's next one reaches farther and allows all of its loads."""
    dominated = np.zeros(len(levels.app), np.bool_)
    dominated[:-1] = (
        (np.diff(levels.app) == 0)
        & (np.diff(levels.node) == 0)
        & (np.diff(levels.least) <= 0)
        & (np.diff(levels.most) >= 0)
    )
    return levels.where(np.flatnonzero(~dominated))
