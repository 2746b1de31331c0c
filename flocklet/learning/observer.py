"""From a squad's views to observations and masks, and from actions to cells."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flocklet.agents.python_policy import PythonPolicy
from flocklet.agents.views import Views
from flocklet.learning.actions import Masks, as_actions, cells_after, list_moves, mask_moves
from flocklet.learning.ground import Ground, ground_of
from flocklet.learning.observation import Observations, new_layout, observe
from flocklet.runtime.arrays import Ints
from flocklet.user_code.calling import errors_reported_as
from flocklet.user_code.view import View
from flocklet.world.records import Records
from flocklet.world.rules import FleetLimits, Rules

ObservationFunction = Callable[[View], ArrayLike]


class Observer:
    """What the environments and a learned policy share, so that they cannot differ.

    `limits` are those of the scenario that the policy is trained on.
    """

    def __init__(
        self,
        rules: Rules,
        members: Records,
        limits: FleetLimits,
        function: ObservationFunction | None,
        ground: Ground | None = None,
    ) -> None:
        self._ground, self._function = ground or ground_of(rules), function
        self._moves, self._layout = list_moves(limits), new_layout(limits)
        self.plain = function and PythonPolicy("observation", function, rules, members)
        """It makes the `View`s for a user's function, and keeps their memories."""

    def observations(self, views: Views, rows: Ints, count: int, shape: Any = None) -> Observations:
        """Return `count` observations, with each member's at its place in `rows`.

        The others are 0. A user's function must give this `shape`, or else always the same.
        """
        if self.plain is None or self._function is None:
            return observe(views, rows, self._ground, self._layout, count)
        filled = None if shape is None else np.zeros((count, *shape), np.float32)
        for member, view in self.plain.each_view(views):
            with errors_reported_as(f"the observation of cloudlet {view.id}, slot {view.slot}"):
                one = np.asarray(self._function(view), np.float32)
                filled = np.zeros((count, *one.shape), np.float32) if filled is None else filled
                if one.shape != filled.shape[1:]:
                    raise ValueError(f"its shape is {one.shape}, and should be {filled.shape[1:]}")
            filled[rows[member]] = one
        return np.zeros(count, np.float32) if filled is None else filled

    def masks(self, views: Views, rows: Ints, count: int) -> Masks:
        """Return the masks, in the same order."""
        return mask_moves(views, rows, self._ground, self._moves, count)

    def cells(self, views: Views, rows: Ints, masks: Masks, actions: Any) -> Ints:
        """Return the members' wanted cells, given an action for each mask. Raises `ValueError`."""
        return cells_after(views, rows, self._moves, masks, as_actions(actions, *masks.shape))
