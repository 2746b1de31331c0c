"""The scripts of examples/cluster on two test hosts. They take minutes, so pytest leaves them out.

    python -m tests.cluster.trials slurm    needs Debian's slurmctld, slurmd, slurm-client and munge
    python -m tests.cluster.trials job      needs ray[default]

Run them as root. Each daemon runs on a test host, with its own settings and state, and ends there.
"""

import os
import re
import shutil
import sys
import time
from pathlib import Path

import flocklet
from tests.cluster.network import hosts, start_head, wait_until_joined, why_not
from tests.engines.processes import wait_until
from tests.experiments.studies.small import SCENARIO, finished, tables, write_study

EXAMPLES = Path(__file__).parents[2] / "examples/cluster"
SEEDS = 60
# On a test host, it signs that host's disk, and takes long for as long as there is a file "slow".
POLICY = """
import os, pathlib, socket, time
def signed(view):
    if socket.gethostname() in ("host1", "host2") and (view.id, view.slot) == (0, 1):
        home = pathlib.Path({home!r})
        (home / f"signed-by-job-{{os.environ.get('SLURM_JOB_ID')}}").touch()
        time.sleep(4 if (home / "slow").exists() else 0.3)
    return view.toward(view.devices.centre()) if view.devices else view.cell
"""
SLURM_CONF = """
ClusterName=trial
SlurmctldHost=host1
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munge/socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName=host[1-2] CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
"""


def write_inputs(host):
    folder = host.disk / "study"
    folder.mkdir()
    (folder / "mine.py").write_text(POLICY.format(home=str(host.home)))
    write_study(folder, f'policies = ["mine.py:signed"]\nseeds = {SEEDS}')
    shutil.copytree(EXAMPLES, host.disk / "scripts")
    return folder


def output_of(host, *command, **variables):
    started = host.start(*command, **variables)
    assert started.status() == 0, started.output
    return started.output


def check_results(folder, out, everyone):
    (folder / "alone.toml").write_text(SCENARIO)
    policy, local = f"{folder}/mine.py:signed", folder / "local"
    assert tables(out) == tables(
        flocklet.compare(folder / "alone.toml", policy, seeds=SEEDS, out=local).folder
    )
    print(f"All {len(finished(out))} runs have the local engine's tables.")
    calls = set().union(*(host.socket_calls() for host in everyone))
    addressed = {ip for call, ip, _ in calls if call != "bind"}
    print("Addressed:", *sorted(addressed))
    assert addressed <= {"127.0.0.1", "::1", *(host.ip for host in everyone)}


def start_slurm(everyone):
    home, key = everyone[0].home, os.urandom(128)
    settings = {"SLURM_CONF": home / "slurm.conf"}
    for host in everyone:
        host.shell("mount -t tmpfs -o ro tmpfs /sys/fs/cgroup")  # Hide the machine's own.
        (host.disk / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        for name in ("munge", "state", "spool"):
            (host.disk / name).mkdir()
        (host.disk / "slurm.conf").write_text(SLURM_CONF.format(home=home))
        (host.disk / "munge/key").touch(0o600)
        (host.disk / "munge/key").write_bytes(key)
        files = (f"--{name}-file={home}/munge/{name}" for name in ("key", "pid", "seed"))
        munge = host.start("munged", "--foreground", f"--socket={home}/munge/socket", *files)
        munge.wait_for((host.disk / "munge/socket").exists, "munge")
    everyone[0].start("slurmctld", "-D", **settings)
    for host in everyone:
        host.start("slurmd", "-D", **settings)

    def slurm(*command):
        return output_of(everyone[0], *command, **settings).strip()

    wait_until(lambda: slurm("sinfo", "-ho", "%T %D") == "idle 2", "Slurm's nodes")
    print(slurm("sinfo", "--version"))
    return slurm


def slurm_trial(everyone):
    """A job of one minute runs out of time, and the same line then finishes the study."""
    first, slurm = everyone[0], start_slurm(everyone)
    folder, out = write_inputs(first), first.disk / "out"
    sizes = ["--cpus-per-task=1", "--mem-per-cpu=3G", "--time=1"]
    line = ["sbatch", "--parsable", *sizes, "scripts/slurm.sbatch", "study/study.toml", "out"]

    def submit():
        job, state = slurm(*line, "--no-report"), "PENDING"
        while state in ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING"):
            time.sleep(2)
            state = re.search(r"JobState=(\w+)", slurm("scontrol", "show", "job", job))[1]
        print((first.disk / f"slurm-{job}.out").read_text())
        print(f"Job {job}: {state}, with {len(finished(out))} of {SEEDS} runs.", flush=True)
        for host in everyone:
            assert (host.disk / f"signed-by-job-{job}").exists(), f"{host.name} did no run"
            wait_until(lambda h=host: "ray" not in h.shell("cat /proc/*/comm || :"), "Ray to end")
            wait_until(lambda h=host: not list(h.disk.glob("fl-*")), "Ray's folder to go")
        return state

    for host in everyone:
        (host.disk / "slow").touch()
    assert submit() == "TIMEOUT"
    kept = {file: file.stat().st_mtime_ns for file in out.glob("runs/[!.]*/run.json")}
    assert 0 < len(kept) < SEEDS
    for host in everyone:
        (host.disk / "slow").unlink()
    assert submit() == "COMPLETED"
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    check_results(folder, out, everyone)


def job_trial(everyone):
    """``submit.sh`` sends a study whose trace git ignores, and then one that is too large."""
    first, second = everyone
    folder = write_inputs(first)
    (folder / ".gitignore").write_text("*.csv\n")
    _, address, token = start_head(first, "--cpus", 1)
    wait_until_joined(second.start("bash", EXAMPLES / "node.sh", address, "--num-cpus=1", **token))
    line = ["bash", "scripts/submit.sh", "study/study.toml", first.home / "out", "--no-report"]
    print(output_of(first, *line, **token))
    assert all(list(host.disk.glob("signed-*")) for host in everyone)

    (folder / "large.bin").write_bytes(os.urandom(101 * 2**20))
    refused = first.start(*line, **token)
    assert refused.status() != 0
    print("With 101 MiB more:", refused.output.strip().splitlines()[-1])
    check_results(folder, first.disk / "out", everyone)


if __name__ == "__main__":
    trial = {"slurm": slurm_trial, "job": job_trial}.get(" ".join(sys.argv[1:]))
    if problem := why_not() if trial else __doc__:
        sys.exit(problem)
    with hosts(2, traced=True) as two:
        trial(two)
