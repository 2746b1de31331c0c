"""How many of a model's devices would be served, with its cloudlet at a given cell.

Association is modelled as a flow. Each spot offers its devices to the closest cloudlet in range.
One that is offered more than it has room for takes the same share from every spot, and the rest
is offered to the second closest, and then to the third.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.agents.marginal.service_estimate import (
    BITS,
    ME,
    NONE,
    PLACE_MASK,
    PLACES,
    ServiceEstimate,
    gap_of,
    insert,
    limit_of,
)
from flocklet.compiled import inner_kernel
from flocklet.world.grid import Cell

BATCH = 32
"""How many cells `estimate` judges at once."""

Amounts = NDArray[np.float32]


class Flows(NamedTuple):
    """Working space."""

    batch: NDArray[np.int32]
    """(3, BATCH) the cells for `estimate`."""
    taken: Amounts
    """(PLACES, BATCH) what this cloudlet takes from each place, at each cell of the batch."""
    scores: Amounts
    """(BATCH,) the answers of `estimate`."""
    choices: NDArray[np.int32]
    """(3, spots) the places of each spot's three choices."""
    offers: Amounts
    """(3, PLACES) in each round."""
    refused: Amounts
    """(2, PLACES) the share of the offers of the first two rounds."""


def new_flows(size: int) -> Flows:
    """Make working space for maps of `size` cells."""
    shapes = ((PLACES, BATCH), BATCH, (3, PLACES), (2, PLACES))
    taken, scores, offers, refused = (np.zeros(shape, np.float32) for shape in shapes)
    batch, choices = np.zeros((3, BATCH), np.int32), np.empty((3, size), np.int32)
    return Flows(batch, taken, scores, choices, offers, refused)


@inner_kernel
def estimate(model: ServiceEstimate, spots: int, radius: float, flows: Flows) -> None:
    """Score each cell of the batch by the devices that it adds: a quick guide to `served`.

    At a cell, the cloudlet takes the spots to which it is closest, and of the others in range what
    their first two choices refuse in the first round. What it takes from a neighbour is a gain
    only as far as that neighbour was over its room.
    """
    offers, taken, scores = flows.offers[0], flows.taken, flows.scores
    _clear(flows.offers)
    _clear(taken)
    for spot in range(spots):
        offers[np.uint64(model.ranks[0, spot] & PLACE_MASK)] += model.devices[spot]
    _refuse(flows, model.room, 0)
    _take(model, spots, limit_of(radius), flows)
    for cell in range(BATCH):
        scores[cell] = 0
    for place in range(ME):
        excess = max(offers[place] - model.room[place], np.float32(0))
        if offers[place] > 0:
            for cell in range(BATCH):
                taken[NONE, cell] += taken[place, cell]
                scores[cell] -= max(taken[place, cell] - excess, np.float32(0))
    for cell in range(BATCH):
        scores[cell] += min(taken[NONE, cell], model.room[ME])


@inner_kernel
def _take(model: ServiceEstimate, spots: int, limit: int, flows: Flows) -> None:
    xs, ys, zs, refused = flows.batch[0], flows.batch[1], flows.batch[2], flows.refused[0]
    for spot in range(spots):
        x, y, z = model.cells[0, spot], model.cells[1, spot], model.cells[2, spot]
        first = np.uint64(model.ranks[0, spot] & PLACE_MASK)
        second, devices = np.uint64(model.ranks[1, spot] & PLACE_MASK), model.devices[spot]
        left = devices * refused[first] * np.float32(second == NONE or refused[second] > 0)
        to_beat = np.int32(min((model.ranks[0, spot] >> BITS) - 1, limit))
        for cell in range(BATCH):
            gap = gap_of(xs[cell] - x, ys[cell] - y, zs[cell] - z)
            in_range = left if gap <= limit else np.float32(0)
            flows.taken[first, cell] += devices if gap <= to_beat else in_range


@inner_kernel
def served(model: ServiceEstimate, spots: int, cell: Cell, radius: float, flows: Flows) -> float:
    """Return the devices that are served in three rounds, with this cloudlet at `cell`."""
    _list_choices(model, spots, cell, radius, flows.choices)
    offers, refused, devices = flows.offers, flows.refused, model.devices
    firsts, seconds, thirds = flows.choices[0], flows.choices[1], flows.choices[2]
    _clear(offers)
    for spot in range(spots):
        if firsts[spot] != NONE:
            offers[0, np.uint64(firsts[spot])] += devices[spot]
    if _refuse(flows, model.room, 0):
        for spot in range(spots):
            share = refused[0, np.uint64(firsts[spot])]
            if share > 0:
                offers[1, np.uint64(seconds[spot])] += devices[spot] * share
        if _refuse(flows, model.room, 1):
            for spot in range(spots):
                share = refused[0, np.uint64(firsts[spot])] * refused[1, np.uint64(seconds[spot])]
                if share > 0:
                    offers[2, np.uint64(thirds[spot])] += devices[spot] * share
    total = 0.0
    for place in range(NONE):
        total += min(offers[0, place] + offers[1, place] + offers[2, place], model.room[place])
    return total


@inner_kernel
def _list_choices(
    model: ServiceEstimate, spots: int, cell: Cell, radius: float, places: NDArray[np.int32]
) -> None:
    """Fill in the places of each spot's three closest cloudlets, this one among them."""
    for choice in range(3):
        for spot in range(spots):
            places[choice, spot] = model.ranks[choice, spot]
    insert(model, spots, cell[0], cell[1], cell[2], radius, ME, places)
    for choice in range(3):
        for spot in range(spots):
            places[choice, spot] &= PLACE_MASK


@inner_kernel
def _refuse(flows: Flows, room: Amounts, turn: int) -> bool:
    """Work out the share of a round's offers that each place refuses; tell whether any does."""
    offers, none, full = flows.offers, np.float32(0), False
    for place in range(NONE):
        excess = offers[turn, place] - max(room[place] - np.float32(turn) * offers[0, place], none)
        flows.refused[turn, place] = max(excess, none) / (offers[turn, place] + np.float32(1e-12))
        full |= excess > 0
    return full


@inner_kernel
def _clear(table: Amounts) -> None:
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            table[row, column] = 0
