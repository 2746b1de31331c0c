"""``fair``: the devices with the greatest claim choose first."""

import math

import numpy as np

from flocklet.models.association.turns import (
    RANK_BITS,
    Turns,
    keep_or_displace_last,
    new_turns,
    priority_first,
    shuffled,
)
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import kernel
from flocklet.user_code.links import Links
from flocklet.world.key_types import Chance, Flag
from flocklet.world.records import NOBODY, Records
from flocklet.world.service_counts import ServiceCounts, share_unserved

_FEW_CHOICES = 0.2
"""What a device's claim gains if only one cloudlet can connect. With two it gains half of this."""


def fair(links: Links, *, keep: Chance = 0.1, by_demand: Flag = True) -> Ints:
    """A device's claim is mostly the share of its slots in which it has gone unserved.

    Service in the last slot adds `keep`, so that it does not change hands in every slot. With
    `by_demand`, a claim is stronger while the device asks for less than it usually does, as in
    proportional fair scheduling. A device that always asks for much loses nothing by that.
    """
    devices, turns = links.devices, new_turns(links)
    counts = links.memory.setdefault("counts", ServiceCounts())
    ranks = _ranks(turns, devices.ids, counts.table_for(devices.ids), float(keep), by_demand)
    for rows in priority_first(links, shuffled(links, ranks)):
        keep_or_displace_last(turns, rows)
    counts.add(devices.ids, devices.demand, turns.chosen)
    return turns.chosen


@kernel
def _ranks(turns: Turns, ids: Ints, table: Records, keep: float, by_demand: bool) -> Ints:
    """Return whole numbers that fall as the claim rises."""
    ranks = np.empty(len(ids), np.int64)
    for row in range(len(ids)):
        counts, demand = table[ids[row]], turns.demand[row]
        claim = share_unserved(counts) + keep * (turns.before[row] != NOBODY)
        claim += _FEW_CHOICES / max(turns.first[row + 1] - turns.first[row], 1)
        if by_demand:
            claim *= math.sqrt((counts.demand + demand) / ((counts.present + 1) * max(demand, 1)))
        ranks[row] = int((2**RANK_BITS - 1) / (1 + claim) + 0.5)
    return ranks
