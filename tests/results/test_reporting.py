import errno
import os

import pytest

from flocklet import Results, compare
from flocklet.analysis.report.page import Report
from flocklet.results import reporting


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a report with the given figures, and return the text of each visible file."""
    results = Results(tmp_path, {})
    results._read, results._notes, results._groups = (None, None), [], None

    def report(**figures):
        files = {f"{name}.png": text.encode() for name, text in figures.items()}
        monkeypatch.setattr(reporting, "build_report", lambda _: Report("page", files))
        results.report()
        return {path.name: path.read_text() for path in tmp_path.rglob("[!.]*.*")}

    return report


def test_a_new_report_replaces_all_of_the_last(write):
    write(kept="old", dropped="old")
    assert write(kept="new") == {"report.html": "page", "kept.png": "new"}


def test_a_users_files_and_edits_outlive_a_rebuild(write, tmp_path):
    write(edited="old", dropped="old")
    for name in ("edited", "dropped", "own", "clashing", "clashing.kept-1"):
        (tmp_path / "figures" / f"{name}.png").write_text(f"my {name}")
    assert write(edited="new", clashing="new") == {
        "report.html": "page",
        "edited.png": "new",
        "clashing.png": "new",
        "edited.kept-1.png": "my edited",
        "clashing.kept-1.png": "my clashing.kept-1",
        "clashing.kept-2.png": "my clashing",
        "dropped.png": "my dropped",
        "own.png": "my own",
    }


def test_without_its_receipt_it_deletes_nothing(write, tmp_path):
    write(same="old", dropped="old")
    (tmp_path / ".report.json").write_text("[1")
    assert write(same="old") == {"report.html": "page", "same.png": "old", "dropped.png": "old"}


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES])
@pytest.mark.parametrize("command", ["report out", "report out --metric mine.py:one"])
def test_a_disk_that_takes_no_report_leaves_the_runs_safe(
    cli, tmp_path, monkeypatch, code, command
):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def one(run): return 1")
    out = compare("s1-2d", "hover", out="out").folder
    before = {file: file.read_bytes() for file in out.rglob("*") if file.is_file()}
    monkeypatch.setattr(reporting, "build_report", lambda _: Report("page", {}))
    monkeypatch.setattr(os, "fsync", refuse)
    outcome = cli(*command.split())
    assert outcome.status == 1
    assert f"({os.strerror(code)}). The runs are safe." in outcome.err
    assert "Errno" not in outcome.err
    assert before == {file: file.read_bytes() for file in out.rglob("*") if file.is_file()}
