import numpy as np
import pandas as pd
import pytest

from flocklet import load_scenario
from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from tests.mobility.traces import MILLIDEGREE, extent, labels, positions, saved


def walk(x, y, step, rows=6):
    moved = step * np.arange(rows)
    return pd.DataFrame({"t": np.arange(rows), "x": x + moved, "y": y + moved})


@pytest.mark.parametrize(
    "table",
    [walk(116.391, 39.898, 1e-5), walk(-8.61, 41.14, 0.01), walk(10.001, 50.001, 0.002, 2000)],
)
def test_degrees_in_x_and_y_need_a_unit(table):
    with pytest.raises(InputError, match=r"unit=deg .*unit=m"):
        read_trace(table)
    assert extent(read_trace(table, unit="deg"))[1] > 5
    assert extent(read_trace(table, unit="m"))[1] == pytest.approx(np.ptp(table.y))
    assert read_trace(table.rename(columns={"x": "x (m)"})).min[0] == table.x[0]


@pytest.mark.parametrize(
    "table",
    [walk(6.253, 3.117, 0.05), walk(20.125, 45.25, 1.3), walk(0.001, 0, 1e-4), walk(20, 45, 0)],
)
def test_a_laboratory_in_metres_reads_without_a_key(table):
    assert read_trace(table).min[:2] == (table.x[0], table.y[0])


TWO = pd.DataFrame({"t": [*range(5)] * 2, "x": range(10), "y": 0})
WHO = ["a"] * 5 + ["b"] * 5


@pytest.mark.parametrize(
    "ids",
    [
        {"id": range(10), "trajectory_id": WHO},
        {"id": [*range(5)] * 2, "traj_id": WHO},
        {"id": [*range(5)] * 2, "trajectory_id": WHO, "t": range(10)},
        {"id": range(10), "user_id": WHO},
        {"id": WHO, "trip_id": range(10)},
        {"uid": WHO, "tid": [1, 1, 1, 2, 2] * 2},
        {"MMSI": WHO},
    ],
)
def test_the_device_is_not_a_counter_of_rows(ids):
    assert labels(read_trace(TWO.assign(**ids))) == ["a", "b"]


def test_devices_that_report_in_turn_are_no_counter():
    table = pd.DataFrame({"t": range(40), "id": [*range(10)] * 4, "tid": 0, "x": 0, "y": 0})
    assert read_trace(table).devices == 10


def test_a_lone_counter_asks_for_the_key():
    table = TWO[:5].assign(id=range(5))
    with pytest.raises(InputError, match=r"count rows.*columns=id=_"):
        read_trace(table)
    assert [read_trace(table, columns=f"id={name}").devices for name in ("_", "id")] == [1, 5]
    assert read_trace(table.assign(t=0)).devices == 5


@pytest.mark.parametrize(
    "header",
    [
        "user_id,tracked_at,latitude,longitude",
        "uid,datetime,lat,lng",
        "trajectory_id,t,lat,lon",
        "individual-local-identifier,timestamp,location-lat,location-long",
        "MMSI,BaseDateTime,LAT,LON",
    ],
)
def test_the_usual_names_of_other_tools_are_known(tmp_path, header):
    rows = "\n7,2024-03-31 10:00:00,59,18\n7,2024-03-31 10:00:10,59.001,18\n"
    trace = read_trace(saved(tmp_path, header + rows))
    assert (labels(trace), trace.end) == (["7"], 10)
    assert extent(trace) == pytest.approx([0, MILLIDEGREE], abs=0.01)


NAMED = "Herd 3\nid,Cow,time,Seen,x,E (cm),N (cm)\n1,a,9,0,7,100,0\n1,a,9,2000,7,300,0\n"
PAIRS = {"id": "cow", "time_ms": "Seen", "x": "E (cm)", "y": "N (cm)"}


def test_pairs_overrule_the_header_however_they_are_written(tmp_path):
    path = saved(tmp_path, NAMED)
    written = [f"{role}={name}" for role, name in PAIRS.items()]
    for columns in (PAIRS, written, ",".join(written)):
        assert positions(path, 1, columns=columns)[1, "a"] == (2, 0, 0)
    assert (
        load_scenario(path, {"trace": {"columns": PAIRS}}).settings["trace"]["columns"] == written
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("id=Cows", "'Cows', which is not in the header"),
        ("devise=Cow", "Did you mean 'device'"),
        ("id=Cow,time", "mixes pairs"),
    ],
)
def test_a_faulty_pair_is_named(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(tmp_path, NAMED), columns=columns)


def test_rows_without_times_are_an_interval_apart_for_each_device(tmp_path):
    path = saved(tmp_path, "id,x,y\na,0,0\nb,9,9\na,4,0\na,8,0\n")
    with pytest.raises(InputError, match=r"trace\.interval"):
        read_trace(path)
    assert list(positions(path, 2, interval=2)) == [(0, "a"), (0, "b"), (2, "a"), (4, "a")]
    with pytest.raises(InputError, match=r"Remove trace\.interval"):
        read_trace(TWO[:5], interval=2)


def test_of_two_gps_fixes_in_one_second_the_first_holds(tmp_path):
    path = saved(tmp_path, "t,lat,lon\n0,59,18\n1,59.001,18\n1,59.0011,18\n")
    trace = read_trace(path)
    assert extent(trace)[1] == pytest.approx(MILLIDEGREE, abs=0.01)
    assert "the first holds: 1 (line 4)" in trace.notes[-1]


def test_a_large_log_may_have_a_few_conflicts_and_fixes_off_the_earth():
    log = pd.DataFrame({"t": range(200), "lat": 59.0, "lon": 18.0})
    log.loc[50, "lat"], log.loc[200] = 400.1, (9, 59.1, 18)
    trace = read_trace(log)
    assert extent(trace) == [0, 0]
    assert "not on Earth read as absences: 1 (row 50)" in trace.notes[1]
    assert "1 (row 200)" in trace.notes[2]


def test_a_tag_that_reports_daily_is_present_between_its_fixes():
    days = pd.to_datetime([0, 1, 2, 3, 40], unit="D")
    found = positions(pd.DataFrame({"date": days, "lat": 59, "lon": 18}), 43_200)
    assert [time / 86_400 for time, _ in found] == [0, 0.5, 1, 1.5, 2, 2.5, 3, 40]


SUMO = """\
timestep_time;person_id;person_x;person_y;vehicle_id;vehicle_speed;vehicle_x;vehicle_y
0.00;;;;;;;
1.00;;;;bus;10.00;0.00;5.00
1.00;ann;1.00;1.00;;;;
2.00;;;;bus;10.00;10.00;5.00
3.00;;;;;;;
4.00;;;;bus;10.00;90.00;5.00
"""


def test_sumo_tables_give_persons_and_vehicles_in_the_steps_that_list_them(tmp_path):
    path = saved(tmp_path, SUMO)
    pd.read_csv(path, sep=";").to_parquet(tmp_path / "fcd.parquet")
    expected = [(1, "ann"), (1, "bus"), (1.5, "bus"), (2, "bus"), (4, "bus")]
    assert list(positions(path, 0.5)) == list(positions(tmp_path / "fcd.parquet", 0.5)) == expected
    plain = saved(tmp_path, "time;id;x;y\n0.00;;;\n1.00;bus;0.00;5.00\n")
    assert positions(plain, 1) == {(1, "bus"): (0, 5, 0)}
    with pytest.raises(InputError, match="line 5: a vehicle needs an id, x and y"):
        read_trace(saved(tmp_path, SUMO.replace("10.00;10.00", "10.00;")))


def test_a_guessed_code_page_is_named_and_can_be_set(tmp_path):
    path = saved(tmp_path, "t,id,x,y\n0,Łukasz,0,0\n".encode("cp1250"))
    assert "guessed: cp1252" in read_trace(path).notes[0]
    trace = read_trace(path, encoding="cp1250")
    assert (labels(trace), trace.notes) == (["Łukasz"], ())
    for wrong in ("klingon", "utf-16", "hex"):
        with pytest.raises(InputError, match="should be a code page"):
            read_trace(path, encoding=wrong)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "Git LFS pointer"),
        (b'{"locations": [{"x": 1, "y": 2}]}', "JSON, but not GeoJSON"),
        (b'[\n{"t": 0, "x": 1, "y": 2}\n]', "JSON, but not GeoJSON"),
        (b"<!DOCTYPE html>\n<html>", "web page"),
        (b"cabs/".ljust(257, b"\0") + b"ustar\x0000", "tar archive"),
        (b"graph [\n node [ id 1 x 0 y 0 ]\n]\n", "network in GML"),
        (b"\x93NUMPY\1\0", "NumPy"),
        (b"SQLite format 3\0".ljust(200, b"\1"), "SQLite"),
        (b"Dear colleague,\nhere is the data.\n", "right file"),
    ],
)
def test_a_format_that_is_not_read_is_named_and_no_key_is_advised(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_trace(saved(tmp_path, content))
    assert "--set" not in str(refusal.value)
