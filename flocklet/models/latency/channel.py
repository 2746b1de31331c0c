"""The air-to-ground channel from a device to its cloudlet.

The mean path loss is that of Al-Hourani, Kandeepan and Lardner, "Optimal LAP Altitude for Maximum
Coverage" (2014), averaged in decibels.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from flocklet.models.latency.settings import ChannelSettings
from flocklet.runtime.arrays import Floats
from flocklet.runtime.compiled import inline_kernel

_ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
    "free-space": (1.0, 1.0, 0.0, 0.0),
}
"""a and b of the chance of a line of sight, and the excess loss in dB with and without one."""
_LIGHT_SPEED = 299_792_458.0
_PIECES = 2048

# numpy's own versions differ in the last bit on a processor with AVX-512.
_exp, _power, _arctan2 = (np.vectorize(each, [float]) for each in (math.exp, math.pow, math.atan2))


class Channel(NamedTuple):
    """What `rate` needs."""

    bandwidth_hz: float
    signal_to_noise: float
    """Over the whole band, in free space, at 1 m."""
    excess_gain: Floats
    """(pieces + 1, 4) cubics in the steepness h ÷ (r + h), for the gain beyond free space."""


def excess_loss_db(environment: str, degrees: Floats) -> Floats:
    """Return the mean loss beyond that of free space, at these elevations."""
    a, b, clear, blocked = _ENVIRONMENTS[environment]
    line_of_sight = 1 / (1 + a * _exp(-b * (degrees - a)))
    return np.asarray(blocked + line_of_sight * (clear - blocked))


def watts(dbm: float) -> float:
    """Convert a power."""
    return math.pow(10, dbm / 10 - 3)


def new_channel(settings: ChannelSettings) -> Channel:
    """Work out all that does not depend on the device."""
    free_space = (_LIGHT_SPEED / (4 * math.pi * settings.frequency_hz)) ** 2
    noise = watts(settings.noise_dbm_hz) * settings.bandwidth_hz
    signal = watts(settings.power_dbm) * free_space
    return Channel(settings.bandwidth_hz, signal / noise, _cubics(settings.environment))


@cache
def _cubics(environment: str) -> Floats:
    """Tabulate the gain to nine digits, which spares each device an arctangent and two powers."""
    steepness = (np.arange(_PIECES + 1)[:, None] + np.arange(4) / 3) / _PIECES
    degrees = np.degrees(_arctan2(steepness, 1 - steepness))
    gain = _power(10, -excess_loss_db(environment, degrees) / 10)
    first, second, third = (np.diff(gain, order)[:, 0] for order in (1, 2, 3))
    linear, square = 3 * first - 1.5 * second + third, 4.5 * (second - third)
    return np.stack([gain[:, 0], linear, square, 4.5 * third], axis=1)


@inline_kernel
def gain_at(channel: Channel, across2: float, height: float) -> Any:
    """Return the gain relative to free space at 1 m, given the squared horizontal distance."""
    place = _PIECES * height / (math.sqrt(across2) + height)
    piece, table = np.uint64(place), channel.excess_gain
    t = place - piece
    excess = table[piece, 0] + t * (table[piece, 1] + t * (table[piece, 2] + t * table[piece, 3]))
    return excess / (across2 + height * height)


@inline_kernel
def rate(channel: Channel, gain: float, sharers: float) -> float:
    """Return the bits a second of one of so many devices that share a cloudlet's band."""
    nats = math.log(1 + channel.signal_to_noise * sharers * gain)
    return channel.bandwidth_hz / (sharers * math.log(2)) * nats
