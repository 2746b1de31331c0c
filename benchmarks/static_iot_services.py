"""Regenerate Figures 2 and 3 of Maia et al.: the violation with 7 and with 19 base stations.

python benchmarks/static_iot_services.py [--stations 7] [--cases 30x4000] [--seeds 5]
                                         [--time-limit 5] [--methods exact] [--figure F.png]

A case is applications x users. The paper has 30 seeds, and lets the solver finish with 7 stations.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from flocklet.files.figures import MARKERS, figure_style, render
from flocklet.static_placement.iot_services.problem import PROBLEM
from flocklet.static_placement.solving import run_method

CASES = ["10x4000", "30x1000", "30x4000", "50x10000"]
METHODS = ["cloud", "greedy", "genetic", "milp", "exact"]
BOUNDED = ["milp", "exact"]


def run(stations: int, case: str, seed: int, limit: float, methods: list[str]) -> list[dict]:
    applications, users = map(int, case.split("x"))
    parameters = PROBLEM.parameters(stations=stations, applications=applications, users=users)
    instance, rows = PROBLEM.generate(parameters, seed), []
    for method in methods:
        seconds = limit if method in BOUNDED else np.inf
        result = run_method(PROBLEM, instance, parameters, method, seconds, seed).result
        proof = {"bound": result.bound, "proven": result.status == "optimal"}
        rows.append({"method": method, **result.objectives, **proof, "seconds": result.seconds})
    found = pd.DataFrame(rows)
    assert not found.bound.astype(float).max() > found.violation_ms.min() + 1e-6, "a false bound"
    return rows


def summarise(stations: int, case: str, seeds: int, limit: float, methods: list[str]) -> np.ndarray:
    """Print a row, and return the (2, methods) means and half-widths of 95 % intervals."""
    rows = [row for seed in range(seeds) for row in run(stations, case, seed, limit, methods)]
    runs = pd.DataFrame(rows).groupby("method", sort=False)
    halves = runs.violation_ms.sem() * stats.t.ppf(0.975, seeds - 1)
    summary = np.array([runs.violation_ms.mean(), halves])
    cells = [stations, *case.split("x"), *(f"{mean:.2f} ± {half:.2f}" for mean, half in summary.T)]
    for each in (runs.get_group(method) for method in methods if method in BOUNDED):
        cells += [f"{each.bound.mean():.2f}", each.proven.sum(), f"{each.seconds.median():.2f}"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return summary


def plot(networks: dict[int, np.ndarray], cases: list[str], methods: list[str]) -> Figure:
    """Draw a panel for each network's (cases, 2, methods) summaries."""
    with figure_style():
        figure = Figure(figsize=(1 + 4.5 * len(networks), 3.5))
        panels = figure.subplots(1, len(networks), sharey=True, squeeze=False)[0]
        for axes, (stations, summaries) in zip(panels, networks.items(), strict=True):
            for index, method in enumerate(methods):
                places = np.arange(len(cases)) + 0.12 * (index - (len(methods) - 1) / 2)
                axes.errorbar(places, *summaries[:, :, index].T, fmt=MARKERS[index], label=method)
            axes.set_xticks(range(len(cases)), [case.replace("x", " × ") for case in cases])
            axes.set(title=f"{stations} base stations", xlabel="Applications × users")
        panels[0].set_ylabel(PROBLEM.objectives["violation_ms"])
        panels[0].set_ylim(bottom=-0.5)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, nargs="+", default=[7, 19])
    parser.add_argument("--cases", nargs="+", default=CASES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=5, help="seconds for milp and exact")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--figure", type=Path)
    given = parser.parse_args()
    run(7, "30x4000", 0, 1, given.methods)  # Compile outside the timings.
    header = ["stations", "applications", "users", *given.methods]
    for method in filter(BOUNDED.__contains__, given.methods):
        header += [f"{method} bound", "proven", "median s"]
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    found = {
        size: np.array(
            [summarise(size, c, given.seeds, given.time_limit, given.methods) for c in given.cases]
        )
        for size in given.stations
    }
    if given.figure:
        given.figure.write_bytes(
            render(plot(found, given.cases, given.methods), given.figure.suffix[1:])
        )
