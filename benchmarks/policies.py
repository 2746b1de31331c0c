"""The tables of docs/results.md and docs/marginal.md, as Markdown.

    python benchmarks/policies.py FOLDER [scenarios] [published] [drift] [marginal] [elsewhere]

FOLDER holds scenarios/kth-{small,dense,long}.toml and the traces under data/. A ± is half a 95 %
interval over the seeds, by Student's t. Differences and ratios are paired by seed.
"""

import argparse
from dataclasses import replace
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

REFERENCE = ("kth-small", "kth-dense", "kth-long")
BUILT_IN = [f"{name}-{shape}" for name in ("s1", "s2", "s3", "subway") for shape in ("2d", "3d")]
COG, SPREAD = {"fleet.start": "cog"}, {"fleet.start": "spread"}


@cache
def worlds(name, changes):
    source = name if name in BUILT_IN or "/" in name else f"scenarios/{name}.toml"
    source = source if name in BUILT_IN else options.folder / source
    case = prepare(flocklet.load_scenario(source, dict(changes)), 0)
    drawn = (case.world(seed) for seed in range(options.seeds))
    return case.start, [replace(world, crowd=list(world.crowd)) for world in drawn]


def flights(name, policy, changes):
    return _flights(name, policy, tuple(changes.items()))


@cache
def _flights(name, policy, changes):
    _, each = worlds(name, changes)
    return [run_policy(world, find_policy(policy), LocalEngine(1)) for world in each]


def runs(name, policy, changes=None):
    """Return a row of metrics for each seed."""
    return pd.DataFrame(flight.metrics for flight in flights(name, policy, changes or {}))


def interval(values, digits=1, sign=""):
    half = student.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():{sign}.{digits}f} ± {half:.{digits}f}".replace("-", "−")


def ratio(one, other):
    """Give the ratio of two means, with its interval by the delta method."""
    quotient = one.mean() / other.mean()
    return interval(quotient + (one - quotient * other) / other.mean(), 2)


def table(title, rows):
    """Print {row: {column: text}}."""
    columns = list(next(iter(rows.values())))
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(row.values())} |", flush=True)


def scenarios():
    policies = ("hover", "pmcp", "dbscan", "dmcp", "dkmeans", "marginal")
    rows = {}
    for name in (*REFERENCE, *BUILT_IN):
        rows[name] = {policy: interval(100 * runs(name, policy).coverage) for policy in policies}
        rows[name]["hover from spread"] = interval(100 * runs(name, "hover", SPREAD).coverage)
    table("coverage, %", rows)
    for metric, digits in (("switching_rate", 3), ("jain", 3), ("distance", 0)):
        cells = {
            name: {p: interval(runs(name, p)[metric], digits) for p in ("pmcp", "dmcp", "dkmeans")}
            for name in (*REFERENCE, *BUILT_IN)
        }
        table(metric, cells)


def published():
    for rules, changes in (("paper", {"swarm.rules": "paper"}), ("safe", {})):
        columns = {}
        for policy in ("pmcp", "dmcp", "dkmeans", "dbscan"):
            each = pd.concat({n: runs(n, policy, changes) for n in BUILT_IN})

            def over(names, metric, each=each):
                return each.loc[names, metric].groupby(level=1).mean()

            columns[policy] = {
                "coverage 2D, %": interval(100 * over(BUILT_IN[::2], "coverage")),
                "coverage 3D, %": interval(100 * over(BUILT_IN[1::2], "coverage")),
                "switching rate": interval(over(BUILT_IN, "switching_rate"), 3),
                "Jain, s1-3d": interval(over(["s1-3d"], "jain"), 3),
                "distance": interval(over(BUILT_IN, "distance"), 0),
                "collisions": interval(over(BUILT_IN, "collisions")),
                "over-long moves": interval(over(BUILT_IN, "overspeed_moves")),
            }
        table(f"rules = {rules}", pd.DataFrame(columns).to_dict("index"))


def drift():
    rows = {}
    for name in REFERENCE:
        each = flights(name, "dmcp", {})

        def ends(column, scale, each=each):
            first, last = (np.mean([f.slots[column][slot] for f in each]) for slot in (0, -1))
            return f"{scale(first):.1f} → {scale(last):.1f}"

        paper = flights(name, "dmcp", {"swarm.rules": "paper"})
        colliding = np.array([100 * np.mean(np.array(f.slots["collisions"]) > 0) for f in paper])
        rows[name] = {
            "coverage, %": ends("coverage", lambda share: 100 * share),
            "neighbours of a cloudlet": neighbours(name, each),
            "coverage from cog, %": interval(100 * runs(name, "dmcp", COG).coverage),
            "slots with a collision under paper, %": interval(colliding, 0),
        }
    table("dmcp, first slot → last", rows)


def neighbours(name, each):
    count = len(worlds(name, ())[1][0].fleet)
    first, last = (np.mean([f.slots["messages"][slot] for f in each]) for slot in (1, -1))
    return f"{first / 2 / count:.1f} → {last / 2 / count:.1f}"


def marginal():
    sticky, lossy = {**COG, "swarm.association": "sticky"}, {**COG, "radio.loss": 0.3}
    columns = {}
    for name in REFERENCE:
        ours, pmcp = runs(name, "marginal", COG), runs(name, "pmcp", COG)
        kept, kept_pmcp = runs(name, "marginal", sticky), runs(name, "pmcp", sticky)
        spread, dmcp = runs(name, "marginal", SPREAD), runs(name, "dmcp", SPREAD)
        loss = runs(name, "marginal", lossy).coverage - ours.coverage
        columns[name] = {
            "from cog: coverage, %": interval(100 * ours.coverage),
            "− pmcp's, points": interval(100 * (ours.coverage - pmcp.coverage), 1, "+"),
            "distance ÷ pmcp's": ratio(ours.distance, pmcp.distance),
            "switching rate ÷ pmcp's": ratio(ours.switching_rate, pmcp.switching_rate),
            "from spread: coverage − dmcp's, points": interval(
                100 * (spread.coverage - dmcp.coverage), 1, "+"
            ),
            "sticky: coverage − pmcp's, points": interval(
                100 * (kept.coverage - kept_pmcp.coverage), 1, "+"
            ),
            "sticky: switching rate ÷ pmcp's": ratio(kept.switching_rate, kept_pmcp.switching_rate),
            "sticky: Jain − pmcp's": interval(kept.jain - kept_pmcp.jain, 4, "+"),
            "30 % loss: change in coverage, points": interval(100 * loss, 1, "+"),
        }
    table("marginal", pd.DataFrame(columns).to_dict("index"))


def elsewhere():
    """Settings that played no part in choosing the constants of marginal."""
    lyon = {"trace.fps": 30, "trace.unit": "m"}
    cases = {
        "kth-dense, radius 1, 40 cloudlets": ("kth-dense", {"fleet.radius": 1, "fleet.count": 40}),
        "kth-dense, radius 2 to 5": ("kth-dense", {"fleet.radius": (2, 5)}),
        "kth-long, 8 cloudlets": ("kth-long", {"fleet.count": 8}),
        "kth-small, step 1": ("kth-small", {"fleet.max_step": 1}),
        "kth-small, 5 m cells, radius 14": (
            "kth-small",
            {"grid.cell": 5, "fleet.radius": 14, "fleet.max_step": (8, 12)},
        ),
        "kth-dense, 5 % failures": ("kth-dense", {"faults.cloudlet_failure": 0.05}),
        "Lyon festival crowd, as fitted": ("data/traces/lyon_Topview_2E.txt.gz", lyon),
        "SUMO vehicles, as fitted": ("data/traces/sumo_fcd.xml.gz", {}),
        "s3-3d": ("s3-3d", {}),
    }
    rows = {}
    for label, (name, changes) in cases.items():
        ours, pmcp = (runs(name, policy, {**COG, **changes}) for policy in ("marginal", "pmcp"))
        rows[label] = {
            "coverage, %": interval(100 * ours.coverage),
            "− pmcp's, points": interval(100 * (ours.coverage - pmcp.coverage), 1, "+"),
            "distance ÷ pmcp's": ratio(ours.distance, pmcp.distance),
        }
    table("marginal from cog", rows)


PARTS = {part.__name__: part for part in (scenarios, published, drift, marginal, elsewhere)}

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
