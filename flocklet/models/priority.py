"""Priority devices, which associate before the others."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from flocklet.models.model import Model, Setup
from flocklet.world.averages import mean_over_slots
from flocklet.world.crowd import Crowd
from flocklet.world.key_types import Chance
from flocklet.world.metric import SHARE, Measure, Metrics, SlotsTable
from flocklet.world.priority import Priorities
from flocklet.world.records import NOBODY
from flocklet.world.rules import Rules
from flocklet.world.settings import Table, setting
from flocklet.world.slot import Slot


class PrioritySettings(Table):
    """The key in ``[demand]``."""

    table = "demand"
    priority_share: Chance | None = setting(None, "the share of devices that associate first", 0.1)


class Priority(Model):
    """Draws or reads who has priority, marks them in the devices table, and counts them apart."""

    tables = (PrioritySettings,)
    measures: ClassVar = {
        "priority_coverage": Measure(
            "Priority coverage", SHARE, 1, "Coverage of priority devices.", "priority"
        )
    }
    plays_side_by_side = True

    @classmethod
    def prepare(cls, setup: Setup) -> Self | None:
        """It needs the key, or the trace's column."""
        return cls(setup) if _is_drawn(setup) or _is_listed(setup) else None

    @classmethod
    def unused_keys(cls, setup: Setup) -> Iterator[str]:
        """The key takes the place of the column."""
        if _is_drawn(setup) and _is_listed(setup):
            yield "The trace's priority column is not used, as demand.priority_share is set."

    def lay_out(self, rules: Rules, crowd: Crowd) -> Rules:
        """Let policies and the association see who has priority."""
        if (share := rules.keys.of(PrioritySettings).priority_share) is not None:
            return replace(rules, priorities=Priorities(rules.seed, share))
        listed = tuple(frame.ids[frame.priority == 1] for frame in crowd)
        return replace(rules, priorities=Priorities(rules.seed, listed=listed))

    def measure(self, slot: Slot) -> Metrics:
        """Count those that are present and served."""
        assert slot.priority is not None
        slot.device_columns["priority"] = slot.priority
        present = int(np.count_nonzero(slot.priority))
        served = int(np.count_nonzero(slot.priority & (slot.cloudlet != NOBODY)))
        return {
            "priority_present": present,
            "priority_served": served,
            "priority_coverage": served / present if present else math.nan,
        }

    def summary(self, table: SlotsTable) -> Metrics:
        """Average the slots that have any."""
        return {"priority_coverage": mean_over_slots(table["priority_coverage"])}


def _is_drawn(setup: Setup) -> bool:
    return setup.keys.of(PrioritySettings).priority_share is not None


def _is_listed(setup: Setup) -> bool:
    return setup.trace is not None and next(iter(setup.trace)).priority is not None
