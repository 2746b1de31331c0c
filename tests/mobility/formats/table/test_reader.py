import gzip
from io import StringIO

import pandas as pd
import pytest

from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from tests.mobility.traces import MILLIDEGREE, TABLE, crowd, frames, positions, saved

HEADER, *ROWS = TABLE.splitlines()
CLEAN = [
    {0: [0.5, 0, 0]},
    {0: [5.5, 10, 0]},
    {0: [10.5, 20, 0], 1: [7, 7.25, 0]},
    {0: [20.5, 20, 0], 1: [7, 8.25, 0]},
    {0: [30.5, 20, 0], 1: [7, 9.25, 0]},
]


def with_times(form, step=1):
    rows = (row.split(",", 1) for row in ROWS)
    return "\n".join([HEADER, *(f"{form.format(int(time) * step)},{rest}" for time, rest in rows)])


SAVED = {
    "clean": TABLE,
    "gzip": gzip.compress(TABLE.encode()),
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.encode("utf-16"),
    "code page": TABLE.replace(",1,", ",Åsa,").replace(",2,", ",Östen,").encode("cp1252"),
    "old mac": TABLE.replace("\n", "\r"),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs": TABLE.replace(",", "\t"),
    "synonyms": TABLE.replace(HEADER, "Timestamp,Node ID,POS_X,Y [m]"),
    "title and empty rows": "Walkers in March\n\n" + TABLE.replace("\n", "\n,,,\n"),
    "unsorted and repeated": "\n".join([HEADER, *reversed(ROWS), *ROWS]),
    "text ids": TABLE.replace(",1,", ",p9,").replace(",2,", ",p10,"),
    "dates": with_times("2024-03-31 14:05:{:02}"),
    "zones": with_times("2024-03-31T14:05:{:02}Z").replace("14:05:10Z", "16:05:10+02:00"),
    "milliseconds": with_times("{}", 1000).replace("time", "time_ms"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_gives_the_same_crowd_however_it_was_saved(tmp_path, way):
    assert frames(crowd(saved(tmp_path, SAVED[way]), slot_seconds=5, slots=5)) == CLEAN


def test_parquet_workbooks_and_frames_give_the_same_crowd(tmp_path):
    frame = pd.read_csv(StringIO(TABLE))
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    for source in (tmp_path / "t.parquet", tmp_path / "t.xlsx", frame):
        assert frames(crowd(trace=read_trace(source), slot_seconds=5, slots=5)) == CLEAN


def test_columns_frames_and_units_come_from_the_settings(tmp_path):
    path = saved(tmp_path, "0.0\t1.0\t35\t0\t9\n50.0\t1.0\t235\t0\t9\n")
    found = positions(path, 1, columns=["frame", "id", "x", "y", "_"], fps=25, unit="cm")
    assert found == {(0, 1): (0.35, 0, 0), (1, 1): (1.35, 0, 0), (2, 1): (2.35, 0, 0)}


def test_demand_holds_until_the_next_row(tmp_path):
    path = saved(tmp_path, "time,id,x,y,demand\n0,1,0,0,3\n20,1,0,0,8\n")
    assert [frame.demand.tolist() for frame in crowd(path, slots=4)] == [[3], [3], [8], []]


def times_present(folder, times, **settings):
    path = saved(folder, "time,id,x,y\n" + "".join(f"{time},1,{time},0\n" for time in times))
    return [time for time, _ in positions(path, 10, **settings)]


def test_a_long_gap_is_an_absence_and_a_short_one_a_walk(tmp_path):
    assert times_present(tmp_path, [0, 10, 20, 80, 90]) == [0, 10, 20, 80, 90]
    assert times_present(tmp_path, [0, 10, 20, 70, 80]) == list(range(0, 90, 10))
    assert times_present(tmp_path, [0, 10, 20, 80, 90], max_gap=60) == list(range(0, 100, 10))
    assert times_present(tmp_path, [0, 10, 30], max_gap=15) == [0, 10, 30]


def test_uneven_waypoints_are_not_torn_apart(tmp_path):
    assert len(times_present(tmp_path, [0, 2, 300, 310, 500])) == 51


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1,2008-02-02 15:36:08,18,59\n1,2008-02-02 15:36:18,18,59.001\n", "id,time,lon,lat"),
        ("59.001 18 0 1213084690\n59 18 1 1213084680\n", "lat,lon,occupancy,time"),
        ("Date,Time,Lat,Lng\n2024-03-31,23:59:55,59,18\n2024-04-01,00:00:05,59.001,18\n", None),
    ],
)
def test_gps_tables_are_projected(tmp_path, text, columns):
    first, second = crowd(saved(tmp_path, text), columns=columns, slots=2)
    assert (second.positions - first.positions)[0] == pytest.approx([0, MILLIDEGREE, 0], abs=0.01)


def test_a_gps_log_bridges_a_minute_but_never_hours_and_drops_its_zeros(tmp_path):
    rows = [(1, 0), (1, 1), (1, 2), (1, 40), (2, 0), (2, 7200)]
    text = "id,time,lat,lon\n3,20,0,0\n" + "".join(f"{d},{t},59,18\n" for d, t in rows)
    found = positions(saved(tmp_path, text), 20)
    assert list(found) == [(0, 1), (0, 2), (20, 1), (40, 1), (7200, 2)]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (TABLE + "10,1,11,20\n", {}, "line 7: device '1' at 10 s disagrees with line 3"),
        (TABLE + "30,1,,20\n", {}, "line 7: column 'x' is empty"),
        (TABLE + "30,1,abc,20\n", {}, "line 7: 'abc'"),
        (TABLE + "30,1,1e300,20\n", {}, "line 7.*beyond"),
        (TABLE + "1700000000000,1,1,2\n", {}, "line 7.*time_ms"),
        (TABLE.replace("device", "animal"), {}, "no column for 'device'"),
        (TABLE.replace("time", "frame"), {}, "trace.fps"),
        (TABLE.replace(",x,", ",x_cm,"), {}, "'y' has no unit"),
        (TABLE.replace("x,y", "x_cm,y_cm"), {"unit": "m"}, "header says cm"),
        (TABLE, {"fps": 25}, "trace.fps does not apply"),
        (TABLE, {"dimensions": 2}, "trace.dimensions does not apply"),
        (TABLE, {"lifetime": "span"}, "trace.lifetime does not apply"),
        (TABLE, {"columns": "time,id,x,y,z"}, "has 4 columns"),
        ("0,1,2,3,4\n", {"columns": "time,id,x,y,demnd"}, "Did you mean 'demand'"),
        ("\n".join(ROWS), {}, "trace.columns=.*trace.fps=.*trace.unit="),
        ("time,id,x,y,demand\n0,1,0,0,2.5\n", {}, "line 2.*whole number"),
        ("time,id,lat,lon\n0,1,116,39\n", {}, "line 2.*swapped"),
        (HEADER, {}, "no rows"),
        ("", {}, "no rows"),
    ],
)
def test_a_faulty_table_is_named(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(tmp_path, text), **settings)


def test_a_column_of_unknown_meaning_is_named_in_a_note():
    table = pd.DataFrame({"t": [0, 1], "uav": 1, "x": 0, "y": 0, "height": 9, "speed": 0})
    assert read_trace(table).notes == ("Columns of DataFrame that are not read: 'height'.",)
