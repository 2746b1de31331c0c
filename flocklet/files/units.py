"""Units in headers, such as ``x (cm)``, ``time [ms]``, ``x/m`` and ``time_s``."""

import re
from fractions import Fraction
from functools import lru_cache

from flocklet.runtime.arrays import Floats

METRES = {
    "m": Fraction(1),
    "mm": Fraction(1, 1000),
    "cm": Fraction(1, 100),
    "dm": Fraction(1, 10),
    "km": Fraction(1000),
    "ft": Fraction(3048, 10_000),
    "yd": Fraction(9144, 10_000),
    "mi": Fraction(1_609_344, 1000),
}
SECONDS = {
    "s": Fraction(1),
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86_400),
}
_SPELLINGS = {
    "m": "metre metres meter meters",
    "mm": "millimetres millimeters",
    "cm": "centimetres centimeters",
    "km": "kilometres kilometers",
    "ft": "foot feet",
    "yd": "yards",
    "mi": "mile miles",
    "s": "sec secs second seconds",
    "ns": "nanos nanoseconds",
    "us": "\xb5s \u03bcs usec micros microseconds",
    "ms": "msec millis milliseconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "days",
    "deg": "° degree degrees",
    "px": "pixel pixels",
    "utc": "gmt",
}
_SYMBOLS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()} | {
    unit: unit for unit in (*METRES, *SECONDS, *_SPELLINGS)
}
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
"""The brackets that Chinese and Japanese keyboards type."""


def unit_symbol(word: str) -> str | None:
    """Return the symbol of a known unit, however it is spelt and bracketed."""
    return _SYMBOLS.get(word.strip("()[] ").lower().removeprefix("in "))


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str | None]:
    """Split a header into its name and its unit: a symbol if known, else the bracket's text."""
    header = header.strip()[:200].translate(_FULL_WIDTH)
    if bracket := re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]]", header):
        return bracket[1], unit_symbol(bracket[2]) or bracket[2].strip().lower() or None
    suffix = re.fullmatch(r"(.+?)(?:[ _]in[ _]|[\s_/.-]+|(?<=[a-z])(?=[A-Z]))([^\s_/.-]+)", header)
    if suffix and (unit := unit_symbol(suffix[2])):
        return suffix[1], unit
    return header, None


def scaled(values: Floats, factor: Fraction) -> Floats:
    """Convert by dividing where possible: 35 cm is then 0.35 m, which 35 × 0.01 is not."""
    return values if factor == 1 else values * factor.numerator / factor.denominator
