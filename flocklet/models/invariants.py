"""What a model's invariants are given by ``flocklet check``, and what they answer."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.world.settings import Keys

Columns = Mapping[str, NDArray[Any]]
"""One slot's rows of a stored table. A cloudlet's number is its row."""


class StoredSlot(NamedTuple):
    """One slot of a stored run."""

    number: int
    devices: Columns
    cloudlets: Columns
    before: Columns
    """The cloudlets of the slot before. In slot 0 they are `cloudlets`."""
    keys: Keys
    run: Mapping[str, Any]
    """The content of run.json."""
    memory: dict[str, Any]
    """The model's own, kept from slot to slot."""

    def centres(self, rows: Columns) -> Floats:
        """Return the (n, 3) centres of the rows' cells, in metres."""
        grid = self.run["grid"]
        return np.asarray(grid["origin"] + (cells_in(rows) + 0.5) * grid["cell"])


class Broken(NamedTuple):
    """An invariant, and the rows that break it, which should be none."""

    rule: str
    table: Literal["devices", "cloudlets", "run"]
    rows: Bools
    what: str
    """What is wrong, with ``{}`` for the number of the first device or cloudlet."""


def cells_in(rows: Columns) -> Ints:
    """Return the rows' (n, 3) cells."""
    return np.column_stack([rows["cx"], rows["cy"], rows["cz"]])
