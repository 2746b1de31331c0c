"""Which encoding a text file has, and its conversion to UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import AfterValidator, StrictStr

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WESTERN = "cp1252"
_OTHER_PAGES = ["gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1253", "cp1255", "cp1256"]
_SAMPLE_BYTES = 65_536
_LONE_BYTE = rb"(?<![\x80-\xff])[\x80-\xff](?![\x80-\xff])"
_STRAY = re.compile("[\udc80-\udcff]")


def _check_name(name: str) -> str:
    try:
        if b"\n,.09az<\xe9".decode(name, "backslashreplace").startswith("\n,.09az<"):
            return name
    except (LookupError, ValueError):
        pass
    raise ValueError("should be a code page such as cp1250, cp949 or gbk. UTF-16 needs no key")


CodePage = Annotated[StrictStr, AfterValidator(_check_name)]


@dataclass
class Decoding:
    """The code page that was `given`, or else those that were `guessed`."""

    given: str | None = None
    guessed: set[str] = field(default_factory=set)

    def notes(self, key: str) -> tuple[str, ...]:
        """Name any guess, and the `key` that overrules it."""
        if not self.guessed:
            return ()
        pages = ", ".join(sorted(self.guessed))
        return (
            f"The text is not UTF-8, and its code page is guessed: {pages}. "
            f"If names look wrong, set it, as in --set {key}=cp1250.",
        )


_DECODING: ContextVar[Decoding | None] = ContextVar("decoding", default=None)


@contextmanager
def decoding(code_page: str | None) -> Iterator[Decoding]:
    """Use `code_page` for all text inside the block that is not UTF-8, or record the guesses."""
    token = _DECODING.set(state := Decoding(code_page))
    try:
        yield state
    finally:
        _DECODING.reset(token)


def wide_encoding(start: bytes) -> str | None:
    """Name the UTF-16 or UTF-32 form of a file that starts so, if it has one.

    Without a byte-order mark, the zero bytes of digits and separators give it away.
    """
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    start = start[: min(len(start), 4096) // 4 * 4]
    if b"\0" not in start:
        return None
    zeros = [start[place::4].count(0) * 4 / len(start) for place in range(4)]
    for encoding, (low, second, third, high) in (("le", zeros), ("be", zeros[::-1])):
        if high == 1 and third > 0.9 and low < 0.1:
            return f"utf-32-{encoding}"
        if min(second, high) > 0.4 and max(low, third) < 0.1:
            return f"utf-16-{encoding}"
    return None


class Recoder:
    """Turns the blocks of one file into UTF-8, keeping to one code page once it needs one."""

    def __init__(self, code_page: str | None = None) -> None:
        self._decoding = _DECODING.get() or Decoding()
        self.code_page = self._decoding.given or code_page

    def __call__(self, block: bytes) -> bytes:
        """Convert a block that ends between two characters."""
        if block.isascii():
            return block
        # Files that were joined end to end have marks in the middle too.
        block = block.replace(codecs.BOM_UTF8, b"")
        if _is_utf8(block):
            return block
        if self.code_page is None:
            self.code_page = _code_page(block)
            self._decoding.guessed.add(self.code_page)
        page = self.code_page
        return _decode_mixed(block) if page == _WESTERN else _recode(block, page)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _recode(data: bytes, code_page: str) -> bytes:
    # Escapes keep two ids distinct where a replacement character would merge them.
    return data.decode(code_page, "backslashreplace").encode(errors="backslashreplace")


def _decode_mixed(block: bytes) -> bytes:
    """Decode UTF-8, reading any invalid byte as Windows-1252: a file may mix the two."""
    text = block.decode(errors="surrogateescape")
    return _STRAY.sub(lambda stray: _western(ord(stray[0]) - 0xDC00), text).encode()


def _western(byte: int) -> str:
    return bytes([byte]).decode(_WESTERN, "ignore") or chr(byte)


def _code_page(block: bytes) -> str:
    """Tell Western text, whose accents stand alone among ASCII letters, from other scripts."""
    sample = b"\n".join(line for line in block.split(b"\n") if not _is_utf8(line))[:_SAMPLE_BYTES]
    text = sample.decode(errors="surrogateescape")
    if 2 * len(_STRAY.findall(text)) <= len(re.findall(r"[^\0-\x7f]", text)):
        return _WESTERN  # It is UTF-8 but for a few bytes.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    accents = re.findall(rb"(?<=[a-z])[\x80-\xff]{2,3}(?![\x80-\xff])|" + _LONE_BYTE, sample)
    if len(accents) >= 0.7 * len(runs) and not _looks_japanese(sample):
        return _WESTERN
    if _looks_korean(sample):
        return "cp949"
    from charset_normalizer import from_bytes

    whole_lines = sample.rpartition(b"\n")[0] if len(sample) == _SAMPLE_BYTES else sample
    best = from_bytes(whole_lines, cp_isolation=[*_OTHER_PAGES, _WESTERN]).best()
    if best and best.encoding == "cp949" and len(set(str(best))) < 100:
        # A few characters fit Korean and Chinese alike, and the field's data is mostly Chinese.
        return "cp949" if "\ufffd" in whole_lines.decode("gb2312", "replace") else "gb18030"
    return best.encoding if best else _WESTERN


def _looks_korean(sample: bytes) -> bool:
    """Hangul shares its bytes with half of the common Chinese characters, so six are a sign."""
    letters = set(re.findall(r"[^\0-\x7f]", sample.decode("euc_kr", "replace")))
    return len(letters) >= 6 and all("가" <= letter <= "힣" for letter in letters)


def _looks_japanese(sample: bytes) -> bool:
    """Shift JIS pairs a high byte with an ASCII one, so its high bytes stand alone too."""
    return re.search(rb"(?:[\x81-\x9f][\x40-\xfc]){3}", sample) is not None
