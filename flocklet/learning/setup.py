"""What both environments are made from: a scenario and its spaces."""

from typing import Any

import numpy as np
from gymnasium import spaces

from flocklet.learning.actions import list_moves
from flocklet.learning.episode import Episode
from flocklet.learning.observation import new_layout
from flocklet.learning.observer import ObservationFunction
from flocklet.learning.rewards import Reward
from flocklet.learning.side_by_side import Prepared
from flocklet.mobility.crowds import held_in_memory, load_crowd
from flocklet.models.association.model import RuleParameters
from flocklet.models.latency.model import Latency
from flocklet.results.user_metrics import find_metrics
from flocklet.runtime.errors import InputError
from flocklet.scenarios.scenario import Source, load_scenario
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import find_policy
from flocklet.simulation.run import deploy
from flocklet.simulation.world import draw_world
from flocklet.user_code.parameters import check_all_used


class Setup:
    """Checks the arguments, and raises `InputError` for any that is wrong."""

    def __init__(
        self,
        scenario: Source,
        reward: Reward,
        observation: ObservationFunction | None,
        observation_space: Any,
        metrics: Any = (),
    ) -> None:
        self._case = case = prepare(load_scenario(scenario), 0)
        self.keys, self.reward, self.function = case.keys, reward, observation
        self._metrics = find_metrics(metrics)
        check_all_used("association", case.keys.of(RuleParameters).given, [case.rule_parameters])
        reward.check(has_tasks=Latency.is_on(case.keys))
        if case.keys.trace.slots < 2:
            raise InputError(f"{case.name}: trace.slots = 1 leaves no slot to act in. Raise it.")
        self.limits = draw_world(case, 0).rules.limits
        self.moves, self.layout = list_moves(self.limits).copy(), new_layout(self.limits)
        if observation is None and observation_space is None:
            observation_space = spaces.Box(-1.0, 1.0, (self.layout.size,), np.float32)
        elif not (callable(observation) and _is_float_box(observation_space)):
            raise InputError(
                "For your own observation, give both a function of a View as `observation` and a "
                "float32 gymnasium.spaces.Box as `observation_space`."
            )
        self.observation_space: spaces.Box = observation_space

    @property
    def plays_side_by_side(self) -> bool:
        """Whether several worlds can be joined. Users' functions are given one world at a time."""
        has_functions = self.function or callable(self.reward.kind) or self._metrics
        return not has_functions and all(model.plays_side_by_side for model in self._case.models)

    def episode(self, seed: int) -> Episode:
        """Begin the episode of one world."""
        world = draw_world(self._case, seed)
        return Episode(
            world,
            deploy(world, find_policy("hover"))[0].cells,
            self.limits,
            self.reward,
            self.function,
            metrics=self._metrics,
        )

    def prepared(self, seed: int) -> Prepared:
        """Make a world whole, generating its crowd only once."""
        case = self._case
        crowd = case.trace or load_crowd(case.keys.trace, seed)
        world = draw_world(case, seed, case.trace or held_in_memory(crowd))
        return Prepared(world, deploy(world, find_policy("hover"))[0].cells, crowd)


def _is_float_box(space: object) -> bool:
    return isinstance(space, spaces.Box) and space.dtype == np.float32
