"""Time the sampling of a large gzipped KTH trace against merely decompressing it.

    python benchmarks/trace_reading.py [--megabytes 200] [--file TRACE]

The trace is made in a temporary folder, or at --file, where it is kept for the next run. Each task
runs in a process of its own, so its time includes imports and its peak memory is its own.
"""

import argparse
import gzip
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

WALKERS = 2000
TICK = 0.6
TICKS_A_LIFE = 500
MAX_RATIO, MAX_BYTES = 5, 10**9


def walker_lines() -> Iterator[bytes]:
    """Yield each tick of an endless trace in the manner of the KTH files, rounded as they are."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc

    def lines(*fields: object) -> bytes:
        texts = [f if isinstance(f, str) else pa.array(f).cast(pa.string()) for f in fields]
        joined = pc.binary_join_element_wise(*texts, " ").to_pylist()
        return "".join(f"{line}\n" for line in joined).encode()

    random = np.random.default_rng(0)
    ids = np.arange(WALKERS)
    place = random.uniform(500, 1500, (2, WALKERS)).round(1)
    heading = random.uniform(0, 2 * np.pi, WALKERS)
    yield lines("0.0 create", ids, *place, "0.0")
    for tick in range(10**9):
        now, arrival = f"{tick * TICK:.1f}", f"{(tick + 1) * TICK:.1f}"
        leaving = slice((tick + 1) % TICKS_A_LIFE, None, TICKS_A_LIFE)
        text = lines(f"{now} destroy", ids[leaving])
        ids[leaving] += WALKERS
        text += lines(f"{now} create", ids[leaving], *place[:, leaving], "0.0")
        heading += random.normal(0, 0.2, WALKERS)
        speed = random.uniform(0.8, 1.6, WALKERS).round(1)
        place = (place + TICK * speed * np.array([np.cos(heading), np.sin(heading)])).round(1)
        yield text + lines(f"{now} setdest", ids, *place, "0.0", speed, arrival)


def write_trace(path: Path, megabytes: float) -> None:
    with (
        path.open("xb") as stored,
        gzip.GzipFile(fileobj=stored, mode="wb", compresslevel=6) as out,
    ):
        for text in walker_lines():
            out.write(text)
            if stored.tell() >= megabytes * 1e6:
                break


def decompress(path: Path) -> str:
    with gzip.open(path) as stream:
        size = sum(map(len, iter(lambda: stream.read(1 << 20), b"")))
    return f"{size / 1e6:,.0f} MB of text"


def sample(path: Path) -> str:
    from flocklet.mobility.crowds import load_crowd
    from flocklet.mobility.settings import TraceSettings

    crowd = load_crowd(TraceSettings(path=path, slots=600), seed=0)
    return f"{sum(len(frame.ids) for frame in crowd):,} positions in {len(crowd)} slots"


def pick_window(path: Path) -> str:
    """Make the pass that ``trace info`` makes too."""
    from flocklet.mobility.settings import TraceSettings
    from flocklet.mobility.window import pick_window

    window = pick_window(TraceSettings(path=path))
    return f"{window.slots} slots of {window.slot_seconds:g} s from {window.start:g} s"


TASKS = {task.__name__: task for task in (decompress, sample, pick_window)}


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def measure(task: str, path: Path, *options: str) -> tuple[float, int, str]:
    """Return a task's seconds, peak bytes and outcome."""
    began = time.perf_counter()
    command = [sys.executable, __file__, "--task", task, "--file", str(path), *options]
    peak, outcome = subprocess.check_output(command, text=True).strip().split(" ", 1)
    return time.perf_counter() - began, int(peak), outcome


def compare(path: Path, folder: Path) -> bool:
    """Print the table, and tell whether sampling is within its bounds."""
    measure("write", folder / "small.tr.gz", "--megabytes=0.01")
    measure("sample", folder / "small.tr.gz")  # The parser is compiled once for an installation.
    results = {task: measure(task, path) for task in TASKS}
    base = results["decompress"][0]
    print(f"{path.stat().st_size / 1e6:.0f} MB gzipped")
    for task, (seconds, peak, outcome) in results.items():
        print(f"{task:<12}{seconds:6.1f} s {seconds / base:5.1f} x {peak / 1e6:5.0f} MB  {outcome}")
    seconds, peak, _ = results["sample"]
    return seconds <= MAX_RATIO * base and peak < MAX_BYTES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--megabytes", type=float, default=200)
    parser.add_argument("--file", type=Path)
    parser.add_argument("--task", choices=[*TASKS, "write"], help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.task:
        write = partial(write_trace, megabytes=options.megabytes)
        outcome = TASKS.get(options.task, write)(options.file)
        print(peak_bytes(), outcome)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = options.file or Path(folder, "walkers.tr.gz")
        if not path.exists():
            measure("write", path, f"--megabytes={options.megabytes}")
        sys.exit(0 if compare(path, Path(folder)) else "Sampling is outside its bounds.")


if __name__ == "__main__":
    main()
