"""Regenerate Figures 11 and 15 and Tables 4 and 7 of Kittikamron's thesis, and time a run.

python benchmarks/static_location_services.py compare [--nodes 10 20] [--seeds 5] [--figure F.png]
python benchmarks/static_location_services.py scaled [the same options]
python benchmarks/static_location_services.py tables [--seeds 5]
python benchmarks/static_location_services.py time

compare is Figure 11. In scaled, Figure 15, the cloud has the speed and cost of a server for each
node. The malls of the tables are not published, so tables generates as many nodes.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from flocklet.files.figures import COLOURS, MARKERS, figure_style, render
from flocklet.static_placement.location_services.problem import PROBLEM
from flocklet.static_placement.solving import run_method

VARIANTS = {
    "annealing": ("annealing", True),
    "annealing, no descent": ("annealing", False),
    "edgeon": ("edgeon", True),
    "edgeon, no descent": ("edgeon", False),
} | {name: (name, False) for name in PROBLEM.methods if name not in ("annealing", "edgeon")}


def run(variant: str, nodes: int, seed: int, **keys) -> dict:
    method, descent = VARIANTS[variant]
    parameters = PROBLEM.parameters(nodes=nodes, descent=descent, **keys)
    instance = PROBLEM.generate(parameters, seed)
    result = run_method(PROBLEM, instance, parameters, method, seed=seed).result
    assert result.status == "feasible"
    return {"method": variant, "size": nodes, "seconds": result.seconds, **result.objectives}


def compare(sizes: list[int], seeds: int, figure_path: Path | None, scaled: bool) -> None:
    clouds = {
        size: {"cloud_speed": size, "cloud_server_cost": size} if scaled else {} for size in sizes
    }
    rows = [
        run(name, size, seed, **clouds[size])
        for size in sizes
        for name in VARIANTS
        for seed in range(seeds)
    ]
    means = pd.DataFrame(rows).groupby(["method", "size"], sort=False).mean()
    for objective, label in PROBLEM.objectives.items():
        table = means[objective].unstack().loc[list(VARIANTS)]
        table["mean"] = table.mean(axis=1)
        print(f"\n{label}, mean of seeds 0 to {seeds - 1}\n{table.round(3).to_string()}")
    if figure_path:
        figure_path.write_bytes(render(plot(means), figure_path.suffix[1:]))


def tables(seeds: int) -> None:
    variants = [name for name in VARIANTS if name.startswith(("annealing", "edgeon"))]
    rows = [
        run(name, 41, seed, processing="logarithmic") for name in variants for seed in range(seeds)
    ]
    means = pd.DataFrame(rows).groupby("method", sort=False).mean()
    print(means[[*PROBLEM.objectives, *PROBLEM.breakdown]].round(2).to_string())


def plot(means: pd.DataFrame) -> Figure:
    with figure_style():
        figure = Figure(figsize=(12, 3.8))
        panels = figure.subplots(1, len(PROBLEM.objectives))
        for axes, (objective, label) in zip(panels, PROBLEM.objectives.items(), strict=True):
            for name, (method, _) in VARIANTS.items():
                index = list(PROBLEM.methods).index(method)
                style = MARKERS[index] + ("-" if name == method else ":")
                axes.plot(means.loc[name, objective], style, c=COLOURS[index], ms=4, label=name)
            axes.set(xlabel="Nodes", ylabel=label)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def time_37_nodes(seeds: int) -> None:
    run("annealing", 5, 0)  # Loads the compiled kernels.
    for variant in ("annealing", "annealing, no descent"):
        seconds = pd.Series([run(variant, 37, seed)["seconds"] for seed in range(seeds)])
        print(f"{variant}: median {seconds.median():.2f} s, slowest {seconds.max():.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "task", choices=["compare", "scaled", "tables", "time"], nargs="?", default="compare"
    )
    parser.add_argument("--nodes", type=int, nargs="+", default=list(range(10, 81, 10)))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--figure", type=Path)
    arguments = parser.parse_args()
    if arguments.task == "time":
        time_37_nodes(arguments.seeds)
    elif arguments.task == "tables":
        tables(arguments.seeds)
    else:
        compare(arguments.nodes, arguments.seeds, arguments.figure, arguments.task == "scaled")
