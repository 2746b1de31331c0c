"""The times at which a trace is sampled."""

from decimal import Decimal

import numpy as np

from flocklet.runtime.arrays import Floats, Ints


def ticks(start: float, step: float, counts: Ints) -> Floats:
    """Return `start` + `counts` × `step`, rounded so that 3 × 0.1 is exactly 0.3."""
    times: Floats = start + counts * step
    places = max(-int(Decimal(repr(float(value))).as_tuple().exponent) for value in (start, step))
    # Beyond this size, scaling by the power of ten would itself round.
    if 0 < places < 16 and np.abs(times).max(initial=abs(start)) * 10**places < 2**50:
        return np.round(times, places)
    return times


def time_tolerance(times: Floats) -> Floats:
    """Return the seconds within which times count as equal: 1 ns, or their rounding error."""
    return np.maximum(1e-9, np.abs(times) * 2.0**-51)


def seconds_text(time: float) -> str:
    """Write a time for a message."""
    return f"{round(time, 6):.15g}"
