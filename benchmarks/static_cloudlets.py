"""Solve Bhatta and Mashayekhy's New York instances, with latencies rounded as they round them.

    python benchmarks/static_cloudlets.py FOLDER [--boroughs bronx,queens] [--methods search,acp]

FOLDER holds BOROUGH/NUMBER/ folders of the authors' files, which are not shipped. Prints a Markdown
row of means for each borough and method, over the instances for which the method has a placement.
"""

import argparse
from collections import Counter
from pathlib import Path
from statistics import mean

from flocklet.static_placement.cloudlets.links import find_links
from flocklet.static_placement.cloudlets.problem import PROBLEM
from flocklet.static_placement.cloudlets.search.bound import capacity_bound
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.solving import run_method

COLUMNS = (
    "Borough,Method,Status,Cost,Worst excess over the capacity bound,Latency,Coverage,"
    "Worst gap of the second objective,Slowest"
)


def row(instances, parameters, method, time_limit):
    results = [
        run_method(PROBLEM, each, parameters, method, time_limit).result for each in instances
    ]
    statuses = Counter(result.status for result in results)
    cells = [f"`{method}`", ", ".join(f"{count} {name}" for name, count in statuses.items())]
    solved = [
        (each, r.objectives) for each, r in zip(instances, results, strict=True) if r.objectives
    ]
    if solved:
        cost, latency, coverage = (mean(o[name] for _, o in solved) for name in PROBLEM.objectives)
        excess = max(
            o["cost"] / capacity_bound(find_links(each), Deadline()) - 1 for each, o in solved
        )
        cells += [f"{cost:,.2f}", f"{100 * excess:.2f} %", f"{latency:,.2f}", f"{coverage:.3f}"]
    if gaps := [result.second_gap for result in results if result.second_gap is not None]:
        cells.append(f"{100 * max(gaps):.2f} %")
    return [*cells, *[""] * (7 - len(cells)), f"{max(r.seconds for r in results):.1f} s"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--boroughs", default="staten_island,bronx,queens,brooklyn,manhattan")
    parser.add_argument("--methods", default="search,acp,gacp")
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    parameters = PROBLEM.parameters(round_latency=True)
    print("|", COLUMNS.replace(",", " | "), "|\n" + "|---" * 9 + "|")
    for borough in arguments.boroughs.split(","):
        folders = sorted(path for path in (arguments.folder / borough).iterdir() if path.is_dir())
        instances = [PROBLEM.read(folder, parameters) for folder in folders]
        for method in arguments.methods.split(","):
            cells = row(instances, parameters, method, arguments.time_limit)
            print("|", " | ".join([borough.replace("_", " ").title(), *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
