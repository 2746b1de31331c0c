"""The formats that give orders: ns-2 and KTH."""

import gzip
import re
import subprocess
import sys
from math import dist

import numpy as np
import pytest

from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from tests.mobility.traces import KTH, NS2, crowd, frames, positions, saved


def test_a_kth_walker_goes_by_its_arrival_time_and_exists_from_create_to_destroy(tmp_path):
    walker = [(0, 0, 0), (0, 0, 0), (2, 0, 1), (4, 0, 2), (6, 0, 3), *[(8, 0, 4)] * 3]
    expected = {(time, 7): place for time, place in enumerate(walker, 1)}
    assert positions(saved(tmp_path, KTH), 1) == expected | {(t, 10): (5, 5, 0) for t in (3, 4)}


def test_a_kth_walker_may_come_back_and_stays_if_never_destroyed(tmp_path):
    text = (
        "0 create 1 0 0 0\n0 create 2 9 9 0\n1 destroy 1\n3 create 1 5 0 0\n3 setdest 1 6 0 0 1 4"
    )
    found = frames(crowd(saved(tmp_path, text), slot_seconds=1, slots=6))
    assert [list(frame) for frame in found] == [[0, 1], [0, 1], [1], [0, 1], [0, 1], []]


def test_the_first_moment_is_found_in_a_kth_file_that_is_grouped_by_walker(tmp_path, monkeypatch):
    monkeypatch.setattr("flocklet.mobility.formats.tokens.BLOCK_BYTES", 64)
    text = "5 create 1 0 0 0\n" + "# padding\n" * 600 + "9 destroy 1\n2 create 2 1 1 0\n"
    assert frames(crowd(saved(tmp_path, text), slots=1)) == [{0: [1, 1, 0]}]


def test_an_ns2_leg_is_interrupted_where_the_node_then_is(tmp_path):
    found = positions(saved(tmp_path, NS2), 1)
    assert [found[time, 0] for time in (0, 2, 5, 7, 9, 11)] == [
        (0, 0, 3), (0, 0, 3), (6, 0, 3), (10, 0, 3), (10, 2, 3), (10, 4, 3),
    ]  # fmt: skip
    assert found[11, 1] == (50, 60, 0)


def test_a_span_runs_from_the_first_leg_to_the_end_of_the_last(tmp_path):
    found = positions(saved(tmp_path, NS2), 1, lifetime="span")
    assert list(found) == [(time, 0) for time in range(2, 12)]


def test_whole_nodes_stand_after_their_last_leg_but_a_later_window_is_refused(tmp_path):
    path = saved(tmp_path, NS2)
    assert frames(crowd(path, slots=3))[2] == {0: [10, 4, 3], 1: [50, 60, 0]}
    with pytest.raises(InputError, match="runs from 0 s to 11 s"):
        crowd(path, start=12)


def test_nodes_that_stop_early_get_a_note_about_their_lifetime(tmp_path):
    assert "lifetime=span" in read_trace(saved(tmp_path, NS2)).notes[0]
    assert not read_trace(saved(tmp_path, NS2), lifetime="whole").notes


def test_ns2_stops_jumps_and_climbs(tmp_path):
    orders = ["setdest 9 0 1", "setdest 9 9 0", "set Y_ 4", "setdest 1 4 5 2"]
    text = NS2.split("$node_(1)")[0]
    text += "".join(f'$ns_ at {at} "$node_(0) {order}"\n' for at, order in enumerate(orders))
    found = list(positions(saved(tmp_path, text), 1).values())
    assert found == [(0, 0, 3), (1, 0, 3), (1, 4, 3), (1, 4, 3), (1, 4, 5)]


def position_by_replay(place, orders, when):
    untils = [time for time, *_ in orders[1:]] + [np.inf]
    for (time, x, y, speed), until in zip(orders, untils, strict=True):
        reach, way = speed * max(0, min(until, when) - time), dist(place, (x, y))
        place = place + (np.array([x, y]) - place) * (min(1, reach / way) if way else 0)
    return place


@pytest.mark.parametrize("seed", range(5))
def test_random_ns2_orders_in_any_line_order_agree_with_a_plain_replay(tmp_path, seed):
    random = np.random.default_rng(seed)
    homes = random.uniform(0, 50, (4, 2))
    orders = [sorted(random.uniform(0, [90, 50, 50, 6], (8, 4)).tolist()) for _ in homes]
    lines = [f"$node_({n}) set {a}_ {homes[n, i]}" for n in range(4) for i, a in enumerate("XY")]
    for node, own in enumerate(orders):
        lines += [f'$ns_ at {t} "$node_({node}) setdest {x} {y} {v}"' for t, x, y, v in own]
    path = saved(tmp_path, "\n".join(random.permutation(lines)))
    for slot, frame in enumerate(crowd(path, slot_seconds=3, slots=40)):
        expected = [position_by_replay(*node, 3 * slot) for node in zip(homes, orders, strict=True)]
        np.testing.assert_allclose(frame.positions[:, :2], expected, atol=1e-9)


def as_native_kth(ns2_text):
    places, legs, lines = {}, {}, []
    for node, value in re.findall(r"(?m)^\$node_\((\d+)\) set [XY]_ (\S+)", ns2_text):
        places.setdefault(node, []).append(float(value))
    for order in re.findall(r"at (\S+) .\$node_\((\d+)\) setdest (\S+) (\S+) ([\d.]+)", ns2_text):
        node, (time, x, y, speed) = order[1], map(float, order[:1] + order[2:])
        here = np.array(places[node])
        if node in legs:
            here = position_by_replay(here, [legs[node][0]], time)
        else:
            lines.append(f"{time} create {node} {here[0]} {here[1]} 0")
        aim = (x, y) if speed else here
        arrival = time + (dist(here, aim) / speed if speed else 0)
        lines.append(f"{time} setdest {node} {aim[0]} {aim[1]} 0 {speed} {arrival}")
        places[node], legs[node] = here, ((time, x, y, speed), arrival)
    return "\n".join(lines + [f"{arrival} destroy {node}" for node, (_, arrival) in legs.items()])


def test_the_real_walkers_give_one_crowd_as_ns2_as_kth_and_as_a_table(shared, tmp_path):
    source = shared / "data/traces/ostermalm_003_1.ns2.tr.gz"
    native = saved(tmp_path, as_native_kth(gzip.decompress(source.read_bytes()).decode()))
    table = read_trace(read_trace(source, lifetime="span").sample(10))
    window = {"start": [300, 480], "slots": 30}
    expected = crowd(source, lifetime="span", **window)
    assert frames(crowd(trace=table, **window)) == frames(expected)
    found = crowd(native, **window)
    assert found.labels == expected.labels
    assert np.array_equal(found.ids, expected.ids)
    np.testing.assert_allclose(found.positions, expected.positions, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KTH + "9 setdest 7 1 1 0 1 10", "line 6: device 7 does not exist"),
        (KTH.replace("create 10", "create 7"), "line 3: device 7 is created while it exists"),
        (KTH.replace("8.0 destroy", "1.5 destroy"), "line 5: device 7 goes back in time"),
        (KTH.replace("99.0 6.0", "99.0 1.0"), "line 2.*ARRIVAL_TIME is before"),
        (KTH.replace("5.0 5.0", "5,0 5,0"), "line 3: cannot read"),
        (KTH.replace("destroy 10", "destroy 10.5"), "line 4: cannot read"),
        (KTH.replace("5.0 5.0", "nan 1e999"), "line 3: cannot read"),
        (NS2 + '$ns_ at 9 "$node_(0) setdest 1 2"', "line 11: cannot read"),
        (NS2 + '$ns_ at 9 "$node_(0) setdest 1 2 -1"', "line 11.*negative"),
        (NS2 + '$ns_ at 9 "$node_(1) setdest 1 2 3 0"', "line 11.*four numbers"),
        (NS2 + '$ns_ at 9 "$node_(2) setdest 1 2 3"', "node 2 has no first position"),
        (NS2 + '$ns_ at 9 "$node_(1) setdest 1 2 1e-320"', "node 1 never arrives"),
    ],
)
def test_a_faulty_event_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(tmp_path, text))


def test_reading_events_loads_no_pandas(tmp_path):
    paths = [saved(tmp_path, KTH, "a"), saved(tmp_path, NS2.replace("60.0", "6e1"), "b")]
    script = (
        "import sys; from flocklet.mobility.crowds import TraceSettings, load_crowd\n"
        "print([len(load_crowd(TraceSettings(path=path), 0)) for path in sys.argv[1:]])\n"
        "print('pandas' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, *paths], text=True)
    assert printed == "[10, 10]\nFalse\n"
