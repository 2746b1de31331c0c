"""One writer at a time, also on a file system without ``flock``."""

import errno
import os

import pytest

from flocklet import InputError, RunError, compare
from flocklet.results.folder import open_for_writing
from flocklet.runtime import file_lock
from tests.experiments.studies.small import finished, planned, write_study
from tests.runtime.no_flock import leave_lease, leave_old_marker, refuse_flock


def hover(out, seeds):
    return compare("s1-2d", "hover", seeds=seeds, out=out)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_the_folder_of_a_job_that_died_on_another_host_is_finished(tmp_path, monkeypatch, code):
    hover(tmp_path, 1)  # The empty file that `flock` leaves must not be in the way either.
    refuse_flock(monkeypatch, tmp_path, code)
    lease = leave_lease(tmp_path / ".lock")
    assert len(hover(tmp_path, 2).summary) == 2
    assert not lease.exists()


def test_a_marker_that_is_renewed_is_not_taken(tmp_path, monkeypatch, caplog):
    refuse_flock(monkeypatch, tmp_path)
    marker = leave_lease(tmp_path / ".lock")
    before = marker.read_text()
    # Renewed before each look at it, as a thread may be kept waiting on a busy machine.
    look = file_lock.SoftFileLease._acquire
    monkeypatch.setattr(file_lock.SoftFileLease, "_acquire", lambda x: (marker.touch(), look(x)))
    with pytest.raises(InputError, match=f"another Flocklet is writing.* delete {marker}"):
        hover(tmp_path, 1)
    assert marker.read_text() == before
    assert f"{marker} is held." in caplog.text


def test_a_marker_that_may_be_alive_is_named_with_the_fix(cli, tmp_path, monkeypatch):
    refuse_flock(monkeypatch, tmp_path)
    leave_old_marker(tmp_path / ".lock")
    command = "run", "s1-2d", "--policy", "hover", "--no-report", "--out", tmp_path
    outcome = cli(*command)
    assert outcome.status == 2
    assert f"If no job on any host is writing there, delete {tmp_path / '.lock'}" in outcome.err
    (tmp_path / ".lock").unlink()
    assert cli(*command).status == 0


def test_a_writer_that_has_lost_its_folder_writes_no_more(tmp_path, monkeypatch):
    refuse_flock(monkeypatch, tmp_path)
    out = tmp_path / "out"
    with (
        planned(write_study(tmp_path, "")) as experiment,
        pytest.raises(RunError, match="another Flocklet has taken over"),
        open_for_writing(out, experiment.manifest(), experiment.run_names) as folder,
        folder.new_run("late"),
    ):
        leave_lease(tmp_path / "other").replace(out / ".lock.lease")
    assert finished(out) == []
    assert not (out / "summary.csv").exists()
    assert (out / ".lock.lease").exists()


def test_a_folder_on_a_read_only_disk_is_refused_in_words(tmp_path, monkeypatch):
    def opening(path, *rest, real=os.open, **options):
        if str(path).startswith(str(tmp_path)):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        return real(path, *rest, **options)

    hover(tmp_path, 1)
    with monkeypatch.context() as patches, pytest.raises(InputError, match="stored runs are safe"):
        patches.setattr(os, "open", opening)
        hover(tmp_path, 2)
