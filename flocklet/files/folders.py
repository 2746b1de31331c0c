"""The data files in a folder, in a zip archive or under a pattern such as ``cabs/*.txt``."""

import glob
import hashlib
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from flocklet.files import limits, text
from flocklet.runtime.errors import InputError

_HIDDEN = re.compile(r"(?i)\..*|~\$.*|__MACOSX|thumbs\.db|desktop\.ini")
_NOT_DATA = re.compile(
    r"(?i)read_?me.*|(?:licen[cs]e|copying|citation|changelog|_cabs|labels)(?:\.txt|\.cff)?"
    r"|.*\.(?:readme|md|rst|pdf|docx?|rtf|html?|png|jpe?g|svg|py|ipynb|sh|toml|ya?ml|params)"
)
"""Papers, pictures and scripts; Cabspotting's index; GeoLife's modes of transport."""
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_BESIDE_A_SHAPEFILE = re.compile(r"(?i)(.*)\.(?:shx|dbf|prj|cpg|qix|qmd|qml|qpj|sb[nx]|shp\.xml)")


def is_pattern(path: Path) -> bool:
    """Whether the path has wildcards, and is not itself the name of a file."""
    return not os.path.lexists(path) and bool(re.search(r"[*?]|\[.+\]", str(path)))


def top_folder(path: Path) -> Path:
    """Return the folder itself, or the one above a pattern's first wildcard."""
    return next(folder for folder in (path, *path.parents) if not is_pattern(folder))


def holds_files(path: Path) -> bool:
    """Whether the path is a folder, a pattern, or a zip archive other than a workbook."""
    return os.path.isdir(path) or is_pattern(path) or _is_archive(path)  # noqa: PTH112


def is_data(name: str) -> bool:
    """Tell data from the documents that come with it, by the file's name."""
    return not _NOT_DATA.fullmatch(PurePath(name).name)


def shapefile_parts(path: Path) -> list[Path]:
    """Return a ``.shp`` and those files beside it that are read with it."""
    ends = (end for suffix in _SHAPEFILE_PARTS[1:] for end in (suffix, suffix.upper()))
    beside = {end.lower(): file for end in ends if (file := path.with_suffix(end)).is_file()}
    return [path, *beside.values()]


def belongs_to_shapefile(file: Path) -> bool:
    """Whether a file only accompanies a ``.shp`` beside it."""
    found = _BESIDE_A_SHAPEFILE.fullmatch(file.name)
    return bool(found and any(file.with_name(found[1] + end).exists() for end in (".shp", ".SHP")))


def sha256(source: Path | str) -> str:
    """Return the SHA-256 of a file, or one of the names and contents of several data files."""
    path = Path(source)
    if not (path.is_dir() or is_pattern(path)):
        if path.suffix.lower() != ".shp":
            return text.sha256(path)
        parts = " ".join(map(text.sha256, shapefile_parts(path)))
        return hashlib.sha256(parts.encode()).hexdigest()
    lines = (
        f"{text.sha256(file)}  {name}\n" for name, file in _list(path).items() if is_data(name)
    )
    return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()


@contextmanager
def open_files(path: Path) -> Iterator[dict[str, Path]]:
    """Yield the files by their relative names, in order, with zip archives unpacked for a while.

    A shapefile is listed by its ``.shp`` alone.
    An `InputError` about an unpacked file gets its place in the archive.
    """
    alone = os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises for a name that is too long.)
    listed = {"": path} if alone else _list(path)
    archives = [name for name in listed if alone or name.lower().endswith(".zip")]
    with TemporaryDirectory(prefix="flocklet-") as scratch:
        places, room = {}, limits.TABLE_BYTES
        for number, name in enumerate(archives):
            archive, folder = listed.pop(name), Path(scratch, f"{number}.unpacked")
            places[str(folder)] = str(archive)
            room -= _unpack(archive, folder, room)
            for inner, file in _list(folder).items():
                listed[PurePath(name, inner).as_posix()] = file
        try:
            yield {name: f for name, f in sorted(listed.items()) if not belongs_to_shapefile(f)}
        except InputError as error:
            message = str(error)
            for unpacked, packed in places.items():
                message = message.replace(unpacked, packed)
            raise InputError(message) from None


def _is_archive(path: Path) -> bool:
    if text.container(path) != "zip":
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & {
                *archive.namelist()
            }
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return path.suffix.lower() == ".zip"


def _list(path: Path) -> dict[str, Path]:
    """Find the visible files, and name them from the `top_folder`."""
    root = top_folder(path)
    matches = [path]
    if root != path:
        names = glob.iglob(str(path.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
        matches = [root / name for name in names]
    found = list(islice((file for match in matches for file in _walk(match)), limits.FILES + 1))
    if len(set(found)) > limits.FILES:
        raise _too_many(path)
    return {file.relative_to(root).as_posix(): file for file in sorted(found)}


def _walk(path: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be opened ({error.strerror}). Check the path.")

    if not path.is_dir():
        yield path
        return
    for folder, folders, files in os.walk(path, onerror=refuse, followlinks=True):
        here = Path(folder).resolve()
        folders[:] = [
            name
            for name in folders
            if not _HIDDEN.fullmatch(name) and not here.is_relative_to((here / name).resolve())
        ]
        yield from (Path(folder, name) for name in files if not _HIDDEN.fullmatch(name))


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path}: it has more than the limit of {limits.FILES:,} files. "
        "Pick some with a pattern in quotes, such as 'FOLDER/1*.txt'."
    )


def _unpack(path: Path, folder: Path, room: int) -> int:
    """Unpack at most `room` bytes into a new folder, and return how many."""
    try:
        with zipfile.ZipFile(path) as archive:
            # zipfile stops at the size that the archive states, and writes only inside the folder.
            size = sum(part.file_size for part in archive.infolist())
            ratio = max(limits.EXPANSION_FREE_BYTES, limits.EXPANSION * path.stat().st_size)
            if len(archive.infolist()) > limits.FILES:
                raise _too_many(path)
            if size > min(room, ratio):
                raise InputError(
                    f"{path}: it unpacks to over {limits.size_in_words(limits.TABLE_BYTES)} or "
                    f"{limits.EXPANSION} times its size, which is past the limit. If it is the "
                    "right file, unpack it yourself and give the folder."
                )
            folder.mkdir()
            _extract(archive, folder, path)
            return size
    except InputError:
        raise
    except Exception as error:  # Each kind of compression has errors of its own.
        cause = "it needs a password" if "password" in str(error) else f"{error!s:.80}"
        raise InputError(
            f"{path}: the zip archive cannot be unpacked ({cause}). "
            "Download it again, or unpack it yourself and give the folder."
        ) from None


def _extract(archive: zipfile.ZipFile, folder: Path, path: Path) -> None:
    """Refuse two different entries that land on one file, as the second would replace the first."""
    contents: dict[int | Path, tuple[int, int]] = {}
    for entry in archive.infolist():
        file, content = Path(archive.extract(entry, folder)), (entry.CRC, entry.file_size)
        is_read = is_data(file.name) and not any(
            map(_HIDDEN.fullmatch, file.relative_to(folder).parts)
        )
        # On some disks, names that differ only in case are one file too.
        if contents.setdefault(file.stat().st_ino or file, content) != content and is_read:
            raise InputError(
                f"{path}: the zip archive has two different entries named {entry.filename!r:.80}. "
                "Pack it again, with a name or a folder of its own for each."
            )
