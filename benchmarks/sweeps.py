"""How a sweep scales from one worker to two, and whether its driver's memory grows.

    python benchmarks/sweeps.py scaling SCENARIO [--runs 1000]
    python benchmarks/sweeps.py memory [--runs 10000]

Both time the real command in a process of its own. They exit with 1 if the target is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

LEAST_SPEEDUP = 1.7
MAX_GROWTH = 0.05
POLICIES = ["dmcp", "pmcp"]
SMALL = "trace = {devices = 20, slots = 2}\nfleet = {count = 2}"


@dataclass
class Sweep:
    seconds: float
    first_run: float
    """Seconds from the start of the command until the first run was written."""
    last_run: float
    memory: list[tuple[int, float]]
    """Runs written, and the driver's resident megabytes at that moment."""
    peak: float


def measure(scenario: str, runs: int, workers: int, changes: str = "") -> Sweep:
    with tempfile.TemporaryDirectory() as folder:
        study, out = Path(folder, "study.toml"), Path(folder, "out")
        table = {"scenarios": [scenario], "policies": POLICIES, "seeds": runs // len(POLICIES)}
        lines = (f"{key} = {json.dumps(value)}" for key, value in table.items())
        study.write_text("\n".join([changes, "[study]", *lines]))
        command = [sys.executable, "-m", "flocklet", "sweep", study, "--out", out, "--no-report"]
        began, samples = time.time(), []
        with psutil.Popen([*command, f"--workers={workers}"], stdout=subprocess.DEVNULL) as driver:
            while driver.poll() is None:
                samples.append((time.time(), driver.memory_info().rss / 1e6))
                time.sleep(0.05)
        seconds = time.time() - began
        written = sorted(file.stat().st_mtime for file in out.glob("runs/*/run.json"))
    if driver.returncode or len(written) != runs:
        sys.exit(f"The sweep wrote {len(written)} of {runs} runs.")
    memory = [
        (done, max(sample for sample in samples if sample[0] <= written[done - 1])[1])
        for done in range(runs // 10, runs + 1, runs // 10)
    ]
    peak = max(megabytes for _, megabytes in samples)
    return Sweep(seconds, written[0] - began, written[-1] - began, memory, peak)


def scaling(scenario: str, runs: int) -> bool:
    one, two = (measure(scenario, runs, workers) for workers in (1, 2))
    parts = {
        "start-up": lambda sweep: sweep.first_run,
        "runs": lambda sweep: sweep.last_run - sweep.first_run,
        "shutdown and summary": lambda sweep: sweep.seconds - sweep.last_run,
        "whole command": lambda sweep: sweep.seconds,
    }
    print(f"{runs:,} runs of {Path(scenario).stem}")
    print(f"{'':22}{'1 worker':>10}{'2 workers':>11}{'ratio':>7}")
    for name, part in parts.items():
        print(f"{name:22}{part(one):8.1f} s{part(two):9.1f} s{part(one) / part(two):7.2f}")
    return parts["runs"](one) / parts["runs"](two) >= LEAST_SPEEDUP


def memory(runs: int) -> bool:
    sweep = measure("s1-2d", runs, 2, SMALL)
    print(f"{runs:,} small runs; the driver's resident memory:")
    for done, megabytes in sweep.memory:
        print(f"{done:8,} runs {megabytes:6.0f} MB")
    print(f"{'peak':>13} {sweep.peak:6.0f} MB, with the summary loaded and printed")
    return sweep.memory[-1][1] <= sweep.memory[0][1] * (1 + MAX_GROWTH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    modes = parser.add_subparsers(dest="mode", required=True)
    scale = modes.add_parser("scaling")
    scale.add_argument("scenario", help="a built-in name or a scenario file")
    scale.add_argument("--runs", type=int, default=1000, help="a multiple of 10")
    modes.add_parser("memory").add_argument("--runs", type=int, default=10_000)
    options = parser.parse_args()
    if options.mode == "memory":
        sys.exit(not memory(options.runs))
    file = Path(options.scenario)
    sys.exit(not scaling(str(file.resolve() if file.exists() else file), options.runs))


if __name__ == "__main__":
    main()
