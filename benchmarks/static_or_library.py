"""Solve the OR-Library's p-median problems, beside spopt on HiGHS with the same time limit.

    python benchmarks/static_or_library.py FILE... [--methods search,ocp-latency,spopt]
    python benchmarks/static_or_library.py --generate FOLDER

The files are not shipped. `--generate` writes random ones in all the library's shapes instead.
Prints a Markdown row for each file: each method's latency, its lower bound and its seconds.
Flocklet compiles before the clock starts, and spopt's time to build its model is not held against
its limit. Flocklet's evaluator checks and measures every plan.
"""

import argparse
import math
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np

from flocklet.static_placement.cloudlets.instance import NONE, Plan
from flocklet.static_placement.cloudlets.problem import PROBLEM
from flocklet.static_placement.solving import run_method

OPTIMA = {"pmed1": 5819, "pmed15": 1729, "pmed20": 1789, "pmed30": 1989, "pmed40": 5128}
"""A capacitated file has its optimum on its first line."""
BUILDING_SECONDS = 45
"""spopt is ended when it is this far past the limit."""


def generate(folder):
    """Write graphs of 100 to 900 nodes, and capacitated problems that are 82 to 96 % full."""
    folder.mkdir(parents=True)
    random = np.random.default_rng(18)
    for nodes in range(100, 1000, 100):
        sizes = (5, 10, nodes // 10, nodes // 5, nodes // 3)
        for number, medians in enumerate(sizes[: 5 if nodes < 700 else 4 if nodes < 800 else 3]):
            first = random.integers(nodes, size=nodes**2 // 50)
            second = (first + random.integers(1, nodes, len(first))) % nodes
            first[:nodes], second[:nodes] = np.arange(nodes), np.roll(np.arange(nodes), -1)
            edges = np.c_[first + 1, second + 1, random.integers(1, 101, len(first))]
            header = f"{nodes} {len(edges)} {medians}"
            path = folder / f"graph-{nodes}-{number}-p{medians}.txt"
            np.savetxt(path, edges, "%d", header=header, comments="")
    for number, share in enumerate(np.tile(np.linspace(0.82, 0.96, 10), 2)):
        nodes, demand = 50 if number < 10 else 100, np.zeros(1)
        while abs(demand.sum() / (12 * nodes) - share) > 0.005:
            demand = random.integers(1, 21, nodes)
        rows = np.c_[1 : nodes + 1, random.integers(1, 101, (nodes, 2)), demand]
        header = f"{number + 1} 0\n{nodes} {nodes // 10} 120"
        np.savetxt(folder / f"plane-{number + 1:02}.txt", rows, "%d", header=header, comments="")


def optimum(path):
    words = path.read_text().strip().partition("\n")[0].split()
    return int(words[1]) if len(words) == 2 else OPTIMA.get(path.stem)


def solve_with_spopt(instance, time_limit):
    import pulp
    from spopt.locate import PMedian

    demand, capacity = instance.demand[:, 0], instance.inventory.capacity[0, 0]
    began = time.perf_counter()
    # spopt weights each distance by demand, and the library does not.
    model = PMedian.from_cost_matrix(
        instance.distances / demand[:, None],
        demand,
        int(instance.inventory.count[0]),
        facility_capacities=np.full(len(demand), capacity) if capacity < demand.sum() else None,
    )
    model.problem.solve(pulp.HiGHS(msg=False, timeLimit=time_limit, gapRel=0, threads=1))
    seconds = time.perf_counter() - began
    used = np.array([[each.value() or 0 for each in row] for row in model.cli_assgn_vars])
    if not (used.max(axis=1) > 0.5).all():
        return None, None, seconds
    serving = used.argmax(axis=1)
    plan = Plan(np.where(np.isin(np.arange(len(demand)), serving), 0, NONE), serving)
    evaluation = PROBLEM.evaluate(instance, plan)
    assert not evaluation.broken, evaluation.broken
    bound = model.problem.solverModel.getInfo().mip_dual_bound
    return evaluation.objectives["latency"], math.ceil(max(bound, 0) - 1e-6), seconds


def solve(instance, method, time_limit, seed):
    if method == "spopt":
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            job = pool.apply_async(solve_with_spopt, (instance, time_limit))
            job.wait(time_limit + BUILDING_SECONDS)
            return job.get() if job.ready() else (None, None, time_limit + BUILDING_SECONDS)
    result = run_method(PROBLEM, instance, PROBLEM.parameters(), method, time_limit, seed).result
    bound = result.bound if result.bounded == "latency" else result.second_bound
    return result.objectives.get("latency"), bound, result.seconds


def compile_kernels():
    """Solve a line of nodes, without and with a capacity that matters."""
    for text in ("4 3 2\n1 2 1\n2 3 2\n3 4 4", "1 0\n3 2 2\n1 0 0 1\n2 1 0 1\n3 5 0 1"):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "line.txt")).write_text(text)
            solve(PROBLEM.read(path, PROBLEM.parameters()), "search", 60, 0)


def cell(latency, bound, seconds):
    found = "no plan" if latency is None else f"{latency:,.0f} ≥ {bound:,.0f}"
    return f"{found}, {seconds:.1f} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--generate", type=Path)
    parser.add_argument("--methods", default="search,spopt")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.generate:
        return generate(arguments.generate)
    methods = arguments.methods.split(",")
    compile_kernels()
    print("| Instance | Nodes | p | Optimum |", " | ".join(f"`{name}`" for name in methods), "|")
    print("|---" * (4 + len(methods)) + "|")
    for path in arguments.files:
        instance, best = PROBLEM.read(path, PROBLEM.parameters()), optimum(path)
        cells = [path.stem, str(len(instance.points)), str(instance.inventory.count[0])]
        cells.append(f"{best:,}" if best else "")
        for method in methods:
            cells.append(cell(*solve(instance, method, arguments.time_limit, arguments.seed)))
        print("|", " | ".join(cells), "|", flush=True)
    return None


if __name__ == "__main__":
    main()
