"""Greedy k-means++ for sizes at which scikit-learn's, with stations × servers steps, is slow.

The rule is the same: draw a few stations with chances in proportion to their squared distances
from the centres so far, and take the one that lowers the sum of those most. A tree of boxes skips
the stations that a new centre cannot be the nearest of.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inner_kernel, kernel
from flocklet.static_placement.deadline import Deadline

LEAF = 16
POINTS_BETWEEN_CHECKS = 50_000


class Tree(NamedTuple):
    """Box 1 holds all points, box b holds 2b and 2b + 1, and each of the last half holds `LEAF`."""

    points: Floats
    squared: Floats
    """(points,) the squared distance to the nearest centre."""
    low: Floats
    high: Floats
    """(boxes, 3) corners."""
    total: Floats
    greatest: Floats
    """(boxes,) of `squared`."""


def trials_for(count: int) -> int:
    """Return how many stations are drawn for each of `count` centres, as in scikit-learn."""
    return 2 + int(math.log(count))


def seed_centres(points: Floats, first: Ints, count: int, deadline: Deadline, seed: int) -> Ints:
    """Return `count` points that begin with `first`. At the deadline, draw the rest at once."""
    rng, order = np.random.default_rng(seed), KDTree(points, LEAF).indices
    chosen = first if len(first) else rng.integers(len(points), size=1)
    tree = _tree(points[order], KDTree(points[chosen]).query(points[order])[0] ** 2)
    while len(chosen) < count and not deadline.passed():
        batch = min(1 + POINTS_BETWEEN_CHECKS * len(chosen) // len(points), count - len(chosen))
        draws = rng.random((batch, trials_for(count)))
        chosen = np.append(chosen, order[_add_centres(tree, draws)])
    if len(chosen) < count:
        keys = tree.squared / rng.exponential(size=len(points))
        chosen = np.append(chosen, order[np.argsort(-keys)[: count - len(chosen)]])
    return chosen


def _tree(points: Floats, squared: Floats) -> Tree:
    starts = np.arange(0, len(points), LEAF)
    leaves = 1 << (len(starts) - 1).bit_length()

    def over_boxes(combine: np.ufunc, values: Floats, empty: float) -> Floats:
        boxes = np.full((2 * leaves, *values.shape[1:]), empty)
        boxes[leaves : leaves + len(starts)] = combine.reduceat(values, starts)
        for size in (leaves >> up for up in range(leaves.bit_length() - 1)):
            below = boxes[size : 2 * size]
            boxes[size // 2 : size] = combine(below[::2], below[1::2])
        return boxes

    low, high = over_boxes(np.minimum, points, np.inf), over_boxes(np.maximum, points, -np.inf)
    total, greatest = over_boxes(np.add, squared, 0.0), over_boxes(np.maximum, squared, 0.0)
    return Tree(points, squared, low, high, total, greatest)


@kernel
def _add_centres(tree: Tree, draws: Floats) -> Ints:
    """Add a centre for each row of `draws`."""
    centres, stack = np.zeros(len(draws), np.int64), np.empty(64, np.int64)
    for step in range(len(draws)):
        most = -1.0
        for draw in draws[step]:
            candidate = _drawn(tree, draw)
            gain = _gain(tree, candidate, False, stack)
            if gain > most:
                centres[step], most = candidate, gain
        _gain(tree, centres[step], True, stack)
    return centres


@inner_kernel
def _drawn(tree: Tree, draw: float) -> int:
    """Return the point at this share of the running sum of squared distances."""
    leaves, box, left = len(tree.total) // 2, 1, draw * tree.total[1]
    while box < leaves:
        box *= 2
        if left >= tree.total[box] and tree.total[box + 1] > 0:
            left -= tree.total[box]
            box += 1
    point = (box - leaves) * LEAF
    last = min(point + LEAF, len(tree.points)) - 1
    while point < last and left >= tree.squared[point]:
        left -= tree.squared[point]
        point += 1
    return point


@inner_kernel
def _gain(tree: Tree, centre: int, keep: bool, stack: Ints) -> float:
    """Return by how much a centre lowers the sum of squared distances, and perhaps `keep` it."""
    leaves, gain, depth = len(tree.total) // 2, 0.0, 1
    stack[0] = 1
    while depth:
        depth -= 1
        box, gap = stack[depth], 0.0
        for axis in range(3):
            at = tree.points[centre, axis]
            gap += max(tree.low[box, axis] - at, at - tree.high[box, axis], 0.0) ** 2
        if gap >= tree.greatest[box]:
            continue
        if box < leaves:
            stack[depth], stack[depth + 1] = 2 * box, 2 * box + 1
            depth += 2
        else:
            gain += _gain_in_leaf(tree, centre, box, keep)
    return gain


@inner_kernel
def _gain_in_leaf(tree: Tree, centre: int, box: int, keep: bool) -> float:
    first, gain, total, greatest = (box - len(tree.total) // 2) * LEAF, 0.0, 0.0, 0.0
    for point in range(first, min(first + LEAF, len(tree.points))):
        squared = 0.0
        for axis in range(3):
            squared += (tree.points[point, axis] - tree.points[centre, axis]) ** 2
        squared = min(squared, tree.squared[point])
        gain += tree.squared[point] - squared
        if keep:
            tree.squared[point], total, greatest = squared, total + squared, max(greatest, squared)
    while keep and box:
        tree.total[box], tree.greatest[box] = total, greatest
        total, greatest = total + tree.total[box ^ 1], max(greatest, tree.greatest[box ^ 1])
        box //= 2
    return gain
