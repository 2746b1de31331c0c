"""An upper bound on each slot's coverage, for any placement and any association.

It is the lesser of two bounds. One pools the fleet's capacity. The other is Lagrangian: put a price
from 0 to 1 on each device and let it be served any number of times. No placement then serves more
than the sum of (1 − price) over the devices, plus what the cloudlets earn in the best-paying cells.
That holds for any prices, so the search for good ones can stop at any time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.compiled import kernel

if TYPE_CHECKING:
    import pandas as pd

_ROUNDS = 120
_FEWEST_ROUNDS = 40
_MAX_WORK = 10_000_000
"""Rounds × pairs of a device and a cell in its range, for one slot."""
_FIRST_STEP, _LAST_STEP, _MOMENTUM = 0.12, 0.004, 0.6
_ROUNDING = 1e-6


class _Group(NamedTuple):
    """The cloudlets of one radius."""

    size: int
    capacity: int
    """The largest."""
    sites: Ints
    """(devices, cells in range) the cells that reach each device, numbered from 0."""
    site_count: int


def coverage_bound(devices: pd.DataFrame, cloudlets: pd.DataFrame) -> Floats:
    """Return, for each slot of a run's two tables, a bound on served ÷ present; NaN if empty.

    It ignores steps and lets cloudlets share a cell, so it holds under both sets of rules.
    """
    slots = np.unique(cloudlets["slot"].to_numpy())
    crowds = _by_slot(devices, ["cx", "cy", "cz", "demand"], slots)
    fleets = _by_slot(cloudlets[cloudlets["active"]], ["capacity", "radius"], slots)
    bounds = np.full(len(slots), np.nan)
    for row, ((*axes, demand), (capacity, radius)) in enumerate(zip(crowds, fleets, strict=True)):
        if len(demand):
            cells = np.stack(axes, axis=1, dtype=np.int64)
            served = _most_served(cells, demand.astype(np.int64), capacity.astype(np.int64), radius)
            bounds[row] = served / len(demand)
    return bounds


def _by_slot(table: pd.DataFrame, names: list[str], slots: Ints) -> Iterator[list[NDArray[Any]]]:
    slot = table["slot"].to_numpy()
    order = np.argsort(slot, kind="stable")
    slot, columns = slot[order], [table[name].to_numpy() for name in names]
    for first, last in zip(
        slot.searchsorted(slots), slot.searchsorted(slots, "right"), strict=True
    ):
        yield [column[order[first:last]] for column in columns]


def _most_served(cells: Ints, demand: Ints, capacity: Ints, radius: Floats) -> int:
    fits = demand <= capacity.max(initial=-1)
    cells, demand = cells[fits], demand[fits]
    pooled = int(np.sort(demand).cumsum().searchsorted(capacity.sum(), "right"))
    if pooled == 0 or not (groups := _groups(cells, capacity, radius)):
        return pooled
    return min(pooled, math.floor(_lagrangian(groups, demand) + _ROUNDING))


def _groups(cells: Ints, capacity: Ints, radius: Floats) -> list[_Group]:
    """Return a group for each radius, or none if the Lagrangian bound would not be cheap."""
    cells = cells - cells.min(axis=0)
    extent, groups = cells.max(axis=0), []
    pairs_left = _MAX_WORK // _FEWEST_ROUNDS
    for reach in np.unique(radius):
        # A cloudlet gains nothing outside the crowd's box, so a flat crowd needs one layer.
        sides = np.minimum(extent, int(reach))
        box = (2 * sides + 1).tolist()
        if math.prod(box) > pairs_left:
            return []
        offsets = np.indices(box).reshape(3, -1).T - sides
        offsets = offsets[(offsets**2).sum(axis=1) <= reach**2]
        pairs_left -= len(offsets) * len(cells)
        if pairs_left < 0:
            return []
        _, depth, height = extent + 2 * sides + 1
        strides = np.array([depth * height, height, 1])
        known, sites = np.unique(
            (cells @ strides)[:, None] + offsets @ strides, return_inverse=True
        )
        members = capacity[radius == reach]
        groups.append(_Group(len(members), int(members.max()), sites, len(known)))
    return groups


def _lagrangian(groups: list[_Group], demand: Ints) -> float:
    """Lower the bound by subgradient steps, and return the least that was seen."""
    rounds = min(_ROUNDS, _MAX_WORK // sum(group.sites.size for group in groups))
    prices, direction, least = _first_prices(groups), np.zeros(len(demand)), math.inf
    for step in np.geomspace(_FIRST_STEP, _LAST_STEP, rounds):
        order = np.argsort(-prices / np.maximum(demand, 0.5) - 2.0 * (demand == 0), kind="stable")
        bound, excess = len(prices) - prices.sum(), np.full(len(prices), -1.0)
        for size, capacity, sites, site_count in groups:
            earnings, shares = _earnings(sites, site_count, order, prices, demand, capacity)
            best = np.argpartition(-earnings, min(size, len(earnings) - 1))[:size]
            chosen = np.zeros(len(earnings), np.bool_)
            chosen[best] = True
            bound += earnings[best].sum()
            excess += _times_served(sites, shares, chosen)
        least = min(least, bound)
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * np.minimum(excess, 3)
        prices = np.clip(prices - step * direction, 0, 1)
    return least


def _first_prices(groups: list[_Group]) -> Floats:
    """Price each device against the fullest cell that reaches it, so that all cells pay alike."""
    sites = groups[-1].sites
    fullest = np.bincount(sites.ravel())[sites].max(axis=1)
    falling = np.sort(fullest)[::-1]
    last = (1 / falling).cumsum().searchsorted(sum(group.size for group in groups))
    return np.asarray(np.minimum(falling[min(last, len(falling) - 1)] / fullest, 1))


@kernel
def _earnings(
    sites: Ints, site_count: int, order: Ints, prices: Floats, demand: Ints, capacity: int
) -> tuple[Floats, Floats]:
    """Fill a cloudlet in each cell with the devices in `order`, best price for its demand first.

    Return, for each cell in turn, what that cloudlet earns and what is left for any more that join
    it; and, shaped like `sites`, the share of each device that the first one takes.
    """
    earnings, shares = np.zeros(2 * site_count), np.empty(sites.shape)
    load = np.zeros(site_count)
    for device in order:
        size, price = demand[device], prices[device]
        for column in range(sites.shape[1]):
            site = sites[device, column]
            room = max(capacity - load[site], 0.0)
            share = 1.0 if size <= room else room / size
            load[site] += size
            earnings[2 * site] += share * price
            earnings[2 * site + 1] += (1 - share) * price
            shares[device, column] = share
    return earnings, shares


@kernel
def _times_served(sites: Ints, shares: Floats, chosen: Bools) -> Floats:
    times = np.zeros(len(sites))
    for device in range(len(sites)):
        for column in range(sites.shape[1]):
            site, share = sites[device, column], shares[device, column]
            times[device] += share * chosen[2 * site] + (1 - share) * chosen[2 * site + 1]
    return times
