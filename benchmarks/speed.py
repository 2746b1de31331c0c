"""Speed and memory, as ratios measured side by side in one run. `make bench` runs every part.

    python benchmarks/speed.py [PART]...

A figure is the median over the slots after slot 0, and then over the repeats. The sides of a ratio
take turns, so that a change in the machine's speed reaches both.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter
from unittest.mock import patch

import numpy as np

import flocklet
from flocklet.engines.local import LocalEngine
from flocklet.engines.selection import open_engine
from flocklet.metrics.causes import Causes
from flocklet.models.association.rules import RULES
from flocklet.simulation.case import prepare
from flocklet.simulation.deployment.basic import centre_of_gravity, spread
from flocklet.simulation.policies import find_policy
from flocklet.simulation.run import run_policy
from flocklet.simulation.world import draw_world
from flocklet.world.records import cells_of

ONE_THREAD = LocalEngine(threads=1)
SLOTS = 10


def city(times=1, slots=SLOTS):
    """Return the world of `city`, so many times as large. Fifty times is `megacity`."""
    size = {"fleet.count": 1000 * times, "trace.devices": 20_000 * times, "trace.slots": slots}
    return draw_world(prepare(flocklet.load_scenario("city", size), 0), 0)


def measured(world, policy, engine=ONE_THREAD):
    return run_policy(world, find_policy(policy), engine)


def slot_ms(world, policy, engine=ONE_THREAD):
    return median(measured(world, policy, engine).timings["slot_ms"][1:])


def milliseconds(work):
    began = perf_counter()
    work()
    return (perf_counter() - began) * 1e3


def in_turns(repeats, *measures):
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [median(column) for column in zip(*rounds, strict=True)]


def show(what, one, other, target="", unit="ms"):
    line = f"{what:52} {one:9.2f} ÷ {other:8.2f} {unit:2} = {one / other:6.2f}   {target}"
    print(line.rstrip(), flush=True)


def mesa(repeats):
    from mesa_dmcp import Swarm

    generated = city(slots=20)
    world = replace(generated, crowd=list(generated.crowd))
    low, slots = world.rules.grid.low[:2], [devices for _, devices in world.devices()]

    def places(cells):
        return map(tuple, (cells[:, :2] - low).tolist())

    start = places(spread(slots[0], world.fleet, world.rules).cells)
    traits = (world.fleet[name].tolist() for name in ("capacity", "radius", "max_step"))
    fleet = list(zip(start, *traits, strict=True))
    crowds = [
        dict(zip(d["id"].tolist(), zip(places(cells_of(d)), d["demand"].tolist())))  # noqa: B905
        for d in slots
    ]
    coverage = measured(world, "dmcp").slots["coverage"]

    def peer():
        model = Swarm(world.rules.grid.shape[:2], fleet, world.rules.keys.swarm.theta)
        times = [milliseconds(partial(model.play, crowd)) for crowd in crowds]
        if model.coverage != coverage:
            sys.exit("The Mesa model's coverage differs from Flocklet's.")
        return median(times[1:])

    theirs, ours, whole, threaded = in_turns(
        min(repeats, 3),
        peer,
        partial(slot_ms, world, "dmcp"),
        partial(slot_ms, generated, "dmcp"),
        partial(slot_ms, generated, "dmcp", LocalEngine()),
    )
    print("Mesa's coverage equals Flocklet's in every slot.")
    show("city, dmcp: Mesa ÷ one thread, same ready crowd", theirs, ours, "at least 50")
    show("city, dmcp: Mesa ÷ one thread, generating its crowd", theirs, whole)
    show("city, dmcp: Mesa ÷ all cores, generating its crowd", theirs, threaded)


def small(repeats):
    few = draw_world(prepare(flocklet.load_scenario("s3-2d", {"trace.slots": 60}), 0), 0)
    many = city(slots=60)

    def each_us(world):
        """The mean, as a small crowd is generated for many slots at once."""
        return measured(world, "dmcp").metrics["slot_ms"] * 1e3 / len(world.fleet)

    sides = in_turns(3 * repeats, partial(each_us, few), partial(each_us, many))
    show("dmcp slot for each cloudlet: s3-2d ÷ city", *sides, "at most 3.5", "µs")
    whole = partial(milliseconds, partial(flocklet.simulate, "s3-2d", "dmcp"))
    slots = partial(
        milliseconds, partial(measured, replace(few, crowd=list(few.crowd)[:10]), "dmcp")
    )
    show("s3-2d, dmcp: all of simulate ÷ its 10 slots", *in_turns(10 * repeats, whole, slots))


def policies(repeats):
    world = city(slots=60)
    for ours, theirs, most in (("marginal", "dmcp", 4), ("lookahead", "pmcp", 20)):
        sides = in_turns(repeats, *(partial(slot_ms, world, name) for name in (ours, theirs)))
        show(f"city, 60 slots: {ours} ÷ {theirs}", *sides, f"at most {most}")


def release(repeats):
    from released import RELEASE, both_timers

    with both_timers() as timers:
        for policy, most in (("dmcp", 1.1), ("marginal", 1.25)):
            sides = [partial(timer, policy) for timer in timers]
            in_turns(1, *sides)
            show(
                f"city, {policy}: now ÷ {RELEASE}",
                *in_turns(5 * repeats, *sides),
                f"at most {most}",
            )


def follow_the_unserved(view):
    unserved = view.devices.unserved()
    return view.toward(unserved.centre()) if unserved else view.cell


@flocklet.batched
def follow_together(views):
    devices, count = views.devices, len(views)
    weight = devices.demand * (devices.served_by < 0)
    total = np.bincount(views.owner, weight, count)[:, None]
    pull = np.stack([np.bincount(views.owner, weight * axis, count) for axis in devices.cells.T], 1)
    return views.toward(np.where(total > 0, pull / np.maximum(total, 1), views.cell))


def users(repeats):
    world = city(slots=60)
    sides = (
        partial(slot_ms, world, each) for each in ("dmcp", follow_together, follow_the_unserved)
    )
    dmcp, batched, plain = in_turns(repeats, *sides)
    show("city: a user's batched policy ÷ dmcp", batched, dmcp, "at most 4")
    show("city: the same, a cloudlet at a time ÷ dmcp", plain, dmcp, "at most 25")
    keys = {"swarm.links": lambda links: links.distance >= 0}
    with_links = draw_world(prepare(flocklet.load_scenario("city", keys), 0), 0)
    sides = (partial(slot_ms, each, "dmcp") for each in (with_links, world))
    show("city, dmcp: with a user's links ÷ without", *in_turns(repeats, *sides))


def rules(repeats):
    def under(rule):
        return draw_world(
            prepare(flocklet.load_scenario("city", {"swarm.association": rule}), 0), 0
        )

    plain = under("nearest")
    for rule in (name for name in RULES if name not in ("nearest", "optimal")):
        sides = (partial(slot_ms, world, "dmcp") for world in (under(rule), plain))
        show(f"city, dmcp: {rule} ÷ nearest", *in_turns(3 * repeats, *sides), "at most 1.6")

    def without_causes():
        """The other measures of fairness take no time until the run is over."""
        with patch.object(Causes, "measure", lambda *_: {}):
            return slot_ms(plain, "dmcp")

    sides = in_turns(5 * repeats, partial(slot_ms, plain, "dmcp"), without_causes)
    show("city, dmcp: with the measures of fairness ÷ without", *sides, "at most 1.1")


def extras(repeats):
    def with_keys(keys):
        return draw_world(prepare(flocklet.load_scenario("city", keys), 0), 0)

    blocks = range(100, 3000, 400)
    worlds = {
        "tasks": with_keys({"tasks.rate": 0.1}),
        "priorities": with_keys({"demand.priority_share": 0.1}),
        "64 zones": with_keys(
            {"airspace.no_fly": [[x, y, x + 50, y + 150] for x in blocks for y in blocks]}
        ),
        "64 depots": with_keys(
            {
                "fleet.depots": [[x, y] for x in blocks for y in blocks],
                "fleet": {"battery_joules": 250_000, "stagger_swaps": True},
            }
        ),
    }
    plain = with_keys({})
    for policy in ("dmcp", "pmcp"):
        for name, world in worlds.items():
            sides = in_turns(3 * repeats, *(partial(slot_ms, w, policy) for w in (world, plain)))
            show(
                f"city, {policy}: with {name} ÷ without", *sides, "at most 1.5" * (name == "tasks")
            )


def scaling(repeats):
    worlds = {"city": city(), "10 × city": city(10), "megacity": city(50)}
    firsts = {name: next(world.devices())[1] for name, world in worlds.items()}

    def deployment_ms(name, start):
        world = worlds[name]
        return milliseconds(partial(start, firsts[name], world.fleet, world.rules))

    measures = {
        **{
            (policy, name): partial(slot_ms, world, policy)
            for name, world in worlds.items()
            for policy in ("dmcp", "pmcp", "marginal")
        },
        **{
            (label, name): partial(deployment_ms, name, start)
            for name in worlds
            for label, start in (("cog", centre_of_gravity), ("spread", spread))
        },
    }
    times = dict(zip(measures, in_turns(min(repeats, 3), *measures.values()), strict=True))
    for what in ("dmcp", "pmcp", "marginal", "cog", "spread"):
        for name, target in (("10 × city", 13), ("megacity", 100)):
            show(
                f"{what}: {name} ÷ city",
                times[what, name],
                times[what, "city"],
                f"at most {target}",
            )
    for name in worlds:
        show(f"{name}: marginal ÷ dmcp", times["marginal", name], times["dmcp", name], "at most 4")
    for policy in ("dmcp", "marginal"):
        timings = measured(worlds["megacity"], policy).timings
        parts = (median(timings[part][1:]) for part in ("decision_ms", "slot_ms"))
        show(f"megacity, {policy}: decision ÷ slot", *parts)


def threads(repeats):
    for name, world in (("city", city()), ("megacity", city(50))):
        for policy in ("dmcp", "marginal"):
            sides = (partial(slot_ms, world, policy, side) for side in (ONE_THREAD, LocalEngine()))
            show(f"{name}, {policy}: one thread ÷ all cores", *in_turns(min(repeats, 3), *sides))


def python(*arguments):
    """Run Python in a new folder, and return what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


# A child's peak starts at its parent's size, so a small launcher stands in between.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_mb(*arguments):
    unit = 1 if sys.platform == "darwin" else 1024
    return int(python("-c", LAUNCHER, "-m", "flocklet", "run", *arguments)) * unit / 1e6


def memory(_):
    three = ("--policy", "dmcp,pmcp,marginal")
    peak_mb("s1-2d", *three)  # Compiling takes memory too.
    peak = peak_mb("megacity", *three)
    show("megacity, 3 policies, tables, report: peak ÷ 2 GB", peak, 2000, "at most 1", "MB")
    one = ("city", "--policy", "dmcp", "--no-report")
    sides = (peak_mb(*one, "--set", f"trace.slots={slots}") for slots in (600, 60))
    show("city, tables kept: 600 slots ÷ 60", *sides, "at most 1.2", "MB")


def startup(repeats):
    run = partial(python, "-m", "flocklet", "run", "s3-3d", "--no-report")
    imports = partial(python, "-c", "import numba, pandas, matplotlib.pyplot")
    run()
    sides = in_turns(repeats, partial(milliseconds, run), partial(milliseconds, imports))
    show("flocklet run s3-3d ÷ three imports", *sides, "at most 2")


def first_run(repeats):
    command = ["-m", "flocklet", "run", "s2-3d", "--policy", "dmcp,marginal", "--seeds", "5"]
    firsts, seconds = [], []
    for _ in range(min(repeats, 3)):
        with tempfile.TemporaryDirectory() as clone:
            package, compiled = (
                Path(flocklet.__file__).parent,
                shutil.ignore_patterns("__pycache__"),
            )
            shutil.copytree(package, Path(clone, "flocklet"), ignore=compiled)
            with patch.dict(os.environ, PYTHONPATH=clone, NUMBA_CACHE_DIR=""):
                for times in (firsts, seconds):
                    times.append(milliseconds(partial(python, *command)) / 1e3)
    show(
        "flocklet run s2-3d: first run ÷ repeat",
        median(firsts),
        median(seconds),
        "at most 4",
        "s",
    )


def actors(repeats):
    from ray_calls import count_calls, empty_calls_ms

    world = draw_world(prepare(flocklet.load_scenario("s3-2d", {"trace.slots": 30}), 0), 0)
    calls = count_calls(world)
    with open_engine("ray", None, None, 120) as engine:
        slot_ms(world, "dmcp", engine)
        pool = engine.cloudlets.actors
        slot, same, barrier = in_turns(
            repeats,
            partial(slot_ms, world, "dmcp", engine),
            partial(empty_calls_ms, pool, calls),
            partial(empty_calls_ms, pool, len(pool)),
        )
    show(f"16 actors: slot ÷ its {calls} calls, empty", slot, same, "at most 2")
    show("16 actors: slot ÷ one empty call to each", slot, barrier)


def squads(repeats):
    world = city(50)
    with open_engine("ray", 2, None, 120) as engine:
        sides = (partial(slot_ms, world, "dmcp", side) for side in (engine, ONE_THREAD))
        show(
            "megacity, dmcp: two actors ÷ one thread",
            *in_turns(repeats, *sides),
            "at most 1",
        )


PARTS = {
    part.__name__: part
    for part in (
        mesa,
        small,
        release,
        policies,
        users,
        rules,
        extras,
        scaling,
        threads,
        memory,
        actors,
        squads,
        startup,
        first_run,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    for name in options.parts or PARTS:
        PARTS[name](options.repeats)
