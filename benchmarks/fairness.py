"""The rule fair and the steady policies, for the tables of docs/fairness.md.

    python benchmarks/fairness.py [FOLDER] [--first-seed 1001] [--seeds 30]

FOLDER holds the reference scenarios in scenarios/. Without it, only the six generated crowds of the
study `fairness` are run. Every policy starts from `cog`. Nothing was tuned on seeds above 100.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import flocklet
from flocklet.analysis.intervals import means
from flocklet.engines.local import LocalEngine
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import find_policy
from flocklet.simulation.run import run_policy
from flocklet.simulation.world import draw_world

SIX = ("streets", "vehicles", "stadium", "groups-walking", "groups-cycling", "gatherings")
RECORDED = ("kth-long", "marathon", "concourse")
SCARCE = {"fleet.capacity": [70, 90]}
METRICS = ["coverage", "switching_rate", "jain", "worst_tenth"]
CHOICES = {
    "`pmcp`, `nearest`": ("pmcp", {}),
    "`pmcp`, `fair` without `by_demand`": (
        "pmcp",
        {"swarm.association": "fair", "association.by_demand": False},
    ),
    **{
        f"`{policy}`, `fair`": (policy, {"swarm.association": "fair"})
        for policy in ("pmcp", "marginal-steady", "lookahead-steady")
    },
}


def runs(scenario, policy, keys, seeds):
    case = prepare(flocklet.load_scenario(scenario, {"fleet.start": "cog", **keys}), seeds[0])
    for seed in seeds:
        world = draw_world(case, seed)
        yield {"seed": seed, **run_policy(world, find_policy(policy), LocalEngine(1)).metrics}


def table(title, scenarios, seeds):
    print(f"\n| {title} | coverage | switching | Jain | worst tenth |\n{'|---' * 5}|")
    for capacity, more in (("ample", {}), ("scarce", SCARCE)):
        for name, (policy, keys) in CHOICES.items():
            rows = [row for each in scenarios for row in runs(each, policy, keys | more, seeds)]
            by_seed = pd.DataFrame(rows).groupby("seed")[METRICS].mean().assign(all=0)
            found = means(by_seed, ["all"], METRICS).itertuples()
            cells = (f"{row.mean:.4f} ± {row.high - row.mean:.4f}" for row in found)
            print(f"| {capacity}: {name} | {' | '.join(cells)} |", flush=True)


def fifths(scenario, seeds):
    for rule in ("nearest", "fair"):
        loaded = flocklet.load_scenario(scenario, {**SCARCE, "swarm.association": rule})
        served = []
        for seed in seeds:
            each = flocklet.simulate(loaded, "pmcp", seed=seed).by_device()
            shares = np.array_split((each["slots_served"] / each["slots_present"]).to_numpy(), 5)
            served.append([shares[0].mean(), shares[-1].mean()])
        first, last = 100 * np.mean(served, axis=0)
        print(f"march, scarce, pmcp, {rule}: first fifth {first:.1f} %, last {last:.1f} %")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--first-seed", type=int, default=1001)
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    numbers = range(options.first_seed, options.first_seed + options.seeds)
    table("six generated crowds", SIX, numbers)
    if options.folder:
        for recorded in RECORDED:
            table(recorded, [options.folder / "scenarios" / f"{recorded}.toml"], numbers)
        fifths(options.folder / "scenarios" / "march.toml", numbers)
