"""The Gymnasium vector environment, for one policy that all cloudlets share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from flocklet.learning.actions import as_actions
from flocklet.learning.episode import Episode
from flocklet.learning.observation import Observations
from flocklet.learning.observer import ObservationFunction
from flocklet.learning.rewards import Outcome, Reward
from flocklet.learning.setup import Setup
from flocklet.learning.side_by_side import Prepared, side_by_side
from flocklet.runtime.errors import InputError
from flocklet.scenarios.scenario import Source
from flocklet.user_code.functions import FunctionLike


def vector_env(
    scenario: Source,
    num_envs: int = 1,
    *,
    reward: str | Callable[[Outcome], ArrayLike] = "coverage",
    distance_price: float = 0.0,
    switch_price: float = 0.0,
    observation: ObservationFunction | None = None,
    observation_space: spaces.Box | None = None,
    max_worlds: int | None = None,
    metrics: FunctionLike | Sequence[FunctionLike] = (),
) -> "SwarmVectorEnv":
    """Return a Gymnasium `VectorEnv` of `num_envs` worlds, with a row for each cloudlet of each.

    Once `max_worlds` worlds have been made, later episodes reuse those, which is faster. The other
    arguments are those of `parallel_env`.
    """
    if not isinstance(num_envs, int | np.integer) or num_envs < 1:
        raise InputError(f"num_envs = {num_envs!r:.40}: give a number of worlds from 1 up.")
    if max_worlds is not None and (not isinstance(max_worlds, int) or max_worlds < num_envs):
        raise InputError(f"max_worlds = {max_worlds!r:.40}: give a whole number from num_envs up.")
    rule = Reward(reward, distance_price, switch_price)
    return SwarmVectorEnv(
        Setup(scenario, rule, observation, observation_space, metrics), int(num_envs), max_worlds
    )


class SwarmVectorEnv(VectorEnv):  # type: ignore[misc]
    """Row ``world × fleet.count + cloudlet`` is one agent. All episodes end in the same step."""

    def __init__(self, setup: Setup, worlds: int, max_worlds: int | None) -> None:
        self.metadata = {"autoreset_mode": AutoresetMode.SAME_STEP, "render_modes": []}
        self._setup, self._worlds, self._max_worlds = setup, worlds, max_worlds
        self.moves, self.map_shape = setup.moves, setup.layout.map_shape
        self.num_envs = worlds * setup.keys.fleet.count
        self.single_observation_space = setup.observation_space
        self.single_action_space = spaces.Discrete(len(setup.moves))
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._episodes: list[Episode] = []
        self._known_seeds: list[int] = []
        self._prepared: dict[int, Prepared] = {}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observations, Any]:
        """Begin episodes in the worlds of `seed`, `seed` + 1 and so on, or else in new ones."""
        setup, seeds = self._setup, self._next_seeds(seed)
        super().reset(seed=None if seed is None else int(seed))
        if not setup.plays_side_by_side:
            self._episodes = [setup.episode(each) for each in seeds]
        else:
            parts = {each: self._prepared.get(each) or setup.prepared(each) for each in seeds}
            self._prepared |= parts if self._max_worlds else {}
            world, cells, ground = side_by_side([parts[each] for each in seeds])
            self._episodes = [Episode(world, cells, setup.limits, ground=ground)]
        return self._observe()

    def step(self, actions: ArrayLike) -> tuple[Observations, Any, Any, Any, dict[str, Any]]:
        """Play a slot in every world. After the last, the observations are those of new worlds."""
        if not self._episodes:
            raise RuntimeError("No episode is running. Call reset first.")
        chosen = as_actions(actions, self.num_envs, len(self.moves)).reshape(
            len(self._episodes), -1
        )
        pairs = zip(self._episodes, chosen, strict=True)
        rewards = np.concatenate([episode.step(own, self._setup.reward) for episode, own in pairs])
        (observations, infos), done = self._observe(), self._episodes[0].stepper.done
        if done:
            final = self._marked({"final_obs": observations, "final_info": infos})
            observations, infos = self.reset()
            infos |= final
        truncated = np.full(self.num_envs, done)
        return observations, rewards, np.zeros(self.num_envs, np.bool_), truncated, infos

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the episodes, so that a copy begins with `reset`."""
        return {**vars(self), "_episodes": [], "_prepared": {}}

    def _next_seeds(self, seed: int | None) -> list[int]:
        if seed is not None:
            self._known_seeds, self._prepared = [], {}
        known, most = self._known_seeds, self._max_worlds
        if most is None:
            return self._setup.seeds(seed, self._worlds)
        new = self._setup.seeds(seed, min(most - len(known), self._worlds))
        old = [known[place] for place in self._setup.choose(len(known), self._worlds - len(new))]
        known += new
        return new + old

    def _observe(self) -> tuple[Observations, dict[str, Any]]:
        shape = self.single_observation_space.shape
        observations, infos = zip(
            *(episode.observe(shape) for episode in self._episodes), strict=True
        )
        if len(infos) == 1:
            return observations[0], self._marked(infos[0])
        # A user's metric may give other names in one world than in another.
        undefined = np.full(self._setup.keys.fleet.count, np.nan)
        names = dict.fromkeys(name for each in infos for name in each)
        joined = {
            name: np.concatenate([each.get(name, undefined) for each in infos]) for name in names
        }
        return np.concatenate(observations), self._marked(joined)

    def _marked(self, infos: dict[str, Any]) -> dict[str, Any]:
        """Add Gymnasium's flags of the rows that have each entry, which is all of them."""
        return infos | {f"_{name}": np.ones(self.num_envs, np.bool_) for name in infos}
