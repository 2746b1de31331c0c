"""What a distributed policy provides to the protocol."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from flocklet.agents.messages import Intents
from flocklet.agents.views import Views
from flocklet.runtime.arrays import Floats, Ints
from flocklet.world.ragged import Ragged
from flocklet.world.records import Records, cells_of
from flocklet.world.rules import Rules

_NONE = np.empty(0, np.int64)


class DistributedPolicy:
    """A policy for all the members of one squad, each deciding from its own view."""

    memory: Any = None
    """All that changes from slot to slot. A restored actor gets it back."""

    def __init__(self, rules: Rules, members: Records) -> None:
        self.rules = rules

    def notes(self, member_rows: Ints) -> Ragged | None:
        """Return the bytes that each of these members adds to its report, if any does."""
        return None

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        """Return the (members, 3) cells that they want, and what each expects to gain there."""
        return cells_of(views.cloudlets.take(views.own)), np.zeros(len(views.own))

    def targets(self, views: Views, cells: Ints) -> Floats | Ints:
        """After `decide`, return the points that its `cells` lead to, for detours."""
        return cells

    def withdraw(self, views: Views, intents: Intents, heard: Ragged) -> Ints:
        """Return the members that would rather stay, now that they have heard others' intents."""
        return _NONE


class LearnedPolicy(ABC):
    """A user's function that decides for a whole squad at once, and holds its weights."""

    @abstractmethod
    def for_squad(self, name: str, rules: Rules, members: Records) -> DistributedPolicy:
        """Make one squad's policy."""
