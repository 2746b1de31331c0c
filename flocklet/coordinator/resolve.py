"""Keeping cells distinct when one coordinator moves the whole fleet."""

import numpy as np

from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.compiled import kernel
from flocklet.world.moves import toward
from flocklet.world.records import NOBODY, Records, cells_of
from flocklet.world.rules import Rules


def resolve_centrally(cloudlets: Records, wanted: Ints, rules: Rules) -> Ints:
    """Return the fleet's new cells, given those that a central policy wants, by cloudlet number.

    A landed cloudlet stays. Under the safe rules a cell goes to the cloudlet that stays in it, or
    else to the claimant with the highest number; a loser stays, which may turn back another.
    """
    here = cells_of(cloudlets)
    wanted = toward(cloudlets, wanted, rules, limited=rules.safe)
    wanted = np.where(cloudlets["active"][:, None], wanted, here)
    if not rules.safe:
        return wanted
    goes = _who_goes(rules.grid.numbers(here), rules.grid.numbers(wanted))
    return np.where(goes[:, None], wanted, here)


def _who_goes(here: Ints, wanted: Ints) -> Bools:
    """Decide who moves, given each cloudlet's present and wanted cell as a number."""
    movers = np.flatnonzero(wanted != here)[::-1]
    claimed, firsts = np.unique(wanted[movers], return_index=True)
    winners = movers[firsts]
    goes = np.zeros(len(here), np.bool_)
    goes[winners] = True
    # A cell beyond the last claimed one lands on the entry that is added at the end.
    place = claimed.searchsorted(here)
    is_claimed = np.append(claimed, -1)[place] == here
    _turn_back(goes, np.where(is_claimed, np.append(winners, NOBODY)[place], NOBODY))
    return goes


@kernel
def _turn_back(goes: Bools, entrant: Ints) -> None:
    """Stop each cloudlet that was to enter the cell of one that stays."""
    for number in range(len(goes)):
        staying = number
        while not goes[staying] and entrant[staying] != NOBODY and goes[entrant[staying]]:
            staying = entrant[staying]
            goes[staying] = False
