"""A function from observations to actions, as a distributed policy."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from flocklet.agents.policy import DistributedPolicy, LearnedPolicy
from flocklet.agents.views import Views
from flocklet.learning.observer import ObservationFunction, Observer
from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.errors import InputError
from flocklet.user_code.calling import errors_reported_as
from flocklet.world.records import Records
from flocklet.world.rules import FleetLimits, Rules

if TYPE_CHECKING:
    from flocklet.scenarios.scenario import Source


def as_policy(
    act: Callable[..., Any],
    *,
    trained_on: "Source | None" = None,
    observation: ObservationFunction | None = None,
) -> Callable[..., Any]:
    """Make a policy for `simulate`, `compare` and `sweep` from ``act(observations)``.

    `act` gets an array with a row for each flying cloudlet of a squad, and returns an action for
    each. If it needs two arguments, the second is the masks. It is hashed with all that it refers
    to, such as its weights. `trained_on` keeps that scenario's observations and actions in any
    other. `observation` is the function that the environment was given, if any.
    """
    if not callable(act) or not (observation is None or callable(observation)):
        raise InputError("as_policy takes a function from observations to actions. Give one.")
    limits = None
    if trained_on is not None:
        from flocklet.scenarios.scenario import load_scenario
        from flocklet.simulation.case import prepare
        from flocklet.simulation.world import draw_world

        limits = draw_world(prepare(load_scenario(trained_on), 0), 0).rules.limits
    return _Learned(act, _needs_masks(act), limits, observation)


def _needs_masks(act: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(act)
    except ValueError:
        return False  # Compiled code may not tell its signature.
    for count in (1, 2):
        with suppress(TypeError):
            signature.bind(*[None] * count)
            return count == 2
    raise InputError("as_policy: the function should take observations, and perhaps masks.")


@dataclass(frozen=True)
class _Learned(LearnedPolicy):
    function: Callable[..., Any]
    needs_masks: bool
    limits: FleetLimits | None
    observation: ObservationFunction | None

    def __call__(self, observations: Any, masks: Any = None) -> Any:
        return (
            self.function(observations, masks) if self.needs_masks else self.function(observations)
        )

    def for_squad(self, name: str, rules: Rules, members: Records) -> DistributedPolicy:
        return _Acting(name, self, rules, members)


class _Acting(DistributedPolicy):
    def __init__(self, name: str, learned: _Learned, rules: Rules, members: Records) -> None:
        super().__init__(rules, members)
        self._name, self._act = name, learned
        limits = learned.limits or rules.limits
        self._observer = Observer(rules, members, limits, learned.observation)

    @property
    def memory(self) -> Any:
        return self._observer.plain and self._observer.plain.memory

    @memory.setter
    def memory(self, memory: Any) -> None:
        if self._observer.plain:
            self._observer.plain.memory = memory

    def decide(self, views: Views) -> tuple[Ints, Floats]:
        if not (count := len(views.own)):
            return super().decide(views)
        observer, rows = self._observer, views.member_rows.argsort().argsort()
        observations, masks = (
            observer.observations(views, rows, count),
            observer.masks(views, rows, count),
        )
        with errors_reported_as(f"policy '{self._name}', slot {views.slot}"):
            actions = self._act(observations, masks.copy())
            return observer.cells(views, rows, masks, actions), np.zeros(count)
