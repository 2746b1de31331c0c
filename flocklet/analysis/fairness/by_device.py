"""How each device was served over a run."""

import numpy as np
import pandas as pd

from flocklet.runtime.arrays import Bools
from flocklet.world.records import NOBODY


def by_device(devices: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each device, from the columns slot, device and cloudlet of a devices table.

    As in the run's metrics, a slot in which a device is absent ends its outage and its connection.
    """
    order = np.lexsort((devices["slot"], devices["device"]))
    slot, device, cloudlet = (devices[c].to_numpy()[order] for c in ("slot", "device", "cloudlet"))
    ids, firsts, present = np.unique(device, return_index=True, return_counts=True)

    follows = (device == np.roll(device, 1)) & (slot == np.roll(slot, 1) + 1)
    served = cloudlet != NOBODY
    switched = follows & served & np.roll(served, 1) & (cloudlet != np.roll(cloudlet, 1))
    returned = switched & np.roll(follows, 1) & (cloudlet == np.roll(cloudlet, 2))
    row = np.arange(len(slot))
    before_outage = np.maximum.accumulate(np.where(served, row, np.where(follows, -1, row - 1)))

    def count(rows: Bools) -> object:
        return np.add.reduceat(rows.astype(np.int64), firsts)

    table = pd.DataFrame(
        {
            "device": ids,
            "slots_present": present,
            "slots_served": count(served),
            "longest_outage": np.maximum.reduceat(row - before_outage, firsts),
            "switches": count(switched),
            "returns": count(returned),
        }
    )
    if "latency_ms" in devices:  # Tasks arrive in proportion to demand.
        weights = devices["demand"].to_numpy(float)[order]
        for name in ("latency_ms", "deadline_met"):
            table[name] = np.add.reduceat(devices[name].to_numpy()[order] * weights, firsts)
            table[name] /= np.add.reduceat(weights, firsts)
    return table
