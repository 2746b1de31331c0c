"""Time the reading of a folder of GPS tracks against the same rows in one CSV file.

    python benchmarks/track_folder.py [--tracks 500] [--fixes 5000000]

The tracks are written as CSV files, as Cabspotting's files and as GeoLife's tree. Each reading runs
in a process of its own, so its time includes imports and its peak memory is its own.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from trace_reading import peak_bytes

MAX_RATIO, MAX_BYTES = 2, 1.5e9
INPUTS = ("all.csv", "tracks", "cabs", "geolife")
PLT_HEADER = b"Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,T,0,0,2,1\n0\n"


def write_inputs(folder: Path, tracks: int, fixes: int) -> None:
    """Write random walks around one city, with a fix every 5 s."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc

    def rows(*fields: object) -> bytes:
        return "\n".join([*pc.binary_join_element_wise(*fields, ",").to_pylist(), ""]).encode()

    random, count = np.random.default_rng(0), fixes // tracks
    (folder / "tracks").mkdir()
    (folder / "cabs").mkdir()
    with (folder / "all.csv").open("wb") as whole:
        whole.write(b"id,time,lat,lon\n")
        for track in range(tracks):
            start = random.uniform((39.8, 116.2), (40.0, 116.5))
            walk = (start + random.normal(0, 1e-4, (count, 2)).cumsum(axis=0)).round(6)
            lat, lon = (pa.array(degrees).cast(pa.string()) for degrees in walk.T)
            seconds = 1_224_720_000 + random.integers(86_400) + 5 * np.arange(count)
            times = pa.array(seconds, pa.timestamp("s")).cast(pa.string())
            whole.write(rows(str(track), times, lat, lon))
            (folder / f"tracks/{track}.csv").write_bytes(b"time,lat,lon\n" + rows(times, lat, lon))
            cab = rows(lat, lon, "0", pa.array(seconds).cast(pa.string())).replace(b",", b" ")
            (folder / f"cabs/{track}.txt").write_bytes(cab)
            days = pa.array((seconds / 86_400 + 25_569).round(10)).cast(pa.string())
            plt = folder / f"geolife/{track:03}/Trajectory/track.plt"
            plt.parent.mkdir(parents=True)
            written = rows(lat, lon, "0,100", days, pc.replace_substring(times, " ", ","))
            plt.write_bytes(PLT_HEADER + written)


def read(path: Path) -> str:
    from flocklet import read_trace

    trace = read_trace(path, columns="lat,lon,_,time" if path.name == "cabs" else None)
    east, north, _ = (high - low for low, high in zip(trace.min, trace.max, strict=True))
    return f"{trace.devices} devices, {trace.end - trace.start:.0f} s, {east:.0f} x {north:.0f} m"


def measure(*options: object) -> tuple[float, int, str]:
    """Return the seconds, peak bytes and outcome of this script with `options`."""
    began = time.perf_counter()
    printed = subprocess.check_output([sys.executable, __file__, *map(str, options)], text=True)
    peak, outcome = printed.strip().split(" ", 1)
    return time.perf_counter() - began, int(peak), outcome


def compare(folder: Path) -> bool:
    """Print the table, and tell whether the folders read alike and within their bounds."""
    results = {name: measure("--read", folder / name) for name in INPUTS}
    base, _, expected = results["all.csv"]
    for name, (seconds, peak, outcome) in results.items():
        print(f"{name:<10}{seconds:6.1f} s {seconds / base:5.2f} x {peak / 1e6:5.0f} MB  {outcome}")
    return all(
        seconds <= MAX_RATIO * base and peak < MAX_BYTES and outcome == expected
        for seconds, peak, outcome in map(results.__getitem__, INPUTS[1:])
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tracks", type=int, default=500)
    parser.add_argument("--fixes", type=int, default=5_000_000)
    parser.add_argument("--read", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.read:
        outcome = read(options.read)
        print(peak_bytes(), outcome)
        return
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder), options.tracks, options.fixes)
        sys.exit(0 if compare(Path(folder)) else "A folder is outside its bounds.")


if __name__ == "__main__":
    main()
