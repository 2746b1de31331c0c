"""Check that methods end within a fifth of their limit past it, at ten times their usual size.

python benchmarks/static_time_limits.py [--limit 10] [--problems servers edge-nodes]

The usual size is the largest of the problem's page in the docs. A method that refuses ten times
that runs at the largest size that it takes. The time includes checking the plan, but not compiling.
The exit status is 1 if any method misses.
"""

import argparse

from flocklet.runtime.compiled import clock
from flocklet.runtime.errors import InputError
from flocklet.static_placement.registry import load_problem
from flocklet.static_placement.solving import run_method

SIZES = {
    "cloudlets": [{"devices": 20_000, "points": 1_000}],
    "servers": [{"stations": 27_390}],
    "edge-nodes": [{"stations": 27_390}],
    "location-services": [{"nodes": 800}],
    "iot-services": [
        {"stations": 190, "applications": 50, "users": 100_000},
        {"stations": 19, "applications": 500, "users": 100_000},
        {"stations": 70, "applications": 300, "users": 40_000},
    ],
}
LARGEST = {("edge-nodes", "exact"): {"stations": 60}}
SMALL = {"cloudlets": {"devices": 40}, "edge-nodes": {"stations": 12}}


def run(name, method, keys, limit):
    problem = load_problem(name)
    parameters = problem.parameters(**keys)
    instance, began = problem.generate(parameters, 0), clock()
    return run_method(problem, instance, parameters, method, limit).result, clock() - began


def in_time(name, method, keys, limit):
    try:
        result, seconds = run(name, method, keys, limit)
    except InputError as refusal:
        print(f"| {name} | {method} | {keys} | refused: {refusal} |")
        return in_time(name, method, LARGEST[name, method], limit)
    good = seconds <= 1.2 * limit and bool(result.placement or result.notes)
    first = next((f"{key} {value:.4g}" for key, value in result.objectives.items()), "no plan")
    cells = name, method, keys, f"{seconds / limit:.2f}", result.status, first
    print("|", " | ".join(map(str, cells)), "|", "ok" if good else "MISS", "|", flush=True)
    return good


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--limit", type=float, default=10)
    parser.add_argument("--problems", nargs="+", choices=SIZES, default=list(SIZES))
    given, verdicts = parser.parse_args(), []
    print("| problem | method | size | time ÷ limit | status | result | |\n" + "|---" * 7 + "|")
    for name in given.problems:
        for method in load_problem(name).methods:
            run(name, method, SMALL.get(name, {}), 0.3)  # Load libraries outside the timings.
            verdicts += [in_time(name, method, keys, given.limit) for keys in SIZES[name]]
    raise SystemExit(not all(verdicts))


if __name__ == "__main__":
    main()
