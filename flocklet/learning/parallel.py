"""The PettingZoo environment, with an agent for each cloudlet."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray
from pettingzoo import ParallelEnv

from flocklet.learning import overview
from flocklet.learning.episode import Episode
from flocklet.learning.observer import ObservationFunction
from flocklet.learning.rewards import Outcome, Reward
from flocklet.learning.seeds import Seeds
from flocklet.learning.setup import Setup
from flocklet.runtime.errors import InputError
from flocklet.scenarios.scenario import Source
from flocklet.user_code.functions import FunctionLike

ByAgent = dict[str, Any]


def parallel_env(
    scenario: Source,
    *,
    reward: str | Callable[[Outcome], ArrayLike] = "coverage",
    distance_price: float = 0.0,
    switch_price: float = 0.0,
    observation: ObservationFunction | None = None,
    observation_space: spaces.Box | None = None,
    render_mode: str | None = None,
    metrics: FunctionLike | Sequence[FunctionLike] = (),
) -> "SwarmEnv":
    """Return a PettingZoo `ParallelEnv` of anything that `load_scenario` takes.

    `reward` is ``"coverage"``, ``"marginal"``, ``"deadlines"``, ``"fairness"``, ``"worst_tenth"``
    or a function of an `Outcome`. The prices are taken off it, for each cell that a cloudlet flies
    and each device that switches to it. `observation` is a function from a `View` to an array in
    `observation_space`. `metrics` are functions of a `Run`, whose answers join the infos of an
    episode's last step.
    """
    if render_mode not in (None, "rgb_array"):
        raise InputError(f"render_mode = {render_mode!r:.40}: give 'rgb_array' or None.")
    rule = Reward(reward, distance_price, switch_price)
    return SwarmEnv(Setup(scenario, rule, observation, observation_space, metrics), render_mode)


class SwarmEnv(ParallelEnv):  # type: ignore[misc]
    """A step plays one slot, and an episode is truncated after the scenario's last."""

    metadata: ClassVar = {"name": "flocklet_v0", "render_modes": ["rgb_array"], "render_fps": 5}

    def __init__(self, setup: Setup, render_mode: str | None) -> None:
        self._setup, self.render_mode, count = setup, render_mode, setup.keys.fleet.count
        self._episode: Episode | None = None
        self._seeds = Seeds()
        self.moves, self.map_shape = setup.moves, setup.layout.map_shape
        self.possible_agents = [f"cloudlet_{number}" for number in range(count)]
        self.agents: list[str] = []
        self.observation_spaces = dict.fromkeys(self.possible_agents, setup.observation_space)
        self.action_spaces = {
            agent: spaces.Discrete(len(self.moves)) for agent in self.possible_agents
        }
        self.state_space = spaces.Box(0.0, 1.0, (overview.state_size(count),), np.float32)

    def observation_space(self, agent: str) -> spaces.Box:
        """Return the space, which is the same for all agents."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        """Return the agent's own space. Action n is the move ``moves[n]``."""
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        """Begin an episode in the world of ``simulate(seed=seed)``, or else in a new one."""
        self._episode = self._setup.episode(*self._seeds.next(seed, 1))
        self.agents = list(self.possible_agents)
        return self._observe()

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Play a slot. An agent with a masked action, or with none, stays."""
        if not self.agents:
            raise RuntimeError("No episode is running. Call reset first.")
        if unknown := actions.keys() - self.action_spaces.keys():
            raise ValueError(f"there is no agent {unknown.pop()!r:.40}")
        agents, episode = self.possible_agents, self._begun()
        chosen = np.hstack([actions.get(agent, 0) for agent in agents])
        rewards = dict(zip(agents, episode.step(chosen).tolist(), strict=True))
        (observations, infos), done = self._observe(), episode.stepper.done
        for info in infos.values():
            info["TimeLimit.truncated"] = done
        self.agents = [] if done else list(agents)
        return (
            observations,
            rewards,
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, done),
            infos,
        )

    def state(self) -> NDArray[np.float32]:
        """Return the whole world at the moment of the observations."""
        episode = self._begun()
        now = episode.stepper.snapshot()
        return overview.state(now.cloudlets, now.devices, episode.world.rules)

    def render(self) -> NDArray[np.uint8]:
        """Return a (512, 512, 3) picture of the slot that was played last."""
        episode = self._begun()
        slot = episode.stepper.slot
        return overview.picture(slot, episode.world.rules)

    def __getstate__(self) -> dict[str, Any]:
        """Store the episode as its seed and its actions."""
        episode = self._episode
        return {**vars(self), "_episode": episode and (episode.world.rules.seed, episode.actions)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if state["_episode"]:
            (seed, actions), shape = state["_episode"], self._setup.observation_space.shape
            self._episode = self._setup.episode(seed).replayed(actions, shape)

    def _begun(self) -> Episode:
        if self._episode is None:
            raise RuntimeError("No episode has begun. Call reset first.")
        return self._episode

    def _observe(self) -> tuple[ByAgent, ByAgent]:
        observations, columns = self._begun().observe(self._setup.observation_space.shape)
        masks = columns.pop("action_mask")
        shared = {name: column[0].item() for name, column in columns.items()}
        infos = ({**shared, "action_mask": mask} for mask in masks)
        agents = self.possible_agents
        return dict(zip(agents, observations, strict=True)), dict(zip(agents, infos, strict=True))
