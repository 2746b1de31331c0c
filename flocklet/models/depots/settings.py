"""The keys of depots."""

from flocklet.world.key_types import Flag, Points, Seconds
from flocklet.world.settings import Table, setting

SWAP_SECONDS = 60.0


class DepotSettings(Table):
    """The keys in ``[fleet]``."""

    table = "fleet"
    depots: Points | None = setting(None, "[x, y] in metres, where batteries are swapped", [[0, 0]])
    swap_seconds: Seconds | None = setting(None, "on the ground at a depot; by default 60", 60)
    stagger_swaps: Flag | None = setting(
        None, "spread the first trips out, so that few are away at once", True
    )

    @property
    def seconds_on_ground(self) -> float:
        """The time that a swap takes."""
        return SWAP_SECONDS if self.swap_seconds is None else self.swap_seconds
