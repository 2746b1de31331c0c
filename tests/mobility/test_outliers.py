import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocklet import load_scenario, read_trace, simulate, sweep
from flocklet.runtime.errors import InputError
from tests.mobility.traces import KTH, MILLIDEGREE, extent, positions, saved


def walkers(devices=5, rows=10):
    """Walk north side by side, a millidegree in 100 s."""
    device, step = np.divmod(np.arange(devices * rows), rows)
    columns = {"id": device, "t": 10 * step, "lat": 59 + step / 1e4, "lon": 18 + device / 1e3}
    return pd.DataFrame(columns)


def in_file(folder, table):
    return saved(folder, table.to_csv(index=False))


def fitted(source, **settings):
    scenario = load_scenario(source, {f"trace.{key}": value for key, value in settings.items()})
    return {table: scenario.settings[table] for table in ("grid", "fleet")}


@pytest.mark.parametrize("wild", [[3], [0], [9], [3, 4, 5], [0, 1], [13, 27]])
def test_wild_fixes_are_named_left_out_of_the_fit_and_dropped_by_the_key(tmp_path, wild):
    table = walkers()
    table.loc[wild, ["lat", "lon"]] = 50, 10
    path = in_file(tmp_path, table)
    assert f"{len(wild)} (line {wild[0] + 2}" in read_trace(path).notes[-1]
    assert extent(read_trace(path))[1] > 900_000
    found, expected = positions(path, 5, max_speed=30), positions(walkers().drop(wild), 5)
    assert list(found) == list(expected)
    assert extent(read_trace(path, max_speed=30))[1] == pytest.approx(0.9 * MILLIDEGREE, abs=0.1)
    assert fitted(path) == fitted(read_trace(path)) == fitted(read_trace(walkers()))
    assert load_scenario(path).settings["trace"]["max_speed"] == 100


@given(st.lists(st.integers(0, 30), min_size=1, max_size=25), st.integers(1, 12))
def test_no_leg_is_faster_than_the_key_and_a_slow_track_is_untouched(xs, speed):
    table = pd.DataFrame({"t": range(len(xs)), "x": xs, "y": 0})
    kept = read_trace(table, max_speed=speed).sample(1).x.tolist()
    assert np.abs(np.diff(kept)).max(initial=0) <= speed + 1e-9
    assert kept == xs or np.abs(np.diff(xs)).max() > speed


def test_a_distant_device_is_named_and_the_advised_area_drops_only_it(tmp_path):
    table = walkers()
    table.loc[table.id == 4, "lon"] += 9
    path = in_file(tmp_path, table)
    note = read_trace(path).notes[-1]
    assert "10 (line 42; " in note and "of device 4." in note
    area = load_scenario(path).settings["trace"]["area"]
    assert f"trace.area={area}".replace(" ", "") in note
    found, expected = positions(path, 10, area=area), positions(walkers(4), 10)
    assert sum(found.values(), ()) == pytest.approx(sum(expected.values(), ()), abs=1e-3)
    assert fitted(path) == fitted(read_trace(walkers(4)))
    assert fitted(path, area=[-180, -90, 180, 90])["grid"]["cell"] > 1000
    assert simulate(path, "pmcp").summary["coverage"] > 0.5


def test_a_distant_device_cannot_outvote_the_others_by_reporting_often():
    busy = walkers(1, 200).assign(id=9, lon=8)
    assert "of device 9." in read_trace(pd.concat([walkers(), busy])).notes[-1]


def test_a_far_fix_in_a_slow_log_is_left_out_too():
    table = walkers().assign(t=lambda rows: rows.t * 8640)
    table.loc[3, "lat"] = 55
    assert "far from all others: 1 (row 3)" in read_trace(table).notes[-1]


def test_an_area_far_from_the_rest_gets_its_own_plane():
    table = walkers()
    table.loc[table.id == 4, "lon"] = 179.5
    trace = read_trace(table, area=[179, 58, -179, 60])
    assert extent(trace) == pytest.approx([0, 0.9 * MILLIDEGREE], abs=0.01)
    assert "179.500000° E" in trace.notes[0]


def test_a_device_is_absent_while_it_is_outside_the_area():
    table = pd.DataFrame({"t": range(5), "x": [0, 1, 9, 1, 0], "y": 0})
    assert [t for t, _ in positions(table, 0.5, area=[0, -1, 5, 1])] == [0, 0.5, 1, 3, 3.5, 4]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"t": range(1000), "x": np.clip(np.arange(1000) - 900, 0, None) * 30, "y": 0}),
        pd.DataFrame({"t": range(50), "x": np.arange(50) * 250, "y": 0}),
        pd.DataFrame({"t": range(200), "x": np.arange(200) * 20 % 1000, "y": 0}),
        pd.DataFrame(
            {"id": [0] * 99 + [1, 2], "t": range(101), "x": [0] * 99 + [4e3, 8e3], "y": 0}
        ),
        pd.DataFrame({"id": range(50), "t": 0, "x": [*range(35), *range(500, 8000, 500)], "y": 0}),
    ],
    ids=["commuter", "aircraft", "wrapping around", "one device logs most", "hotspot"],
)
def test_real_movement_is_no_outlier(table):
    assert read_trace(table).notes == ()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"area": [59, 18, 60, 19]}, r"in degrees, within \[18, 59, 18.004, 59.0009\]"),
        ({"area": [1, 2, 3]}, "west, south, east, north"),
        ({"max_speed": 0}, "max_speed"),
    ],
)
def test_a_faulty_filter_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        read_trace(walkers(), **settings)


def test_filters_are_refused_for_a_format_without_fixes(tmp_path):
    with pytest.raises(InputError, match="does not apply"):
        read_trace(saved(tmp_path, KTH), max_speed=5)
    with pytest.raises(InputError, match="only to logged fixes"):
        load_scenario(read_trace(saved(tmp_path, KTH)), {"trace.max_speed": 5})


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"t": 0, "x": range(0, 1000, 100)}, "one slot"),
        ({"x": np.arange(10) // 2 * 100}, "Nobody moves"),
        ({"x": [0, 1] * 4 + [0, 900]}, "Nearly everybody"),
        ({"x": np.arange(10) * 100}, None),
    ],
)
def test_a_useless_fit_is_stored_with_a_warning(columns, warning):
    table = pd.DataFrame({"device": np.arange(10) // 2, "t": [0, 100] * 5, "y": 0} | columns)
    scenario = load_scenario(read_trace(table.drop_duplicates(["device", "t"])))
    found = [text for text in scenario._warnings if warning and warning in text]
    assert len(found) == len(scenario._warnings) == bool(warning)
    assert set(found) <= set(simulate(scenario, "pmcp").notes)


def test_a_sweep_stores_the_warning_of_a_fit(tmp_path):
    table = pd.DataFrame({"device": range(10), "t": 0, "x": range(0, 1000, 100), "y": 0})
    table.to_csv(tmp_path / "still.csv", index=False)
    (tmp_path / "study.toml").write_text(
        '[study]\nscenarios = ["still.csv"]\npolicies = ["hover"]\nseeds = 1\n'
    )
    results = sweep(tmp_path / "study.toml", out=tmp_path / "out", workers=1)
    assert any("one slot" in note for note in results.run(results.summary["run"][0]).notes)


def test_keys_that_are_not_set_are_not_stored(tmp_path):
    stored = load_scenario(in_file(tmp_path, walkers())).settings["trace"]
    assert set(stored) == {"format", "path", "start", "slot_seconds", "slots", "terrain"}
