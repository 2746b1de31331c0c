"""The tables of a scenario file that describe tasks and the channel that carries them."""

from typing import Annotated, Literal

from pydantic import Field

from flocklet.runtime.errors import InputError
from flocklet.world.key_types import Number, Seconds
from flocklet.world.settings import Table, setting

Quantity = Annotated[float, Field(strict=True, gt=0, ge=1e-9, le=1e18)]
"""Within these limits no product of the settings overflows."""


class TaskSettings(Table):
    """The ``[tasks]`` table."""

    table = "tasks"
    rate: Quantity = setting(
        0.1, "tasks a second for each unit of demand; any key here turns latency on"
    )
    bits: Quantity = setting(1e6, "a task's mean upload")
    cycles: Quantity = setting(5e8, "a task's mean work")
    deadline_s: Quantity = setting(1.0, "a task that takes longer has missed its deadline")
    priority_deadline_s: Quantity | None = setting(
        None, "for priority devices; by default deadline_s", 0.5
    )
    device_hz: Quantity = setting(1e9, "a device's own processor")
    capacity_hz: Quantity = setting(6e7, "a cloudlet's speed for each unit of its capacity")
    handover_s: Seconds = setting(0.5, "a device works alone this long after a switch")
    capacitance: Annotated[Number, Field(ge=0, le=1)] = setting(
        1e-27, "a device's cycle takes this × device_hz² joules"
    )


class ChannelSettings(Table):
    """The ``[channel]`` table."""

    table = "channel"
    environment: Literal["suburban", "urban", "dense-urban", "high-rise", "free-space"] = setting(
        "urban", 'or "suburban", "dense-urban", "high-rise", "free-space"'
    )
    altitude: Annotated[Number, Field(ge=0, le=1e8)] = setting(
        100.0, "metres above the floor of the cloudlet's cell"
    )
    frequency_hz: Quantity = setting(2e9, "of the carrier")
    bandwidth_hz: Quantity = setting(20e6, "of each cloudlet, shared by its devices")
    power_dbm: Annotated[Number, Field(ge=-100, le=100)] = setting(
        20.0, "with which a device sends"
    )
    noise_dbm_hz: Annotated[Number, Field(ge=-300, le=0)] = setting(
        -174.0, "the noise's power density"
    )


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
