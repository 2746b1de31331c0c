"""The tables of a scenario file that describe tasks and the channel that carries them."""

from typing import Annotated, Literal

from pydantic import Field

from flocklet.runtime.errors import InputError
from flocklet.runtime.settings import Settings
from flocklet.world.settings import Number, Seconds

Quantity = Annotated[float, Field(strict=True, gt=0, ge=1e-9, le=1e18)]
"""Within these limits no product of the settings overflows."""


class TaskSettings(Settings):
    """The ``[tasks]`` table."""

    rate: Quantity = 0.1
    """Tasks a second for each unit of a device's demand."""
    bits: Quantity = 1e6
    cycles: Quantity = 5e8
    deadline_s: Quantity = 1.0
    priority_deadline_s: Quantity | None = None
    device_hz: Quantity = 1e9
    capacity_hz: Quantity = 6e7
    """A cloudlet's speed for each unit of its capacity."""
    handover_s: Seconds = 0.5
    capacitance: Annotated[Number, Field(ge=0, le=1)] = 1e-27
    """A device's cycle takes this × `device_hz`² joules."""


class ChannelSettings(Settings):
    """The ``[channel]`` table."""

    environment: Literal["suburban", "urban", "dense-urban", "high-rise", "free-space"] = "urban"
    altitude: Annotated[Number, Field(ge=0, le=1e8)] = 100.0
    frequency_hz: Quantity = 2e9
    bandwidth_hz: Quantity = 20e6
    power_dbm: Annotated[Number, Field(ge=-100, le=100)] = 20.0
    noise_dbm_hz: Annotated[Number, Field(ge=-300, le=0)] = -174.0


def check_stable(name: str, tasks: TaskSettings, most_demand: int) -> None:
    """Raise `InputError` if tasks could reach a processor as fast as it finishes them."""
    work, margin = tasks.rate * tasks.cycles, 1 + 1e-9
    if tasks.capacity_hz <= work * margin:
        raise InputError(
            f"{name}: a full cloudlet's queue would grow without end. Raise tasks.capacity_hz "
            f"from {tasks.capacity_hz:g} to above tasks.rate × tasks.cycles = {work:g}, or lower "
            "one of those."
        )
    if tasks.device_hz <= work * most_demand * margin:
        raise InputError(
            f"{name}: the queue of an unserved device with demand {most_demand:,} would grow "
            f"without end. Raise tasks.device_hz from {tasks.device_hz:g} to above tasks.rate × "
            f"tasks.cycles × demand = {work * most_demand:g}, or lower one of those."
        )
