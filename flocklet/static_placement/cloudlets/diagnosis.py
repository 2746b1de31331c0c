"""Why an instance has no solution."""

from itertools import compress

import numpy as np

from flocklet.static_placement.cloudlets.evaluator import some_of
from flocklet.static_placement.cloudlets.instance import SLACK, Instance, Plan
from flocklet.static_placement.cloudlets.links import Links
from flocklet.static_placement.problem import Answer

NO_CHOICE = (
    "Each device is in range of some point and the total capacity suffices, but no placement of "
    "this inventory both reaches every device and has room for it."
)


def obvious_obstacles(links: Links) -> list[str]:
    """Return the reasons why not every device can be served that can be seen without a solver."""
    instance = links.instance
    rooms = instance.inventory.capacity * SLACK
    fits = np.any([(instance.demand <= room).all(axis=1) for room in rooms], axis=0)
    sentences = {
        "Devices that demand more than any cloudlet holds: {}.": ~fits,
        "Devices that no cloudlet with room for them reaches from any candidate point: {}.": (
            fits & ~links.reachable
        ),
    }
    reasons = [
        sentence.format(some_of(list(compress(instance.devices.ids, which))))
        for sentence, which in sentences.items()
        if which.any()
    ]
    return reasons + _shortages(instance)


def _shortages(instance: Instance) -> list[str]:
    inventory = instance.inventory
    largest_first = -np.sort(-np.repeat(inventory.capacity, inventory.count, axis=0), axis=0)
    supply = largest_first[: len(instance.points)].sum(axis=0)
    demand = instance.demand.sum(axis=0)
    return [
        f"The devices need {needed:.12g} of '{name}', above the total capacity of {held:.12g} "
        "that can be placed."
        for name, needed, held in zip(instance.resources, demand, supply, strict=True)
        if needed > held * SLACK
    ]


def infeasible(links: Links) -> Answer[Plan]:
    """Return the answer for an instance whose devices provably cannot all be served."""
    advice = "Set allow_partial=true to serve as many devices as possible."
    return Answer(None, proven=True, notes=[*(obvious_obstacles(links) or [NO_CHOICE]), advice])
