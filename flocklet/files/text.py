"""Reading text files of any encoding as UTF-8, with LF line ends."""

import codecs
import hashlib
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from flocklet.files import limits
from flocklet.files.binary import open_binary, open_stored
from flocklet.files.encoding import Recoder, wide_encoding
from flocklet.files.signatures import SIGNATURE_BYTES, kind_of, why_not_text
from flocklet.runtime.errors import InputError

__all__ = ["container", "head", "open_binary", "read_text", "sha256", "utf8_blocks"]

_SNIFF_BYTES = 4096
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?[\s\[]*\{\s*"')
"""It may be a single line of any length, so it is cut at commas."""


def container(path: Path | str) -> str | None:
    """Name a binary format by its first bytes: ``"parquet"``, ``"zip"`` (as xlsx is) and so on.

    Text gives None. For a gzip file, the answer is about its content.
    """
    with open_binary(path) as stream:
        return kind_of(stream.read(SIGNATURE_BYTES))


def utf8_blocks(
    path: Path | str,
    size: int = 1 << 22,
    *,
    limit: int = limits.FILE_BYTES,
    code_page: str | None = None,
    boundary: bytes = b"\n",
) -> Generator[bytes, None, None]:
    r"""Stream a text file, gzipped or not, as UTF-8 blocks of whole lines of about `size` bytes.

    Every line, the last too, ends in ``\n``; no ``\r`` or byte-order mark is left, and no block
    is empty. `code_page` is for bytes that are not UTF-8, where the file declares one. Blocks are
    cut after `boundary`, so that a format without lines can stream too.
    """
    recode = Recoder(code_page)
    pending: list[bytes | memoryview] = []
    waiting = 0
    for chunk in _plain_line_ends(_narrow_chunks(path, size, limit)):
        if b"\0" in chunk:
            raise InputError(
                f"{path}: this is a binary or damaged file, not text (it has NUL characters). "
                "Check the path, or save it again as UTF-8 text."
            )
        cut = chunk.rfind(boundary) + 1
        if waiting + (chunk.find(boundary) if cut else len(chunk)) > limits.LINE_BYTES:
            raise InputError(
                f"{path}: a line is longer than the limit of "
                f"{limits.size_in_words(limits.LINE_BYTES)}. Check that it is the right file."
            )
        if cut:
            yield recode(b"".join([*pending, memoryview(chunk)[:cut]]))
            pending, waiting = [], 0
        pending.append(chunk[cut:])
        waiting += len(chunk) - cut
    if rest := recode(b"".join(pending).rstrip(b"\x1a")):  # DOS tools end a file with Ctrl-Z.
        yield rest if rest.endswith(b"\n") else rest + b"\n"


def _narrow_chunks(path: Path | str, size: int, limit: int) -> Iterator[bytes]:
    """Yield the file's bytes, converting UTF-16 and UTF-32 to UTF-8."""
    with open_binary(path, limit) as stream:
        chunk = stream.read(max(size, _SNIFF_BYTES))
        if kind := kind_of(chunk):
            raise InputError(f"{path}: {why_not_text(kind)}")
        encoding = wide_encoding(chunk)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        try:
            while chunk:
                yield decoder.decode(chunk).encode() if decoder else chunk
                chunk = stream.read(size)
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            raise InputError(
                f"{path}: it starts as {str(encoding).upper()} text but is cut short or damaged. "
                "Save it again as UTF-8."
            ) from None


def _plain_line_ends(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in filter(None, chunks):
        rest = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest


def head(path: Path | str, size: int = 65_536) -> str:
    """Return the whole lines in about the first `size` bytes, for recognising a format.

    An empty or binary file (see `container`) gives ``""``.
    """
    with open_binary(path) as stream:
        opening = stream.read(SIGNATURE_BYTES)
    if kind_of(opening):
        return ""
    start = b""
    boundary = b"," if _JSON.match(opening) else b"\n"
    with closing(utf8_blocks(path, size, boundary=boundary)) as blocks:
        while len(start) < size // 2 and (block := next(blocks, b"")):
            start += block
    return start.decode()


def read_text(path: Path | str, limit: int = limits.TABLE_BYTES, boundary: bytes = b"\n") -> str:
    """Return the whole text, decoded as by `utf8_blocks`."""
    return b"".join(utf8_blocks(path, limit=limit, boundary=boundary)).decode()


def sha256(path: Path | str) -> str:
    """Return the hexadecimal SHA-256 of the file as it is stored, as ``sha256sum`` gives it."""
    with open_stored(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
