"""Which cells the cloudlets on trips may fly to in one slot."""

from flocklet.runtime.arrays import Bools, Ints
from flocklet.world.grid import Cell


class Traffic:
    """The fleet flies from the cells `before` to those `after`. Trips are then added one by one."""

    def __init__(self, before: Ints, after: Ints, with_policy: Bools, was_in_air: Bools) -> None:
        self.working = _as_set(after[with_policy])
        """The cells of the cloudlets that are not on a trip, be they in the air or not."""
        self.claimed: set[Cell] = set()
        """The cells in which cloudlets on trips end the slot in the air."""
        self._held_before = _as_set(before[with_policy | was_in_air])

    def can_stay(self, cell: Cell) -> bool:
        """Tell whether nobody else ends the slot in this cell, as far as is settled."""
        return cell not in self.working and cell not in self.claimed

    def is_empty(self, cell: Cell) -> bool:
        """Tell whether the cell was empty when the slot began, and still is."""
        return cell not in self._held_before and self.can_stay(cell)


def _as_set(cells: Ints) -> set[Cell]:
    return set(map(tuple, cells.tolist()))
