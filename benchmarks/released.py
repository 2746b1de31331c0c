"""A slot of `city` under this checkout and under the last release, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

RELEASE = "99d65e4"
ROOT = Path(__file__).parents[1]

# It uses only names that both have. With metrics_only, no table is written during a slot.
WORKER = """
import os, sys, flocklet
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
for policy in sys.stdin:
    run = flocklet.simulate("city", policy.strip(), metrics_only=True)
    print(run.timings["slot_ms"][1:].median(), flush=True)
"""


@contextmanager
def slot_timer(package_parent):
    """Yield a function from a policy's name to its slot's milliseconds, on one core."""
    with subprocess.Popen(
        [sys.executable, "-c", WORKER],
        cwd=package_parent,
        env={**os.environ, "PYTHONPATH": str(package_parent)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as worker:

        def slot_ms(policy):
            print(policy, file=worker.stdin, flush=True)
            return float(worker.stdout.readline())

        yield slot_ms


@contextmanager
def both_timers():
    """Yield the timers of this checkout and of the release, which comes from git's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "flocklet"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        with slot_timer(ROOT) as ours, slot_timer(folder) as released:
            yield ours, released
