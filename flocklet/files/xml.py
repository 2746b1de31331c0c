"""XML as a stream of elements. Entities are never expanded and nothing is fetched."""

import re
from collections.abc import Collection, Generator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from flocklet.files import limits
from flocklet.files.text import open_binary, utf8_blocks
from flocklet.runtime.errors import InputError


@dataclass(slots=True, eq=False)
class Element:
    """An element, with any namespace prefix taken off its tag.

    `text` is its own text, stripped. An ancestor of the elements that were asked for has its tag,
    attributes and line, but no text or children, as those are not kept.
    """

    tag: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None" = field(default=None, repr=False)
    text: str = ""
    children: "list[Element]" = field(default_factory=list)

    def child(self, tag: str) -> "Element | None":
        """Return the first child that has this tag."""
        return next((child for child in self.children if child.tag == tag), None)


def read_elements(
    path: Path | str, tags: Collection[str], limit: int = limits.FILE_BYTES
) -> Generator[Element, None, None]:
    """Yield each element whose tag is in `tags`, with all inside it, as soon as it closes.

    Memory does not grow with the file, so ask for small elements (``vehicle``, ``trkpt``) and
    reach what surrounds them through `Element.parent`.
    """
    parser = _Parser(path, tags)
    for block in _blocks(path, limit):
        parser.feed(block)
        yield from parser.closed
        parser.closed.clear()
    parser.feed(b"", final=True)
    yield from parser.closed


def read_tree(path: Path | str) -> Element:
    """Return the root element with the whole document under it."""
    *_, root = read_elements(path, {root_tag(path)}, limits.DOCUMENT_BYTES)
    return root


def root_tag(path: Path | str) -> str:
    """Return the tag of the outermost element, reading no more than the start of the file."""
    parser = _Parser(path, ())
    with closing(_blocks(path, limits.FILE_BYTES)) as blocks:
        while not parser.root:
            block = next(blocks, b"")
            parser.feed(block, final=not block)
    return parser.root


def _blocks(path: Path | str, limit: int) -> Generator[bytes, None, None]:
    with open_binary(path) as stream:
        declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", stream.read(1024))
    code_page = declared[1].decode().lower() if declared else None
    # An editor that changes the encoding leaves the declaration, so trust the bytes instead.
    if code_page and re.match(r"utf|ucs|(us-)?ascii|unicode$", code_page):
        code_page = None
    try:
        b"<\xe9".decode(code_page or "ascii", "backslashreplace")
    except (LookupError, ValueError):
        raise InputError(
            f"{path}, line 1: the encoding '{code_page}' is unknown. Save the file as UTF-8."
        ) from None
    return utf8_blocks(path, 1 << 18, limit=limit, code_page=code_page, boundary=b">")


class _Parser:
    """Builds the wanted elements from expat's events."""

    def __init__(self, path: Path | str, tags: Collection[str]) -> None:
        self.root = ""
        self.closed: list[Element] = []
        self._path, self._tags = path, frozenset(tags)
        self._open: list[Element] = []
        self._texts: list[list[str]] = []  # One for each open element that is being kept.
        self._skipped_lines: int | None = None
        self._expat = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.specified_attributes = True  # A DTD's defaults could multiply like entities.
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity

    def feed(self, block: bytes, final: bool = False) -> None:
        if self._skipped_lines is None:  # Expat refuses empty lines above the declaration.
            content = block.lstrip()
            self._skipped_lines = block.count(b"\n", 0, len(block) - len(content))
            block = content
        try:
            self._expat.Parse(block, final)
        except expat.ExpatError as error:
            if final and self._open:
                self._refuse(f"the file ends inside <{self._open[-1].tag}>. Copy it again whole.")
            cause = expat.ErrorString(error.code)
            self._refuse(f"this is not valid XML: {cause}. Correct it, or export it again.")

    def _line(self) -> int:
        return self._expat.CurrentLineNumber + (self._skipped_lines or 0)

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self._path}, line {self._line()}: {problem}") from None

    def _entity(self, name: str, *_: object) -> None:
        self._refuse(f"the XML entity {name!r:.80} is not supported. Replace it with its text.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) >= limits.XML_DEPTH:
            self._refuse(
                f"elements are nested more than {limits.XML_DEPTH} deep, which is past the limit. "
                "Check that it is the right file."
            )
        parent = self._open[-1] if self._open else None
        element = Element(name.rpartition(":")[2] or name, attributes, self._line(), parent)
        if parent is None:
            self.root = element.tag
        elif self._texts:
            parent.children.append(element)
        if self._texts or element.tag in self._tags:
            self._texts.append([])
        self._open.append(element)

    def _text(self, text: str) -> None:
        if self._texts:
            self._texts[-1].append(text)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        if self._texts:
            element.text = "".join(self._texts.pop()).strip()
            if element.tag in self._tags:
                self.closed.append(element)
