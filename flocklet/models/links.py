"""``swarm.links``: a user's function that says which pairs within a radius can connect."""

from collections.abc import Sequence

import numpy as np

from flocklet.models.model import Model, Setup
from flocklet.runtime.arrays import Bools
from flocklet.user_code.calling import errors_reported_as
from flocklet.user_code.keys import FunctionKey
from flocklet.user_code.links import Links
from flocklet.world.records import Records
from flocklet.world.rules import Rules
from flocklet.world.settings import Keys, Table, setting


class LinkSettings(Table):
    """The key in ``[swarm]``."""

    table, function_keys = "swarm", ("links",)
    links: FunctionKey = setting(None, "your function that blocks some links", "mine.py:wall")


class UserLinks(Model):
    """Calls the function once a slot, before association."""

    tables = (LinkSettings,)

    @classmethod
    def is_on(cls, keys: Keys) -> bool:
        """It needs a function."""
        return keys.of(LinkSettings).links is not None

    def __init__(self, setup: Setup) -> None:
        self._function = setup.functions["swarm.links"].complete()

    def start(self, rules: Rules, fleet: Records, earlier: Sequence[Model]) -> None:
        """Load the function afresh."""
        self._call = self._function.load_with_values()

    def links(self, links: Links) -> Bools:
        """Ask the function, and check its answer."""
        count = len(links.device)
        with errors_reported_as(f"swarm.links '{self._function.name}', slot {links.slot}"):
            flags = np.asarray(self._call(links))
            if flags.shape != (count,) or (count and flags.dtype != np.bool_):
                raise TypeError(
                    f"it should return True or False for each of the {count:,} pairs, and not an "
                    f"array of shape {flags.shape} and type {flags.dtype}"
                )
        return flags.astype(np.bool_)
