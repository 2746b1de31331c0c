"""A run's file of the trace's own id, and perhaps group, for each device number."""

import json
from typing import TYPE_CHECKING

import numpy as np

from flocklet.results.layout import Store
from flocklet.world.crowd import DeviceNames

if TYPE_CHECKING:
    import pandas as pd

TRACE_IDS = "trace_ids.json"


def write_trace_ids(store: Store, names: DeviceNames) -> None:
    """Write a list for each column."""
    columns = {"trace_id": names.ids} | ({"group": names.groups} if names.groups else {})
    with store.create(TRACE_IDS) as stream:
        stream.write(json.dumps(columns).encode())


def with_trace_ids(store: Store, table: "pd.DataFrame") -> "pd.DataFrame":
    """Return the table with those columns after its column `device`."""
    with store.open(TRACE_IDS) as stream:
        columns = json.load(stream)
    table, place = table.copy(), table.columns.get_loc("device") + 1
    for name, values in reversed(columns.items()):
        table.insert(place, name, np.array(values, object)[table["device"].to_numpy()])
    return table
