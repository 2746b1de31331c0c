"""The compiled loop that cuts text into numbers and words."""

import numpy as np
from numpy.typing import NDArray

from flocklet.runtime.arrays import Floats, Ints
from flocklet.runtime.compiled import inline_kernel, kernel

Bytes = NDArray[np.uint8]

NUMBER, UNUSUAL = 0, -1
"""In the place of a word's code: a plain number, and any other token that has a digit early on."""
EXACT_DIGITS = 15
POWERS_OF_TEN = np.array([float(10**power) for power in range(EXACT_DIGITS + 1)])
NEWLINE, COMMENT, PLUS, MINUS, POINT, ZERO, NINE = b"\n#+-.09"


@inline_kernel
def _value(sign: int, mantissa: int, digits: int, whole: int) -> float:
    """Place the point after `whole` of the digits, or nowhere if that is negative.

    One division of two exact doubles is correctly rounded (Clinger, "How to read floating point
    numbers accurately").
    """
    magnitude: float = mantissa / POWERS_OF_TEN[0 if whole < 0 else digits - whole]
    return -magnitude if sign == MINUS else magnitude


@kernel
def scan(
    text: Bytes, blank: Bytes, numbers: Floats, codes: Ints, starts: Ints, line_ends: Ints
) -> tuple[int, int]:
    """Fill in each token's number, code and first byte, and the tokens up to each line's end.

    `text` ends in a newline, and `blank` marks the bytes between tokens. A short word's code is
    its bytes under a leading 1. Returns the counts of tokens and lines. This is one function
    because handing `text` to another costs as much again, in reference counts.
    """
    at, tokens, lines = 0, 0, 0
    while at < len(text):
        start, first = at, text[at]
        if blank[first]:
            line_ends[lines] = tokens
            lines += first == NEWLINE
            at += 1
            continue
        if first == COMMENT:
            while text[at] != NEWLINE:
                at += 1
            continue
        at += (first == MINUS) | (first == PLUS)
        mantissa, digits, whole, byte = 0, 0, -1, text[at]
        while ZERO <= byte <= NINE or (byte == POINT and whole < 0):
            if byte == POINT:
                whole = digits
            else:
                mantissa, digits = 10 * mantissa + byte - ZERO, digits + 1
            at += 1
            byte = text[at]
        if blank[byte] and 0 < digits <= EXACT_DIGITS:
            numbers[tokens], codes[tokens] = _value(first, mantissa, digits, whole), NUMBER
        else:
            at, code = start, 1
            while not blank[text[at]]:
                code = 256 * code + text[at] if code < 2**56 else 2**62
                at += 1
            numbers[tokens], codes[tokens] = np.nan, UNUSUAL if digits else code
        starts[tokens] = start
        tokens += 1
    return tokens, lines


@kernel
def gather(text: Bytes, blank: Bytes, starts: Ints, packed: Bytes, offsets: Ints) -> None:
    """Copy the tokens that begin at `starts` into `packed`, noting where each ends."""
    size = 0
    for token in range(len(starts)):
        at = starts[token]
        while not blank[text[at]]:
            packed[size] = text[at]
            size += 1
            at += 1
        offsets[token + 1] = size
