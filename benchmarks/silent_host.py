"""The pace of a sweep's healthy hosts before and after another host's link goes down.

    python -m benchmarks.silent_host

It needs root and two cores. Three test hosts with one worker each do runs that keep a CPU busy. The
host that is cut has a core to itself, so the other two gain nothing from its silence. It exits with
1 if they keep less than half their pace.
"""

import os
import sys
import time
from itertools import pairwise

from tests.cluster.network import hosts, start_head, wait_until_joined, why_not
from tests.experiments.studies.small import finished, write_study

SECONDS = 30
LEAST_SHARE = 0.5
POLICY = """
import pathlib
def signed(view):
    if (view.id, view.slot) == (0, 1):
        pathlib.Path({home!r}, f"seed{{view._rules.seed}}").touch()
    sum(range(100_000))
    return view.toward(view.devices.centre()) if view.devices else view.cell
"""


def seeds_of(host) -> set[str]:
    return {file.name for file in host.disk.glob("seed*")}


def measure() -> tuple[list[float], str]:
    """Return when each run of a healthy host was stored, from the cut, and the sweep's output."""
    shared_core, own_core = sorted(os.sched_getaffinity(0))[:2]
    with hosts(3) as everyone:
        head, second, cut = everyone
        (head.disk / "mine.py").write_text(POLICY.format(home=str(head.home)))
        write_study(head.disk, 'policies = ["mine.py:signed"]\nseeds = 20000')
        os.sched_setaffinity(0, [own_core])  # Each program keeps the cores that it starts with.
        token = {"RAY_AUTH_TOKEN": os.urandom(16).hex()}
        third = cut.flocklet("node", f"{head.ip}:6379", **token)
        os.sched_setaffinity(0, [shared_core])
        _, address, _ = start_head(head, **token)
        wait_until_joined(second.flocklet("node", address, **token), third)

        sweep = head.flocklet("sweep", "study.toml", "--out", "out", "--address", address, **token)
        sweep.wait_for(lambda: min(len(seeds_of(host)) for host in everyone) > 20, "every host")
        time.sleep(SECONDS)
        cut.set_link("down")
        cut_at = time.time()
        time.sleep(SECONDS)

        healthy, out = seeds_of(head) | seeds_of(second), head.disk / "out"
        stored = [
            (out / "runs" / name / "run.json").stat().st_mtime - cut_at
            for name in finished(out)
            if name.split("-")[-2] in healthy
        ]
        return sorted(moment for moment in stored if abs(moment) < SECONDS), sweep.output


def main() -> None:
    if reason := why_not():
        sys.exit(reason)
    stored, output = measure()
    before, after = [each for each in stored if each < 0], [each for each in stored if each >= 0]
    pause = max(later - earlier for earlier, later in pairwise([0, *after, SECONDS]))
    print(output)
    print(f"Runs of the healthy hosts in the {SECONDS} s before the cut: {len(before):,}")
    print(
        f"Runs in the {SECONDS} s after it: {len(after):,}, or {len(after) / len(before):.2f} times"
    )
    print(f"Longest time with no run stored after it: {pause:.1f} s")
    sys.exit(len(after) < LEAST_SHARE * len(before))


if __name__ == "__main__":
    main()
