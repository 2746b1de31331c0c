"""Fixed functions from observations to actions, and scenarios with every hazard."""

import numpy as np

from flocklet import load_scenario

HAZARDS = {"radio.loss": 0.3, "faults.cloudlet_failure": 0.1, "trace.slots": 8}
ZONES = {"airspace.no_fly": [[60, 30, 70, 170], [110, 100, 200, 110]]}
SCENARIOS = {
    "plain": ("s1-2d", {}),
    "hills": ("s1-3d", {**HAZARDS, "fleet.radius": [2, 4], "fleet.battery_joules": 9000}),
    "station": ("subway-3d", {**HAZARDS, "swarm.rules": "paper", "fleet.start": "spread"}),
    "zones": (
        "s1-2d",
        {**HAZARDS, **ZONES, "demand.priority_share": 0.3, "tasks.priority_deadline_s": 0.4},
    ),
    "sticky": ("gatherings", {**HAZARDS, "swarm.association": "sticky", "radio.range": 9}),
    "depots": ("s1-2d", {**HAZARDS, "fleet.battery_joules": 15_000, "fleet.depots": [[90, 90]]}),
}


def scenario(name, **more):
    base, keys = SCENARIOS[name]
    return load_scenario(base, keys | more)


def scrambled(observations, masks):
    """Let the last bit of any number change the action, which is often a masked one."""
    bits = observations.view(np.uint32).astype(np.int64)
    weights = np.arange(1, bits.shape[1] + 1)
    return (bits @ weights // 257 + masks @ weights[: masks.shape[1]]) % masks.shape[1]


def play(env, seed, act):
    """Return the observations, rewards and infos of an episode, each as a list by slot."""
    observations, infos = env.reset(seed=seed)
    seen, earned, told = [np.array(list(observations.values()))], [], [infos]
    while env.agents:
        masks = np.array([info["action_mask"] for info in infos.values()])
        actions = dict(zip(env.agents, act(seen[-1], masks), strict=True))
        observations, rewards, _, _, infos = env.step(actions)
        seen.append(np.array(list(observations.values())))
        earned.append(list(rewards.values()))
        told.append(infos)
    return np.array(seen), np.array(earned), [each["cloudlet_0"] for each in told]


def stay(observations, *_):
    return np.zeros(len(observations), int)
