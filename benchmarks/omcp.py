"""Compare OMCP and its bound with the online baselines, on the same worlds.

python benchmarks/omcp.py SCENARIO [--time-limit 60] [--seed 0] [--seeds 1] [--policy omcp,pmcp]
"""

import argparse

import pandas as pd

import flocklet

COLUMNS = ["coverage", "planned_coverage", "bound", "gap", "distance", "seconds"]


def measure(scenario: flocklet.Scenario, policy: str, seed: int) -> dict[str, object]:
    run = flocklet.simulate(scenario, policy, seed=seed, metrics_only=True)
    return {**run.summary, "seconds": run.timings["decision_ms"].sum() / 1e3}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--policy", default="omcp,dbscan,pmcp,hover")
    parser.add_argument("--radius", type=float, help="in place of the scenario's fleet.radius")
    options = parser.parse_args()

    settings = {"omcp.time_limit": options.time_limit}
    if options.radius is not None:
        settings["fleet.radius"] = options.radius
    scenario = flocklet.load_scenario(options.scenario, settings)
    seeds = range(options.seed, options.seed + options.seeds)
    runs = [measure(scenario, name, seed) for name in options.policy.split(",") for seed in seeds]
    means = pd.DataFrame(runs).set_index("policy").reindex(columns=COLUMNS).groupby(level=0).mean()
    print(means.to_string(float_format="{:.4f}".format, na_rep=""))


if __name__ == "__main__":
    main()
