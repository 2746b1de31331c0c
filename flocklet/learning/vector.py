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
from flocklet.learning.seeds import Seeds
from flocklet.learning.setup import Setup
from flocklet.learning.side_by_side import Prepared, side_by_side
from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.errors import InputError, suggest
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
    autoreset_mode: str | AutoresetMode = "SameStep",
) -> "SwarmVectorEnv":
    """Return a Gymnasium `VectorEnv` of `num_envs` worlds, with a row for each cloudlet of each.

    Once `max_worlds` worlds have been made, later episodes reuse those, which is faster.
    `autoreset_mode` is ``"SameStep"``, ``"NextStep"`` or ``"Disabled"``, as in Gymnasium. The other
    arguments are those of `parallel_env`.
    """
    if not isinstance(num_envs, int | np.integer) or num_envs < 1:
        raise InputError(f"num_envs = {num_envs!r:.40}: give a number of worlds from 1 up.")
    if max_worlds is not None and (not isinstance(max_worlds, int) or max_worlds < num_envs):
        raise InputError(f"max_worlds = {max_worlds!r:.40}: give a whole number from num_envs up.")
    try:
        mode = AutoresetMode(autoreset_mode)
    except ValueError:
        advice = suggest(str(autoreset_mode), [each.value for each in AutoresetMode])
        raise InputError(f"There is no autoreset_mode {autoreset_mode!r:.40}. {advice}") from None
    rule = Reward(reward, distance_price, switch_price)
    setup = Setup(scenario, rule, observation, observation_space, metrics)
    return SwarmVectorEnv(setup, int(num_envs), max_worlds, mode)


class SwarmVectorEnv(VectorEnv):  # type: ignore[misc]
    """Row ``world × fleet.count + cloudlet`` is one agent.

    It holds one episode of all the worlds side by side, or else an episode for each world.
    """

    def __init__(
        self, setup: Setup, worlds: int, max_worlds: int | None, mode: AutoresetMode
    ) -> None:
        self.metadata = {"autoreset_mode": mode, "render_modes": []}
        self._setup, self._worlds, self._mode = setup, worlds, mode
        self.moves, self.map_shape = setup.moves, setup.layout.map_shape
        self.num_envs = worlds * setup.keys.fleet.count
        self.single_observation_space = setup.observation_space
        self.single_action_space = spaces.Discrete(len(setup.moves))
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._episodes: list[Episode] = []
        self._seeds, self._reuses_worlds = Seeds(max_worlds), max_worlds is not None
        self._prepared: dict[int, Prepared] = {}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observations, Any]:
        """Begin episodes in the worlds of `seed`, `seed` + 1 and so on, or else in new ones.

        With ``options={"reset_mask": flags}``, only the worlds whose rows are flagged begin again.
        """
        self._restart(self._flagged_worlds((options or {}).get("reset_mask")), seed)
        super().reset(seed=None if seed is None else int(seed))
        return self._observe()

    def step(self, actions: ArrayLike) -> tuple[Observations, Any, Any, Any, dict[str, Any]]:
        """Play a slot in every world. `autoreset_mode` says when a finished one begins again."""
        episodes, ended = self._episodes, self._ended_worlds()
        if not episodes or (ended.any() and self._mode is AutoresetMode.DISABLED):
            raise RuntimeError("A world has no running episode. Call reset first.")
        chosen = as_actions(actions, self.num_envs, len(self.moves)).reshape(len(episodes), -1)
        rewards = [
            np.zeros(len(own)) if episode.stepper.done else episode.step(own)
            for episode, own in zip(episodes, chosen, strict=True)
        ]
        if ended.any():
            self._restart(ended)
        (observations, infos), ended = self._observe(), self._ended_worlds()
        truncated = ended.repeat(self._setup.keys.fleet.count)
        if ended.any() and self._mode is AutoresetMode.SAME_STEP:
            final = _marked({"final_obs": observations, "final_info": infos}, truncated)
            self._restart(ended)
            observations, infos = self._observe()
            infos |= final
        return observations, np.concatenate(rewards), np.zeros_like(truncated), truncated, infos

    def __getstate__(self) -> dict[str, Any]:
        """Store each episode as its seeds and its actions."""
        episodes = [(each.world.rules.seeds, each.actions) for each in self._episodes]
        return {**vars(self), "_episodes": episodes, "_prepared": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._episodes = [self._replayed(seeds, actions) for seeds, actions in state["_episodes"]]

    def _flagged_worlds(self, mask: ArrayLike | None) -> Bools:
        flags = np.ones(self.num_envs, np.bool_) if mask is None else np.asarray(mask)
        if flags.shape != (self.num_envs,) or flags.dtype != np.bool_:
            raise ValueError(
                f"reset_mask should have True or False for each of {self.num_envs} rows"
            )
        flags = flags.reshape(self._worlds, -1)
        if (flags != flags[:, :1]).any():
            raise ValueError(
                f"reset_mask flags only some cloudlets of a world. Flag all its {flags.shape[1]} "
                "rows, or none"
            )
        if not (self._episodes or flags.all()):
            raise RuntimeError("No episode is running. Call reset without a reset_mask first.")
        return flags[:, 0]

    def _ended_worlds(self) -> Bools:
        ended = np.array([episode.stepper.done for episode in self._episodes], np.bool_)
        return ended.repeat(self._worlds // max(len(ended), 1))

    def _restart(self, flagged: Bools, seed: int | None = None) -> None:
        worlds = np.flatnonzero(flagged).tolist()
        if seed is None:
            seeds = self._seeds.next(None, len(worlds))
        else:
            seeds, self._prepared = self._seeds.next(seed, self._worlds), {}
            seeds = [seeds[world] for world in worlds]
        if flagged.all() and self._setup.plays_side_by_side:
            self._episodes = [self._episode(seeds)]
        elif flagged.all():
            self._episodes = [self._episode([each]) for each in seeds]
        elif worlds:
            self._episodes = self._one_for_each_world()
            for world, each in zip(worlds, seeds, strict=True):
                self._episodes[world] = self._episode([each])

    def _one_for_each_world(self) -> list[Episode]:
        """Worlds that are side by side share a slot, so they must part before one is reset."""
        if len(self._episodes) == self._worlds:
            return self._episodes
        [joined] = self._episodes
        return [
            self._replayed(
                [seed], [each.reshape(self._worlds, -1)[world] for each in joined.actions]
            )
            for world, seed in enumerate(joined.world.rules.seeds)
        ]

    def _episode(self, seeds: Sequence[int]) -> Episode:
        setup = self._setup
        if not setup.plays_side_by_side:
            return setup.episode(*seeds)
        parts = {each: self._prepared.get(each) or setup.prepared(each) for each in seeds}
        self._prepared |= parts if self._reuses_worlds else {}
        world, cells, ground = side_by_side([parts[each] for each in seeds])
        return Episode(world, cells, setup.limits, setup.reward, ground=ground)

    def _replayed(self, seeds: Sequence[int], actions: Sequence[Ints]) -> Episode:
        return self._episode(seeds).replayed(actions, self.single_observation_space.shape)

    def _observe(self) -> tuple[Observations, dict[str, Any]]:
        shape, every = self.single_observation_space.shape, np.ones(self.num_envs, np.bool_)
        observations, infos = zip(
            *(episode.observe(shape) for episode in self._episodes), strict=True
        )
        if len(infos) == 1:
            return observations[0], _marked(infos[0], every)
        # A user's metric may give other names in one world than in another.
        undefined = np.full(self._setup.keys.fleet.count, np.nan)
        names = dict.fromkeys(name for each in infos for name in each)
        joined = {
            name: np.concatenate([each.get(name, undefined) for each in infos]) for name in names
        }
        return np.concatenate(observations), _marked(joined, every)


def _marked(infos: dict[str, Any], rows: Bools) -> dict[str, Any]:
    """Add Gymnasium's flags of the rows that have each entry."""
    return infos | {f"_{name}": rows.copy() for name in infos}
