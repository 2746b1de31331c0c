import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from flocklet.analysis.fairness.by_device import by_device

ABSENT, UNSERVED = None, -1


def table(histories):
    rows = [
        (slot, device, cloudlet)
        for device, history in enumerate(histories)
        for slot, cloudlet in enumerate(history)
        if cloudlet is not ABSENT
    ]
    return pd.DataFrame(sorted(rows), columns=["slot", "device", "cloudlet"], dtype="int32")


def slowly(history):
    served = [cloudlet not in (ABSENT, UNSERVED) for cloudlet in history]
    outages = "".join("x" if cloudlet == UNSERVED else " " for cloudlet in history).split()
    switches = [
        slot
        for slot in range(1, len(history))
        if served[slot] and served[slot - 1] and history[slot] != history[slot - 1]
    ]
    returns = [slot for slot in switches if slot > 1 and history[slot] == history[slot - 2]]
    present = len(history) - history.count(ABSENT)
    return [present, sum(served), max(map(len, outages), default=0), len(switches), len(returns)]


def test_a_history_worked_by_hand():
    history = [0, 1, 0, UNSERVED, UNSERVED, ABSENT, UNSERVED, 1, ABSENT, 0]
    assert by_device(table([history])).iloc[0].to_dict() == {
        "device": 0,
        "slots_present": 8,
        "slots_served": 5,
        "longest_outage": 2,
        "switches": 2,
        "returns": 1,
    }


@settings(max_examples=60)
@given(st.lists(st.lists(st.sampled_from([0, 1, 2, UNSERVED, ABSENT]), max_size=9), max_size=4))
def test_it_agrees_with_a_walk_through_each_history(histories):
    expected = [[device, *slowly(history)] for device, history in enumerate(histories)]
    assert by_device(table(histories)).to_numpy().tolist() == [row for row in expected if row[1]]
