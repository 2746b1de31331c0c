"""Results folders laid out as a sweep's, made in this process so that no test needs Ray."""

import io
import json
import re
from itertools import product

import pandas as pd
from matplotlib.image import imsave

from flocklet import central, load_scenario, open_results
from flocklet.analysis.report import figure_files
from flocklet.engines.selection import open_engine
from flocklet.experiments.experiment import Experiment, find_policies
from flocklet.experiments.run_spec import execute
from flocklet.files.csv_output import csv_text
from flocklet.results.folder import open_for_writing
from flocklet.simulation.case import prepare
from flocklet.simulation.world import draw_world

HOSTILE = '_</script><img src=x onerror=alert(1)> $x^$ & 5% \\input{a} "群"'
SMALL = {
    "trace": {"generator": "subway", "devices": 40, "slot_seconds": 10, "slots": 5},
    "grid": {"cell": 5},
    "fleet": {"count": 4, "capacity": [40, 60], "radius": 3, "max_step": 2},
}


def sweep_folder(path, scenarios, policies, seeds, vary=None, fails=None, metrics_only=False):
    """Run every combination. `fails` gives the error of a job that is to count as failed."""
    vary = vary or {}
    combinations = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    cases = [
        prepare(load_scenario(scenario, varied), 0, varied)
        for scenario in scenarios
        for varied in combinations
    ]
    found = find_policies(policies)
    experiment = Experiment(cases[0].name, "sweep", cases, found, range(seeds), metrics_only)
    failures = []
    with (
        open_for_writing(path, experiment.manifest(), experiment.run_names) as folder,
        open_engine("local", None, None, 60) as engine,
    ):
        for job in experiment:
            if error := fails and fails(job):
                failures.append({**job.labels(), "error": error})
                continue
            with folder.new_run(job.name) as store:
                execute(job, draw_world(job.case, job.seed), engine, store)
    if failures:
        (path / "failures.csv").write_text(csv_text(pd.DataFrame(failures)), encoding="utf-8")
    return open_results(path)


def still_policy(name):
    """A user's policy of any name, which never moves."""

    def stay(view):
        return [cloudlet.cell for cloudlet in view.cloudlets]

    stay.__name__ = name
    return central(stay)


def skip_rendering(monkeypatch):
    """Make the figures but not their files, which take most of a report's time."""
    blank = io.BytesIO()
    imsave(blank, [[0]], format="png")
    monkeypatch.setattr(figure_files, "render", lambda figure, suffix: blank.getvalue())


def replay_in(page):
    """The replay's cases, from the text of report.html."""
    data = re.search(r'<script id="replay-data" type="application/json">(.*?)</script>', page)
    return json.loads(data[1])["cases"]
