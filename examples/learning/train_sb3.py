"""Train one policy for all cloudlets with Stable-Baselines3's PPO, and save its weights.

pip install 'flocklet[learn]' stable-baselines3
python train_sb3.py        # writes weights.npz and curve.csv
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

from flocklet.learning import vector_env

SCENARIO, WORLDS = "groups-walking", 16
GAIN = 10
"""The maps and the rewards are small numbers, and the network learns faster from larger ones."""


class Adapter(VecEnv):
    """Gives a Gymnasium vector environment the interface that Stable-Baselines3 has instead."""

    def __init__(self, env):
        self.env, self.coverage = env, []
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self):
        """Begin with worlds that are not among those of the evaluation."""
        return GAIN * self.env.reset(seed=1_000_000)[0]

    def step_async(self, actions):
        """Keep the actions for `step_wait`."""
        self.actions = actions

    def step_wait(self):
        """Play a slot. At an episode's end, PPO needs its last observations too."""
        observations, rewards, _, truncated, columns = self.env.step(self.actions)
        self.coverage.append(columns.get("final_info", columns)["coverage"].mean())
        infos = [{} for _ in rewards]
        for info, last in zip(infos, columns.get("final_obs", ()), strict=False):
            info.update({"terminal_observation": GAIN * last, "TimeLimit.truncated": True})
        return GAIN * observations, GAIN * rewards, truncated, infos

    def get_attr(self, name, indices=None):
        """Answer for every row."""
        return [getattr(self.env, name)] * self.num_envs

    def env_is_wrapped(self, wrapper, indices=None):
        """There are no wrappers."""
        return [False] * self.num_envs

    def close(self):
        """Close the environment."""
        self.env.close()

    set_attr = env_method = None


def main():
    """Train, and write the weights and the mean coverage of each round."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=150, help="of one episode in each world")
    parser.add_argument("--seed", type=int, default=0, help="of the network and its exploration")
    options = parser.parse_args()

    torch.set_num_threads(1)
    env = Adapter(vector_env(SCENARIO, WORLDS, reward="marginal"))
    model = PPO(
        "MlpPolicy",
        env,
        learning_rate=lambda remaining: 1e-3 * remaining,
        n_steps=59,
        batch_size=59 * 32,
        n_epochs=2,
        gamma=0.7,
        gae_lambda=0.5,
        ent_coef=0.01,
        policy_kwargs={"net_arch": {"pi": [64], "vf": [64]}, "activation_fn": torch.nn.ReLU},
        seed=options.seed,
        device="cpu",
    )
    steps, began = 59 * env.num_envs, time.perf_counter()
    model.learn(options.rounds * steps)
    curve = np.reshape(env.coverage, (-1, 59)).mean(axis=1)
    rows = (f"{(done + 1) * steps},{coverage:.4f}\n" for done, coverage in enumerate(curve))
    Path("curve.csv").write_text("agent_steps,coverage\n" + "".join(rows))
    hidden, output = model.policy.mlp_extractor.policy_net[0], model.policy.action_net
    weights = [GAIN * hidden.weight.T, hidden.bias, output.weight.T, output.bias]
    np.savez("weights.npz", *(each.detach().numpy() for each in weights))
    minutes = (time.perf_counter() - began) / 60
    print(
        f"Coverage rose from {curve[0]:.3f} to {curve[-10:].mean():.3f} in {minutes:.1f} minutes."
    )


if __name__ == "__main__":
    main()
