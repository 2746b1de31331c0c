"""Our policies against PMCP, as the Markdown tables of docs/our-policies.md.

    python benchmarks/policies.py FOLDER [reference] [elsewhere] [--seeds 30]

FOLDER holds the reference scenarios in scenarios/, and their traces under data/. Every policy
starts from `cog`. A ± is half a 95 % interval over the seeds, which are paired.
"""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import t as student

import flocklet
from flocklet.engines.local import LocalEngine
from flocklet.simulation.case import prepare
from flocklet.simulation.policies import find_policy
from flocklet.simulation.run import run_policy

SIX = ("kth-dense", "kth-unit", "stadium", "march", "ride", "flash")
UNTUNED = {
    "kth-dense, radius 2 to 5": ("kth-dense", {"fleet.radius": (2, 5)}),
    "kth-dense, 5 % failures": ("kth-dense", {"faults.cloudlet_failure": 0.05}),
    "kth-dense, sticky": ("kth-dense", {"swarm.association": "sticky"}),
    "kth-long, 8 cloudlets": ("kth-long", {"fleet.count": 8}),
    "kth-small, 5 m cells, radius 14, step 8 to 12": (
        "kth-small",
        {"grid.cell": 5, "fleet.radius": 14, "fleet.max_step": (8, 12)},
    ),
    "Lyon festival crowd, as fitted": (
        "data/traces/lyon_Topview_2E.txt.gz",
        {"trace.fps": 30, "trace.unit": "m"},
    ),
    "SUMO vehicles, as fitted": ("data/traces/sumo_fcd.xml.gz", {}),
    "groups at 2.5 m/s, radius 5, 12 cloudlets": (
        "groups-walking",
        {"trace.speed": 2.5, "fleet.radius": 5, "fleet.count": 12},
    ),
    "groups at 6 m/s, faster than most cloudlets": ("groups-walking", {"trace.speed": 6.0}),
    "groups at 6 m/s, step 4 to 5": (
        "groups-walking",
        {"trace.speed": 6.0, "fleet.max_step": (4, 5)},
    ),
    "groups-cycling, 900 devices, 48 cloudlets": (
        "groups-cycling",
        {"trace.devices": 900, "fleet.count": 48},
    ),
    "groups-cycling, radius 2": ("groups-cycling", {"fleet.radius": 2}),
    "groups-cycling, 60 m cells, radius 1": (
        "groups-cycling",
        {"grid.cell": 60, "fleet.radius": 1},
    ),
    "gatherings, 8 cloudlets": ("gatherings", {"fleet.count": 8}),
    "gatherings, radius 2, 24 cloudlets": ("gatherings", {"fleet.radius": 2, "fleet.count": 24}),
    "vehicles at 20 m/s": ("vehicles", {"trace.speed": 20.0}),
}


@cache
def case_of(name, changes):
    file = options.folder / (name if "/" in name else f"scenarios/{name}.toml")
    settings = {"fleet.start": "cog", **dict(changes)}
    return prepare(flocklet.load_scenario(file if file.exists() else name, settings), 0)


def runs(name, policy, changes=None):
    """Return a row of metrics for each seed."""
    worlds = map(case_of(name, tuple((changes or {}).items())).world, range(options.seeds))
    return pd.DataFrame(run_policy(w, find_policy(policy), LocalEngine(1)).metrics for w in worlds)


def interval(values, digits=1, sign=""):
    half = student.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():{sign}.{digits}f} ± {half:.{digits}f}".replace("-", "−")


def ratio(one, other):
    """Give the ratio of two means, with its interval by the delta method."""
    quotient = one.mean() / other.mean()
    return interval(quotient + (one - quotient * other) / other.mean(), 2)


def against_pmcp(pmcp, marginal, lookahead):
    return {
        "`pmcp`, %": interval(100 * pmcp.coverage),
        "`marginal` − `pmcp`": interval(100 * (marginal.coverage - pmcp.coverage), 1, "+"),
        "`lookahead` − `pmcp`": interval(100 * (lookahead.coverage - pmcp.coverage), 1, "+"),
    }


def table(rows):
    """Print {row: {column: text}}."""
    columns = list(next(iter(rows.values())))
    print(f"\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(row.values())} |", flush=True)


def reference():
    def row(pmcp, marginal, lookahead, lossy):
        return against_pmcp(pmcp, marginal, lookahead) | {
            "`marginal`'s distance ÷ `pmcp`'s": ratio(marginal.distance, pmcp.distance),
            "`marginal` at 30 % loss": interval(100 * (lossy.coverage - marginal.coverage), 1, "+"),
        }

    measured = {
        name: [runs(name, policy) for policy in ("pmcp", "marginal", "lookahead")]
        + [runs(name, "marginal", {"radio.loss": 0.3})]
        for name in (*SIX, "kth-small", "kth-long")
    }
    six = [sum(frames) / len(SIX) for frames in zip(*map(measured.get, SIX), strict=True)]
    table({name: row(*each) for name, each in (measured | {"mean of the first six": six}).items()})


def elsewhere():
    """Settings that played no part in choosing the constants."""
    policies = ("pmcp", "marginal", "lookahead")
    table(
        {
            label: against_pmcp(*(runs(name, policy, changes) for policy in policies))
            for label, (name, changes) in UNTUNED.items()
        }
    )


PARTS = {part.__name__: part for part in (reference, elsewhere)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    for part in options.parts or PARTS:
        PARTS[part]()
