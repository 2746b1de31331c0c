import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from flocklet.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data and reference scenarios beside the checkout."""
    if not (SHARED / "data").is_dir():
        reason = "needs the third-party data in ../shared, which may not be redistributed"
        (pytest.fail if os.environ.get("FLOCKLET_REQUIRE_SHARED") else pytest.skip)(reason)
    return SHARED


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Outcome(ending.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def ray_running():
    """One embedded Ray for all tests that need it. Mark them with `xdist_group("ray")`."""
    from flocklet.engines.ray_session import ray_session

    with ray_session(cpus=2):
        yield
