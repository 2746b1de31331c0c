"""Before it starts, a sweep says how many runs it repeats, and why."""

import pytest

import flocklet
from tests.experiments.studies.small import finished, write_study, write_walk
from tests.results.test_folder import edit, fill

TABLE = 'policies = ["hover", "mine.py:stay"]\nseeds = 2\nvary.fleet.count = [2, 3]'


class StartedError(Exception):
    pass


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text("def stay(view, far=1): return view.cell\n")
    study = write_study(tmp_path, TABLE)
    assert len(fill(study, tmp_path / "out")) == 8
    return study


@pytest.fixture
def said(study, monkeypatch, caplog):
    """Return the warnings up to the point at which the sweep would start Ray."""

    def start(*_):
        raise StartedError

    def sweep():
        with pytest.raises(StartedError):
            flocklet.sweep(study, out=study.with_name("out"))
        return [text.replace(f"{study.parent}/", "") for text in caplog.messages]

    monkeypatch.setattr("flocklet.experiments.studies.sweep.SweepProgress.say_once", start)
    return sweep


def test_an_upgrade_repeats_the_finished_half(study, said, monkeypatch):
    edit(study, "seeds = 2", "seeds = 4")
    for module in ("experiment", "run_spec"):
        monkeypatch.setattr(f"flocklet.experiments.{module}.VERSION", "9.0")
    assert said() == [
        f"Repeating 8 finished runs, because Flocklet has changed from {flocklet.__version__} to "
        "9.0. The earlier results are in out/superseded/1."
    ]


CHANGES = {
    "fleet.radius has changed": (8, lambda study: edit(study, "radius = 3", "radius = 2")),
    "the content of trace.path has changed": (8, lambda study: write_walk(study.parent, seed=1)),
    "the code of mine.py:stay has changed": (
        4,
        lambda study: edit(study.with_name("mine.py"), "view.cell", "0, 0, 0"),
    ),
    "policy.far has changed": (4, lambda study: edit(study, "[study]", "[policy]\nfar=2\n[study]")),
    "the metrics have changed": (
        8,
        lambda study: (
            study.with_name("more.py").write_text("def one(run): return 1"),
            edit(study, "seeds = 2", 'seeds = 2\nmetrics = ["more.py:one"]'),
        ),
    ),
}


@pytest.mark.parametrize("reason", CHANGES)
def test_a_change_is_named_with_the_runs_that_it_outdates(study, said, reason):
    runs, change = CHANGES[reason]
    change(study)
    assert said()[0].startswith(f"Repeating {runs} finished runs, because {reason}. ")


def test_runs_that_left_the_study_are_not_called_repeated(study, said):
    edit(study, "[2, 3]", "[2, 4]")
    assert said() == ["4 finished runs are no longer in the study. They are in out/superseded/1."]


def test_runs_that_are_copied_back_are_not_called_repeated(study, said):
    edit(study, "radius = 3", "radius = 2")
    fill(study, study.with_name("out"))
    edit(study, "radius = 2", "radius = 3")
    assert said() == ["8 finished runs are no longer in the study. They are in out/superseded/2."]


def test_damaged_runs_are_counted(study, said):
    out = study.with_name("out")
    (out / "runs" / finished(out)[0] / "slots.parquet").write_text("")
    assert said() == [
        "Repeating 1 run whose files are damaged. The damaged files are in out/damaged/1."
    ]
