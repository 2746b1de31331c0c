"""Agent-steps a second of the learning environments, against two simple_spreads.

    python benchmarks/learning.py

Each has 16 agents and runs on one core, with random actions drawn in advance. A time covers whole
episodes, with their observations and resets. The sides take turns, and the median of five counts.
The peers are mpe2 and, after `pip install jaxmarl`, JaxMARL with as many worlds as `vector_env`.
"""

import os
from importlib.util import find_spec
from statistics import median
from time import perf_counter

import numpy as np
from mpe2.simple_spread import simple_spread

from flocklet import load_scenario
from flocklet.learning import parallel_env, vector_env

WORLDS, REPEATS = 32, 5
RANDOM = np.random.default_rng(0)


def parallel_rate(env, episodes):
    agents = env.possible_agents
    drawn = RANDOM.integers(env.action_space(agents[0]).n, size=(61, len(agents))).tolist()
    choices, steps = [dict(zip(agents, row, strict=True)) for row in drawn], 0
    began = perf_counter()
    for _ in range(episodes):
        env.reset()
        while env.agents:
            env.step(choices[steps % len(choices)])
            steps += 1
    return steps * len(agents) / (perf_counter() - began)


def vector_rate(env, episodes):
    choices, steps = RANDOM.integers(env.single_action_space.n, size=(61, env.num_envs)), 0
    began = perf_counter()
    while episodes:
        episodes -= env.step(choices[steps % len(choices)])[3][0]
        steps += 1
    return steps * env.num_envs / (perf_counter() - began)


def jaxmarl(episodes=10):
    """Each step is a call from Python, as ours is. It returns every observation, and resets."""
    import jax
    from jaxmarl import make

    env = make("MPE_simple_spread_v3", num_agents=16, num_landmarks=16, max_steps=59)
    keys = jax.random.split(jax.random.key(0), WORLDS)
    first, step = jax.vmap(env.reset)(keys)[1], jax.jit(jax.vmap(env.step))
    drawn = RANDOM.integers(5, size=(59, 16, WORLDS))
    choices = jax.device_put([dict(zip(env.agents, row, strict=True)) for row in drawn])

    def rate():
        state, began = first, perf_counter()
        for actions in choices * episodes:
            observations, state, *_ = step(keys, state, actions)
            jax.block_until_ready(observations)
        return len(choices) * episodes * 16 * WORLDS / (perf_counter() - began)

    return rate


def vector(scenario, **options):
    env = vector_env(scenario, WORLDS, **options)
    env.reset(seed=0)
    return lambda: vector_rate(env, 2)


def parallel(env, episodes):
    return lambda: parallel_rate(env, episodes)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    sides = {"mpe2, simple_spread": parallel(simple_spread.parallel_env(N=16, max_cycles=59), 1)}
    if find_spec("jaxmarl"):
        sides["JaxMARL, simple_spread"] = jaxmarl()
    for name in ("streets", "groups-walking"):
        sides[f"parallel_env, {name}"] = parallel(parallel_env(name), 10)
        sides[f"vector_env, {name}"] = vector(name)
        sides[f"vector_env, {name}, max_worlds"] = vector(name, max_worlds=WORLDS)
    sides["vector_env, streets, 300 slots"] = vector(load_scenario("streets", {"trace.slots": 300}))
    sides["vector_env, streets, marginal reward"] = vector("streets", reward="marginal")
    rounds = [{name: rate() for name, rate in sides.items()} for _ in range(REPEATS + 1)][1:]
    rates = {name: median(each[name] for each in rounds) for name in sides}
    for name, rate in rates.items():
        target = {"parallel_env": "at least 10", "vector_env": "at least 100"}.get(
            name.split(",")[0], ""
        )
        ratio = rate / rates["mpe2, simple_spread"]
        print(f"{name:42} {rate:9,.0f} a second {ratio:6.1f}   {target}".rstrip())
