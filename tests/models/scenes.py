"""Small worlds from a few rows, with 10 m cells whose corners are at multiples of 10 m."""

import pandas as pd

from flocklet import load_scenario, read_trace

BASE = {"grid": {"cell": 10, "origin": [0, 0, 0]}, "trace.slot_seconds": 10, "fleet.capacity": 999}


def standing(places, slots, **columns):
    """Devices that stay at these places in metres."""
    table = pd.DataFrame(places, columns=list("xyz")[: len(places[0])]).assign(**columns)
    table["device"] = table.index
    return pd.concat([table.assign(time=10 * slot) for slot in range(slots)])


def scene(table, folder, starts, **settings):
    """A scenario of this trace, with a cloudlet at each of `starts` in metres."""
    pd.DataFrame(starts, columns=list("xyz")[: len(starts[0])]).to_csv(
        folder / "s.csv", index=False
    )
    sizes = {"fleet.count": len(starts), "trace.slots": table["time"].nunique()}
    keys = {**BASE, **sizes, "fleet.start_file": folder / "s.csv", **settings}
    return load_scenario(read_trace(table), keys)


def path_of(run, cloudlet=0):
    rows = run.cloudlets[run.cloudlets["cloudlet"] == cloudlet]
    return list(map(tuple, rows[["cx", "cy"]].to_numpy().tolist()))
