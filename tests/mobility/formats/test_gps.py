"""The logs of GPS receivers: GPX, NMEA and GeoLife."""

import pytest

from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from tests.mobility.traces import GEOLIFE, GPX, MILLIDEGREE, NMEA, crowd, nmea, positions, saved

ONLY_GGA = "".join(line for line in NMEA.splitlines(keepends=True) if "GGA" in line)
OZI = GEOLIFE.replace("2024-03-31", "31-Mar-24")


@pytest.mark.parametrize(
    ("text", "north", "up"),
    [(GPX, 1, 20), (GEOLIFE, 1, 30.48), (OZI, 1, 30.48), (NMEA, -1, 20), (ONLY_GGA, -1, 20)],
)
def test_ten_seconds_of_a_log_cover_the_true_distance(tmp_path, text, north, up):
    for dimensions, climb in ((None, 0), (3, up)):
        first, second = crowd(saved(tmp_path, text), slots=2, dimensions=dimensions)
        step = (second.positions - first.positions)[0]
        assert step == pytest.approx([0, north * MILLIDEGREE, climb], abs=0.01)


def test_a_device_is_absent_between_gpx_segments(tmp_path):
    assert list(positions(saved(tmp_path, GPX), 5)) == [(t, "walk") for t in (0, 5, 10, 20)]


def test_gpx_tracks_of_one_name_are_two_devices(tmp_path):
    track = GPX[GPX.index("<trk>") : GPX.index("</gpx>")]
    assert read_trace(saved(tmp_path, GPX.replace(track, 2 * track))).devices == 2


def test_a_damaged_nmea_sentence_is_passed_over(tmp_path):
    damaged = nmea("GPRMC,000002.00,A,5900.030,S,01800.000,W,0,0,010424,,").replace(",59", ",19")
    clean = positions(saved(tmp_path, NMEA), 1)
    assert positions(saved(tmp_path, NMEA + damaged + "$GPRMC,0000"), 1) == clean


def test_of_two_fixes_in_one_second_the_first_holds(tmp_path):
    again = GEOLIFE + "59.0011,18,0,200,45382.5001157407,2024-03-31,12:00:10\n"
    trace = read_trace(saved(tmp_path, again))
    assert trace.max[1] - trace.min[1] == pytest.approx(MILLIDEGREE, abs=0.01)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (GPX.replace("<time>2024-03-31T10:00:20Z</time>", ""), {}, "line 8.*no <time>"),
        (GPX.replace("59.001", "north"), {}, "line 6"),
        (GPX.replace("59.001", "nan"), {}, "line 6"),
        (GPX.replace("59.001", "159"), {}, "line 6.*not a place on Earth"),
        ("<gpx></gpx>", {}, "no track point"),
        (GEOLIFE.replace(",200,", ",-777,"), {"dimensions": 3}, "line 8.*no altitude"),
        (GEOLIFE + "59,18\n", {}, "line 9"),
        (GEOLIFE.replace("Reserved 3\n", ""), {}, "header"),
        (nmea("GPRMC,120000,A,59.5,N,18.5,E,0,0,310324,,"), {}, "line 1"),
    ],
)
def test_a_faulty_log_is_named(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(tmp_path, text), **settings)
