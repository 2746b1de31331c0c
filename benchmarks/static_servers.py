"""Regenerate the comparisons of Wang et al., "Edge server placement in mobile edge computing".

    python benchmarks/static_servers.py DATA [--part main] [--out FOLDER]

DATA is a folder that holds ``shanghai/stations_city.csv``. The parts ``stations`` and ``servers``
are the paper's figures 4 and 5; ``main`` and ``weight`` have all stations and a tenth as many
servers. ``large`` generates cities on both sides of the size at which k-means changes its code.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial import KDTree
from sklearn.cluster import KMeans

from flocklet.files.figures import MARKERS, figure_style, render
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan
from flocklet.static_placement.servers.problem import PROBLEM
from flocklet.static_placement.solving import run_method


def measure(instance, method, seed=0, time_limit=60.0, **keys):
    result = run_method(PROBLEM, instance, Parameters(**keys), method, time_limit, seed).result
    return {"method": method, **result.objectives, "gap": result.gap, "seconds": result.seconds}


def every_method(instance, arguments):
    """Give `mip` one run, and each of the others the mean over seeds."""
    rows = [measure(instance, "mip", time_limit=arguments.mip_seconds)]
    for method in ("kmeans", "topk", "random", "balanced"):
        rows += [measure(instance, method, seed) for seed in range(arguments.seeds)]
    return pd.DataFrame(rows).groupby("method", sort=False).mean()


def at_one_size(whole, arguments):
    return every_method(whole, arguments)


def by_weight(whole, _):
    rows = {each: measure(whole, "balanced", weight=each) for each in (0, 0.1, 0.2, 0.3, 0.5, 0.8)}
    return pd.DataFrame(rows).T.rename_axis("weight")[list(PROBLEM.objectives)].astype(float)


def by_stations(whole, arguments):
    """Take the head of the table, as the authors' code does."""
    tables = {
        count: every_method(
            Instance(whole.stations.subset(np.arange(count)), count // 10), arguments
        )
        for count in (300, 900, 1500, 2100, 2700)
    }
    return pd.concat(tables, names=["stations"])


def by_servers(whole, arguments):
    tables = {k: every_method(Instance(whole.stations, k), arguments) for k in range(100, 501, 100)}
    return pd.concat(tables, names=["servers"])


def by_size(_, arguments):
    """scikit-learn's own k-means, snapped to stations in the same way, checks the baseline."""
    tables = {}
    for count in (10_000, 15_000, 30_000):
        rows = []
        for seed in range(arguments.seeds):
            instance = PROBLEM.generate(Parameters(stations=count), seed)
            rows += [measure(instance, method, seed) for method in ("kmeans", "topk", "balanced")]
            points, began = instance.stations.points, time.perf_counter()
            centres = KMeans(instance.k, random_state=seed).fit(points).cluster_centers_
            plan = Plan(instance.stations.assign_to_nearest(KDTree(points).query(centres)[1]))
            seconds = time.perf_counter() - began
            objectives = PROBLEM.evaluate(instance, plan).objectives
            rows.append({"method": "scikit-learn", **objectives, "seconds": seconds})
        tables[count] = pd.DataFrame(rows).groupby("method", sort=False).mean()
    return pd.concat(tables, names=["stations"])


PARTS = {
    "main": at_one_size,
    "weight": by_weight,
    "stations": by_stations,
    "servers": by_servers,
    "large": by_size,
}


def plot(table):
    with figure_style():
        figure = Figure(figsize=(8, 3.2))
        panels = zip(figure.subplots(1, 2), PROBLEM.objectives.items(), strict=True)
        for axes, (name, label) in panels:
            for (method, line), marker in zip(table[name].unstack().items(), MARKERS, strict=False):
                axes.plot(line, marker=marker, label=method)
            axes.set(xlabel=table.index.names[0].capitalize(), ylabel=label, ylim=0)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    return render(figure, "png")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=PARTS, action="append")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--mip-seconds", type=float, default=30)
    parser.add_argument("--out", type=Path, help="a new folder for tables and figures")
    arguments = parser.parse_args()
    whole = PROBLEM.read(arguments.data / "shanghai/stations_city.csv", Parameters())
    if arguments.out:
        arguments.out.mkdir(parents=True)
    for method in PROBLEM.methods:  # Compile outside the timings.
        measure(Instance(whole.stations.subset(np.arange(30)), 3), method)
    for part in arguments.part or PARTS:
        table = PARTS[part](whole, arguments)
        print(f"\n{part}\n{table.round(3).to_string(na_rep='')}", flush=True)
        if arguments.out:
            table.to_csv(arguments.out / f"{part}.csv")
            if table.index.nlevels > 1:
                (arguments.out / f"{part}.png").write_bytes(plot(table))


if __name__ == "__main__":
    main()
