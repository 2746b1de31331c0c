import gzip
import shutil
import zipfile

import pytest

from flocklet.files import limits
from flocklet.files.folders import sha256
from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from tests.mobility.traces import GEOLIFE, GPX, KTH, MILLIDEGREE, extent, labels, positions, saved

CAB = "lat,lon,_,time"
CABS = {
    "new_ab.txt": "59.001 18 0 1010\n59.000 18 1 1000\n",
    "new_cd.txt": gzip.compress(b"59.003 18 0 1020\n59.002 18 1 1000\n"),
    "new_empty.txt": "",
    "_cabs.txt": '<cab id="ab" updates="2"/>\n',
    "README": "Taxis.\n",
    ".DS_Store": b"\0\0\0\1Bud1",
}


def folder_of(root, files, name="tracks"):
    for file, content in files.items():
        (root / name / file).parent.mkdir(parents=True, exist_ok=True)
        saved(root / name, content, file)
    return root / name


def zipped(folder):
    return shutil.make_archive(str(folder), "zip", folder.parent, folder.name)


def test_a_file_is_a_device_in_a_folder_a_zip_or_a_pattern(tmp_path):
    folder = folder_of(tmp_path, CABS)
    trace = read_trace(folder, columns=CAB)
    assert (labels(trace), trace.start, trace.end) == (["new_ab", "new_cd"], 1000, 1020)
    assert extent(trace) == pytest.approx([0, 3 * MILLIDEGREE], abs=0.01)
    assert "not read: 3 (README; _cabs.txt; new_empty.txt)" in trace.notes[1]
    for source in (zipped(folder), folder / "new_*.txt", tmp_path / "**/new*", tmp_path / "*.zip"):
        assert positions(source, 5, columns=CAB) == positions(folder, 5, columns=CAB)


def test_ids_in_the_files_hold_across_them_and_give_what_one_table_gives(tmp_path):
    days = {"mon.csv": "1,0,0,0\n2,0,5,5\n", "tue.csv": "1,10,10,0\n2,10,5,25\n", "wed.csv": ""}
    header = "id,time,x,y\n"
    folder = folder_of(tmp_path, {name: header + rows for name, rows in days.items()})
    assert positions(folder, 5) == positions(saved(tmp_path, header + "".join(days.values())), 5)
    assert positions(folder, 5)[5, 2] == (5, 15, 0)


def test_a_geolife_user_is_a_device_that_is_absent_between_files(tmp_path):
    later = GEOLIFE.replace("12:00:10", "12:00:40").replace("12:00:00", "12:00:30")
    files = {
        "Data/000/Trajectory/a.plt": GEOLIFE,
        "Data/000/Trajectory/b.plt": later,
        "Data/010/Trajectory/a.plt": GEOLIFE,
        "Data/010/labels.txt": "Start Time\tEnd Time\tTransportation Mode\n",
        "Data/trips.csv": "user,mode\n000,bus\n",
        "User Guide-1.3.pdf": b"%PDF-1.5\0",
    }
    folder = folder_of(tmp_path, files)
    assert labels(read_trace(folder)) == labels(read_trace(zipped(folder))) == ["000", "010"]
    assert labels(read_trace(folder / "Data/000/Trajectory")) == ["000"]
    times = [time for time, device in positions(folder, 10) if device == "000"]
    assert times == [0, 10, 30, 40]


def test_gpx_files_share_one_origin_in_space_and_time(tmp_path):
    north = GPX.replace("59.00", "59.01").replace(":00:", ":01:")
    found = positions(folder_of(tmp_path, {"ann.gpx": GPX, "bo.gpx": north}), 60)
    assert found[60, "bo"][1] - found[0, "ann"][1] == pytest.approx(10 * MILLIDEGREE, abs=0.01)


def test_counters_and_unknown_columns_do_not_hide_that_a_file_is_a_device(tmp_path):
    track = "id,time,x,y,pulse\n" + "".join(f"{n},{n},{n},0,70\n" for n in range(5))
    trace = read_trace(folder_of(tmp_path, {"a/run.csv": track, "b/run.csv": track}))
    assert labels(trace) == ["a/run", "b/run"]
    assert "Columns that are not read: 'pulse'." in trace.notes


def test_a_zip_of_one_file_is_that_file(tmp_path):
    archive = zipped(folder_of(tmp_path, {"walkers.tr": KTH, "README.md": "Walkers."}))
    assert positions(archive, 1) == positions(saved(tmp_path, KTH), 1)


@pytest.mark.parametrize("pack", [str, zipped])
@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("time,lat,lon\n0,59,18\n5,north,18\n", r"tracks/b.csv, line 3: 'north'"),
        ("time,lat,lon\n0,59,18\n0,60,18\n", r"b.csv, line 3: device 'b' .* with .*b.csv, line 2"),
        ("time,x,y\n0,0,0\n", r"b.csv: it has no latitude and longitude, but .*a.csv has"),
        ("time,lat,lon\n2024-03-31 10:00:00,59,18\n", r"a.csv: it has no dates"),
        (KTH, r"b.csv: a 'kth' file is a whole trace"),
    ],
)
def test_a_fault_is_named_by_its_file_and_line(tmp_path, pack, other, message):
    folder = folder_of(tmp_path, {"a.csv": "time,lat,lon\n0,59,18\n", "b.csv": other})
    with pytest.raises(InputError, match=f"^{folder}.*{message.removeprefix('tracks')}"):
        read_trace(pack(folder))


def test_a_stray_file_is_an_error_that_says_how_to_leave_it_out(tmp_path):
    folder = folder_of(tmp_path, {"a.gpx": GPX, "b.gpx": GPX, "owners.csv": "gpx,age\na,30\n"})
    with pytest.raises(InputError, match=r"owners\.csv.*'FOLDER/\*\.gpx'"):
        read_trace(folder)


def test_no_tracks_is_an_error(tmp_path):
    with pytest.raises(InputError, match="none of its files holds a track"):
        read_trace(folder_of(tmp_path, {"README": "Nothing."}))
    with pytest.raises(InputError, match="no file is there"):
        read_trace(tmp_path / "*.gpx")


def test_a_link_to_a_parent_is_not_followed(tmp_path):
    folder = folder_of(tmp_path, {"a/walk.gpx": GPX})
    (folder / "a/up").symlink_to(folder)
    assert read_trace(folder).devices == 1


@pytest.mark.parametrize(
    ("limit", "message"),
    [("FILES", "limit of 3 files"), ("FIXES", "limit of 3 fixes"), ("TABLE_BYTES", "unpacks to")],
)
def test_the_limits_hold(tmp_path, monkeypatch, limit, message):
    folder = folder_of(tmp_path, CABS)
    monkeypatch.setattr(limits, limit, 3)
    for source in [zipped(folder), folder][: 1 + (limit != "TABLE_BYTES")]:
        with pytest.raises(InputError, match=message):
            read_trace(source, columns=CAB)


def test_a_zip_that_is_cut_short_or_expands_too_much_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(limits.EXPANSION_FREE_BYTES + 1))
    with pytest.raises(InputError, match="250 times its size"):
        read_trace(tmp_path / "big.zip")
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_trace(saved(tmp_path, (tmp_path / "big.zip").read_bytes()[:99], "cut.zip"))


def test_the_digest_follows_the_data_and_its_names_but_not_the_place(tmp_path):
    def digest(name, files):
        return sha256(folder_of(tmp_path, files, name))

    same = {digest("a", {"1.csv": "x"}), digest("b", {"1.csv": "x", "README": "y"})}
    assert len(same) == 1
    assert len(same | {digest("c", {"2.csv": "x"}), digest("d", {"1.csv": "z"})}) == 3
