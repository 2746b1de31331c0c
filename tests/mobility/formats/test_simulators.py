"""The formats of other simulators: BonnMotion, The ONE, SUMO and pedestrian dynamics."""

import re

import numpy as np
import pytest

from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from tests.mobility import traces
from tests.mobility.traces import MILLIDEGREE, PEDESTRIAN, SUMO, crowd, positions, saved

EITHER = "0 1 2 3 4 5 6 7 8 9 10 11\n"


@pytest.mark.parametrize(
    ("native", "twin", "shift", "seconds"),
    [
        ("rwp_10.movements.gz", "rwp_10.ns_movements", 10, 600),
        ("scenario1.one", "scenario1.ns_movements", 0, 3599),
    ],
)
def test_a_file_agrees_with_its_ns2_twin_to_a_centimetre(shared, native, twin, shift, seconds):
    window = {"slot_seconds": 1, "slots": seconds + 1}
    found, expected = (crowd(shared / "data/traces" / name, **window) for name in (native, twin))
    assert np.array_equal(found.ids, expected.ids)
    assert np.abs(found.positions + np.array([shift, shift, 0]) - expected.positions).max() < 0.01


def test_bonnmotion_has_three_dimensions_when_marked_told_or_nothing_else_fits(tmp_path):
    assert positions(saved(tmp_path, "#3D\n" + EITHER), 2)[2, 0] == (3, 4, 5)
    assert positions(saved(tmp_path, EITHER), 2, dimensions=3)[2, 0] == (3, 4, 5)
    assert positions(saved(tmp_path, EITHER), 3, dimensions=2)[3, 0] == (4, 5, 0)
    assert positions(saved(tmp_path, "0 1 2 3 4 5 6 7\n"), 2)[2, 0] == (3, 4, 5)


def test_a_long_bonnmotion_leg_is_no_absence(tmp_path):
    assert len(positions(saved(tmp_path, "0 0 0 1 1 0 100 100 0\n"), 10)) == 11


def test_the_one_keeps_text_ids_in_natural_order(tmp_path):
    found = crowd(saved(tmp_path, traces.ONE), start=5, slots=1)
    assert found.labels == ("p2", "p10")
    assert found.positions.tolist() == [[3, 14, 0], [6, 2, 0]]


def test_sumo_gives_persons_and_vehicles_in_the_steps_that_list_them(tmp_path):
    found = positions(saved(tmp_path, SUMO), 0.5)
    assert [time for time, device in found if device == "bus"] == [0, 0.5, 1, 3]
    assert {device for _, device in found} == {"ann", "bus"}
    assert found[0.5, "ann"] == (1.5, 1, 2)


def test_a_sumo_person_with_the_id_of_a_vehicle_is_another_device(tmp_path):
    found = crowd(saved(tmp_path, SUMO.replace("ann", "bus")))
    assert found.labels == ("person:bus", "vehicle:bus")


def geo_output(speed="", top=""):
    steps = (
        f'<timestep time="{time}"><vehicle id="a" x="18.000000" y="{y}" {speed}/></timestep>'
        for time, y in (("00:00:00", 59), ("00:00:10", 59.001))
    )
    return f"{top}<fcd-export>{''.join(steps)}</fcd-export>"


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (geo_output(speed='speed="11"'), {}),
        (geo_output(top='<!-- <fcd-output.geo value="true"/> -->'), {}),
        (geo_output(), {"unit": "deg"}),
    ],
)
def test_sumo_degrees_are_told_by_speed_option_or_setting(tmp_path, text, settings):
    trace = read_trace(saved(tmp_path, text), **settings)
    assert (trace.end, trace.max[1] - trace.min[1]) == pytest.approx((10, MILLIDEGREE), abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        PEDESTRIAN,
        "#framerate: 25.00\n# unit: cm\n" + PEDESTRIAN.split("z/cm\n")[1],
        "#framerate: 25.00\n#X,Y,Z: position (in metres)\n\n#ID\tFR\tX\tY\tZ\tA\tB\n"
        "1\t0\t1\t0.35\t1.7\t9\t9\n1\t25\t2\t0.35\t1.7\t9\t9\n2\t25\t0\t0\t1.8\t9\t9\n",
    ],
)
def test_a_pedestrian_header_gives_frame_rate_and_unit(tmp_path, text):
    expected = {(0, 1): (1, 0.35, 1.7), (1, 1): (2, 0.35, 1.7), (1, 2): (0, 0, 1.8)}
    assert positions(saved(tmp_path, text), 1) == expected


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (EITHER, {}, "dimensions=2 or"),
        (traces.BONNMOTION + "0 1 2 3 4\n", {}, "line 3"),
        (traces.BONNMOTION.replace("10.0", "30.0"), {}, "line 1.*order of time"),
        ("0 1 2 3 4 5\n" * 200 + "1 1 2 3 4 5\n", {}, "table without a header"),
        (traces.ONE + "20 p2 3\n", {}, "line 6"),
        (traces.ONE.partition("\n")[2], {"format": "one"}, "line 1.*MIN_TIME"),
        (geo_output(), {}, "metres or degrees"),
        (SUMO.replace('x="10.00"', ""), {}, "line 9"),
        (SUMO[:-20], {}, "ends inside|not valid XML"),
        ("<osm></osm>", {}, "neither GPX nor SUMO"),
        ("#id frame x y z\n1 0 1 1 1\n", {}, "trace.fps=.*trace.unit="),
        (PEDESTRIAN, {"fps": 30}, "header says 25"),
        (PEDESTRIAN, {"unit": "m"}, "header says cm"),
    ],
)
def test_what_is_faulty_or_unclear_is_named(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(tmp_path, text), **settings)


def test_a_bonnmotion_node_rests_at_its_last_waypoint(tmp_path):
    path = saved(tmp_path, "0 0 0 20 8 0 40 8 8\n0 1 1 10 3 1\n0 5 5\n")
    resting = {0: [8, 8, 0], 1: [3, 1, 0], 2: [5, 5, 0]}
    assert traces.frames(crowd(path, start=40, slots=2)) == [resting, resting]
    assert positions(path, 20)[20, 1] == (3, 1, 0)


@pytest.mark.parametrize("more", [" 0", " 1.5 90", " walking 1 2 3"])
def test_the_one_ignores_trailing_columns(tmp_path, more):
    bounds, *rows = traces.ONE.splitlines()
    path = saved(tmp_path, "\n".join([bounds, *(row + more for row in rows)]), "longer")
    assert positions(path, 5) == positions(saved(tmp_path, traces.ONE), 5)
    assert "is ignored (line 2)" in read_trace(path).notes[0]


def ns2_text(orders):
    places = [f"$node_({n}) set {axis}_ 0\n" for n in range(len(orders)) for axis in "XY"]
    lines = [f'$ns_ at {t} "$node_({n}) setdest {x} 0 {v}"\n' for n, (t, x, v) in enumerate(orders)]
    return "".join(places + lines)


@pytest.mark.parametrize(
    ("orders", "note"),
    [
        ([(0, 9, 0), (50, 9, 0), (90, 9, 0)], "Every setdest has speed 0"),
        ([(0, 100, 1), (50, 50, 1), (90, 10, 1)], "start late, .*lifetime=span"),
        ([(0, 100, 1), (0, 10, 1), (0, 10, 1)], "stop early, .*lifetime=span"),
        ([(50, 50, 1), (50, 50, 1)], "^$"),
    ],
)
def test_ns2_nodes_that_stand_still_get_one_note(tmp_path, orders, note):
    notes = read_trace(saved(tmp_path, ns2_text(orders))).notes
    assert len(notes) <= 1 and re.search(note, "".join(notes))
