"""A small scenario on disk, and ways to compare what runs of it stored."""

import csv
import json
import tempfile
from contextlib import contextmanager

import numpy as np

from flocklet.experiments.studies.cases import plan
from flocklet.experiments.studies.crowd_cache import CrowdCache
from flocklet.experiments.studies.study import read_study

SCENARIO = """
[trace]
path = "walk.csv"
slot_seconds = 10
slots = 6
[grid]
cell = 10
[fleet]
count = 4
capacity = [40, 60]
radius = 3
"""


def write_walk(folder, seed=0):
    """Forty devices that drift across a square of about ten cells."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 80, (40, 2)) + rng.normal(3, 8, (8, 40, 2)).cumsum(axis=0)
    lines = [
        f"{10 * tick},{device},{x:.2f},{y:.2f}"
        for tick, frame in enumerate(places)
        for device, (x, y) in enumerate(frame)
    ]
    (folder / "walk.csv").write_text("\n".join(["time,device,x,y", *lines]))


def write_study(folder, table, name="study.toml", scenario=SCENARIO):
    """Write `table` as the [study] beside the small scenario's keys."""
    if not (folder / "walk.csv").exists():
        write_walk(folder)
    (folder / name).write_text(f"{scenario}\n[study]\n{table}\n")
    return folder / name


@contextmanager
def planned(study, metrics_only=False):
    with tempfile.TemporaryFile() as file:
        yield plan(read_study(study), CrowdCache(file), metrics_only)


def rows(path):
    """Read a CSV file as text, without the wall times."""
    with path.open(newline="") as stream:
        return [
            {key: value for key, value in row.items() if not key.endswith("_ms")}
            for row in csv.DictReader(stream)
        ]


def tables(folder):
    """The bytes of every table that a repeat must reproduce, by policy and seed."""
    found = {}
    for description in folder.glob("runs/[!.]*/run.json"):
        row = json.loads(description.read_text())["summary"]
        for name in ("cloudlets", "devices", "slots"):
            table = description.with_name(f"{name}.parquet")
            found[row["policy"], row["seed"], name] = table.read_bytes()
    assert found
    return found


def finished(folder):
    return sorted(run.name for run in folder.glob("runs/[!.]*"))
