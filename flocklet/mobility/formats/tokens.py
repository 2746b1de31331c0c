"""Whitespace-separated text, read block by block as arrays of numbers and words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.files.text import utf8_blocks
from flocklet.mobility.formats.recognition import NUMBER
from flocklet.mobility.formats.scanner import UNUSUAL, Bytes, gather, scan
from flocklet.mobility.settings import LATEST
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.errors import InputError

BLANKS = b" \t\r\n"
BLOCK_BYTES = 1 << 20
ANY_NUMBER = "%"
"""Stands for a number in a pattern."""


@dataclass(frozen=True)
class Tokens:
    """A block of whole lines. Its rows are the lines with more than blanks and a comment."""

    path: Path
    text: bytes
    blank: Bytes
    numbers: Floats
    """(tokens,) NaN for a word."""
    codes: Ints
    """(tokens,) which word."""
    starts: Ints
    """(tokens,) the first byte."""
    first: Ints
    """(rows,) the first token."""
    length: Ints
    """(rows,) how many tokens."""
    line: Ints
    """(rows,) the line's number in the file."""

    def match(self, pattern: str) -> tuple[Ints, Floats]:
        """Find the rows of a form such as ``% destroy %``. Return them and (places, rows) numbers.

        The words of a pattern have up to seven letters.
        """
        parts = pattern.split()
        rows = np.flatnonzero(self.length == len(parts))
        for place, part in enumerate(parts):
            if part != ANY_NUMBER:
                rows = rows[self.has_word(self.first[rows] + place, part)]
        places = np.array([place for place, part in enumerate(parts) if part == ANY_NUMBER])
        numbers = self.numbers[places[:, None] + self.first[rows]]
        valid = usable(numbers).all(axis=0)
        return (rows, numbers) if valid.all() else (rows[valid], numbers[:, valid])

    def has_word(self, tokens: Ints, word: str) -> Bools:
        """Tell which of these tokens are `word`."""
        found: Bools = self.codes[tokens] == int.from_bytes(b"\1" + word.encode())
        return found

    def strings(self, tokens: Ints) -> Any:
        """Return these tokens as written, in an Arrow array."""
        return _strings(np.frombuffer(self.text, np.uint8), self.blank, self.starts[tokens])

    def require(self, valid: Bools, advice: str) -> None:
        """Raise an `InputError` that quotes the first row that is not `valid`."""
        if valid.all():
            return
        row = int(valid.argmin())
        at = self.starts[self.first[row]]
        line = self.text[self.text.rfind(b"\n", 0, at) + 1 : self.text.index(b"\n", at)]
        quoted = line.strip()[:100].decode(errors="replace")
        raise InputError(f"{self.path}, line {self.line[row]}: cannot read {quoted!r}. {advice}")


def usable(numbers: Floats) -> Bools:
    """Tell which tokens are numbers that can be a time or a coordinate."""
    return np.abs(numbers) <= LATEST


def read_tokens(path: Path, blanks: bytes = BLANKS) -> Iterator[Tokens]:
    """Yield the blocks of a file that hold any rows. Every number is correctly rounded."""
    blank = np.zeros(256, np.uint8)
    blank[list(blanks)] = 1
    lines_before = 0
    for text in utf8_blocks(path, BLOCK_BYTES):
        numbers, codes, starts, line_ends = _scan_block(np.frombuffer(text, np.uint8), blank)
        lengths = np.diff(line_ends, prepend=0)
        if len(rows := np.flatnonzero(lengths)):
            first, line = (line_ends - lengths)[rows], lines_before + 1 + rows
            yield Tokens(path, text, blank, numbers, codes, starts, first, lengths[rows], line)
        lines_before += len(line_ends)


def _scan_block(text: Bytes, blank: Bytes) -> tuple[Floats, Ints, Ints, Ints]:
    most = len(text) // 2
    numbers, codes, starts = np.empty(most), np.empty(most, np.int64), np.empty(most, np.int64)
    line_ends = np.empty(len(text), np.int64)
    tokens, lines = scan(text, blank, numbers, codes, starts, line_ends)
    if len(unusual := np.flatnonzero(codes[:tokens] == UNUSUAL)):
        numbers[unusual] = _parse(_strings(text, blank, starts[unusual]))
    return numbers[:tokens], codes[:tokens], starts[:tokens], line_ends[:lines]


def _parse(strings: Any) -> Floats:
    """Read numbers with many digits or an exponent. What is no number gives NaN."""
    try:
        return np.frombuffer(strings.cast("float64").buffers()[1], count=len(strings))
    except ValueError:
        words = strings.to_pylist()
        return np.array([float(word) if re.fullmatch(NUMBER, word) else np.nan for word in words])


def _strings(text: Bytes, blank: Bytes, starts: Ints) -> Any:
    import pyarrow as pa

    packed, offsets = np.empty(len(text), np.uint8), np.zeros(len(starts) + 1, np.int64)
    gather(text, blank, starts, packed, offsets)
    return pa.LargeStringArray.from_buffers(len(starts), *map(pa.py_buffer, (offsets, packed)))
