"""slurm.sbatch, with stand-ins for Slurm's commands and for Flocklet."""

import os
import sys
from pathlib import Path

import pytest

from tests.engines.processes import program

SCRIPT = Path(__file__).parents[2] / "examples/cluster/slurm.sbatch"
# The sweep ends once each srun has either joined or ended. A node runs until it is told to stop.
STAND_INS = {
    "scontrol": "printf '%s\\n' first second third",
    "scancel": 'touch "$SIGNS/stop"',
    "srun": """
        echo "$*" > "$SIGNS/srun-$$"
        [[ $* == *"--nodelist=$BROKEN "* ]] && exit 1
        until [[ -e $SIGNS/stop ]]; do sleep 0.05; done
    """,
    "flocklet": """
        if [[ $1 == node ]]; then echo "flocklet node first:6379"; exec sleep 1000; fi
        until [[ $(cat "$SIGNS"/srun-* 2>/dev/null | wc -l) == 2 ]]; do sleep 0.05; done
        for sign in $(grep -l -- "--nodelist=$BROKEN " "$SIGNS"/srun-*); do
          while kill -0 "${sign##*-}" 2>/dev/null; do sleep 0.05; done
        done
    """,
}


@pytest.fixture
def submit(tmp_path, monkeypatch):
    """Run a job on three nodes. Return what it printed, and the words of each srun."""
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    job = {"SLURM_JOB_ID": "1", "SLURM_JOB_NODELIST": "all", "SLURMD_NODENAME": "first"}

    def run(**more):
        variables = {"PATH": path, "SIGNS": str(tmp_path), "BROKEN": "none", **job, **more}
        with program("bash", SCRIPT, "study.toml", "out", variables=variables) as command:
            assert command.status() == 0, command.output
            return command.output, [file.read_text().split() for file in tmp_path.glob("srun-*")]

    return run


@pytest.mark.parametrize("variables", [{}, {"SLURM_CPUS_PER_TASK": "4"}])
def test_every_other_node_is_started_with_the_jobs_environment(submit, variables):
    output, steps = submit(**variables)

    def options(name):
        return sorted(word for step in steps for word in step if word.startswith(name))

    assert output == ""
    assert options("--nodelist") == ["--nodelist=second", "--nodelist=third"]
    assert options("--export") == 2 * ["--export=ALL"]
    assert options("--cpus-per-task") == 2 * ["--cpus-per-task=4"] * len(variables)


def test_a_node_that_did_not_stay_is_named(submit):
    output, _ = submit(BROKEN="third", SLURM_CPUS_PER_TASK="4")
    assert output == "Warning: the node third did not start, or left before the sweep ended.\n"


def test_the_job_outlives_a_node_and_keeps_the_environment():
    assert {"#SBATCH --no-kill", "#SBATCH --export=ALL"} <= set(SCRIPT.read_text().splitlines())
