"""Which cloudlets are radio neighbours, and the size of what they send."""

from typing import Any

from flocklet.runtime.compiled import inline_kernel
from flocklet.world.records import DEVICE, distance2

REPORT_BYTES = 28
"""A report's header: the sender's number, cell, capacity, radius and step, at four bytes each."""
DEVICE_BYTES = DEVICE.itemsize
INTENT_BYTES = 24
"""An intent or an order: a cloudlet's number, a cell, and what the move is worth."""


@inline_kernel
def linked(one: Any, other: Any) -> Any:
    """Tell whether two different cloudlets are in the air with overlapping radio ranges."""
    in_range = distance2(one, other) <= (one.radio_range + other.radio_range) ** 2
    return in_range & one.active & other.active & (one.id != other.id)
