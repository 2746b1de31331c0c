"""Train one policy for all cloudlets with RLlib's PPO for a few iterations, and run it.

pip install 'flocklet[learn]' 'ray[rllib]' torch
python train_rllib.py
"""

import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune import register_env

import flocklet
from flocklet.learning import as_policy, parallel_env

SCENARIO = "groups-walking"

# Outside this block, RLlib would start a Ray that contacts outside addresses.
with flocklet.embedded_ray(cpus=2):
    register_env(
        "swarm", lambda _: ParallelPettingZooEnv(parallel_env(SCENARIO, reward="marginal"))
    )
    algorithm = (
        PPOConfig()
        .environment("swarm")
        .env_runners(num_env_runners=1)
        .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
        .training(
            gamma=0.7, lr=1e-3, train_batch_size_per_learner=236, minibatch_size=118, num_epochs=2
        )
        .build_algo()
    )
    for iteration in range(3):
        mean = algorithm.train()["env_runners"]["episode_return_mean"]
        print(f"Iteration {iteration}: a mean return of {mean:.2f}")
    network = algorithm.get_module("shared")
    algorithm.stop()


def rllib(observations):
    """Take the action that the network rates highest."""
    with torch.no_grad():
        ratings = network.forward_inference({"obs": torch.from_numpy(observations)})
    return ratings["action_dist_inputs"].argmax(dim=1).numpy()


print(f"Coverage: {flocklet.simulate(SCENARIO, as_policy(rllib)).summary['coverage']:.3f}")
