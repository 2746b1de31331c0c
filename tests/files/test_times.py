from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocklet.files.table import Column, read_table
from flocklet.runtime.errors import InputError

MOMENT = datetime(2024, 3, 14, 15, 5, tzinfo=UTC).timestamp()


@pytest.fixture
def read(save):
    def column(cells, header="time"):
        path = save(f"{header};x\n" + "".join(f"{cell};0\n" for cell in cells))
        table = read_table(path, [Column("time", "time")])
        return table["time"].tolist(), table.time_forms["time"]

    return column


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14 15:05:00",
        "2024-03-14T15:05",
        "20240314T150500",
        "2024/3/14 15:05",
        "14.03.2024 15:05:00,000",
        "14/03/2024 15:05",
        "3/14/2024 3:05:00 PM",
        "3/14/24 15:05",
        "14-Mar-24 15:05",
        "March 14, 2024, 3:05\u202fpm",
        "2024年3月14日 15:05",
    ],
)
def test_a_date_without_a_zone_counts_as_utc(read, cell):
    assert read([cell]) == ([MOMENT], "date")


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14T15:05:00Z",
        "2024-03-14 20:35:00+05:30",
        "2024-03-14 10:05:00 -0500",
        "2024-03-14 15:05:00 UTC",
        "14.03.2024 16:05 GMT+1",
        "14.03.2024 20:35 +530",
        "Thu, 14 Mar 2024 15:05:00 GMT",
    ],
)
def test_zones_are_applied(read, cell):
    assert read([cell]) == ([MOMENT], "zoned date")


@given(st.datetimes(datetime(1971, 1, 1), datetime(2100, 1, 1)))
def test_iso_and_written_dates_agree_with_datetime(read, moment):
    [iso], _ = read([moment.isoformat()])
    assert read([f"{moment:%d %b %Y %I:%M:%S.%f %p}"])[0] == [iso]
    assert iso == pytest.approx(moment.replace(tzinfo=UTC).timestamp(), abs=1e-6, rel=0)


def test_one_date_or_the_header_settles_the_order(read):
    first_of_february = datetime(2024, 2, 1, tzinfo=UTC).timestamp()
    assert read(["01/02/2024", "13/02/2024"])[0][0] == first_of_february
    assert read(["02/01/2024", "02/13/2024"])[0][0] == first_of_february
    assert read(["01/02/2024"], "time (dd/mm/yyyy hh:mm)")[0] == [first_of_february]


def test_clock_times(read):
    cells = ["8:00:01", "12:00:00 AM", "25:00:00.5", "01:02.5"]
    assert read(cells) == ([28_801, 0, 90_000.5, 62.5], "clock")
    assert read(["08:30"], "time (hh:mm)")[0] == [30_600]
    assert read(["08:30"], "time (mm:ss)")[0] == [510]


def test_a_clock_time_joins_the_date_beside_it(read):
    cells = ["2024-03-14;15:05:00", "2024-03-15;15:05:00"]
    assert read(cells, "Date;Time") == ([MOMENT, MOMENT + 86_400], "date")


def test_a_unit_settles_what_numbers_count(read):
    assert read(["1710428700000"], "time_ms")[0] == [MOMENT]
    assert read(["45365.0625"], "time (days)")[0] == [45365.0625 * 86_400]
    assert read(["45365.5", "45366"])[0] == [45365.5, 45366]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "01/02/2024"], "could be 2024-01-02 or 2024-02-01"),
        (["13/01/2024", "01/13/2024"], "another order"),
        (["2024-02-28", "2024-02-30"], "is not a date"),
        (["2024-03-14 15:05", "2024-03-14 15:05Z"], "Give a zone to all or to none"),
        (["2024-03-14 15:05", "15:05:00"], "Give a date to all or to none"),
        (["2024-03-14 15:05", "2024-03-14 15:05 CST"], "known form"),
        (["2024-03-14 15:05", "12"], "known form"),
        (["08:00:00", "08:61:00"], "not a time of day"),
        (["08:00:00", "08:30"], "hours and minutes or minutes and seconds"),
        (["23:59:59", "00:00:01"], "after midnight"),
        (["0", "1710428700000"], "milliseconds"),
        (["45365", "45365.3333333333"], "spreadsheet's date"),
    ],
)
def test_a_doubtful_time_is_never_guessed(read, cells, message):
    with pytest.raises(InputError, match=f"line 3: '{cells[1]}' in column 'time' .*{message}"):
        read(cells)
