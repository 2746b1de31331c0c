import gzip
import hashlib
import lzma
import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocklet.files import limits
from flocklet.files.text import container, head, read_text, sha256, utf8_blocks
from flocklet.runtime.errors import InputError
from tests.files.samples import ENCODINGS, TRACE, trace_parquet


@pytest.mark.parametrize("way", ENCODINGS)
def test_every_encoding_gives_the_same_text(save, way):
    path = save(ENCODINGS[way](TRACE))
    assert read_text(path) == head(path) == TRACE


@pytest.mark.parametrize(
    ("text", "code_page"),
    [
        ("编号,经度,纬度\n人民广场,121.47,31.23\n", "gbk"),
        ("станция,широта\nКрасная площадь,55.75\n", "cp1251"),  # noqa: RUF001
        ("名前,緯度\nとうきょう駅,35.68\nしんじゅく駅,35.69\n", "cp932"),
        ("id\nGrüße\nHyvää\nété\nçà\n", "cp1252"),
    ],
)
def test_legacy_code_pages_are_recognised(save, text, code_page):
    assert read_text(save(text.encode(code_page))) == text


def test_an_id_is_the_same_in_lines_from_two_programs(save):
    assert read_text(save("Zoë\n".encode() + "Zoë\n".encode("cp1252"))) == "Zoë\nZoë\n"


@given(
    lines=st.lists(st.text("aé€😀 1", min_size=1, max_size=9), max_size=9),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "utf-32"]),
    size=st.integers(1, 20),
)
def test_blocks_are_whole_lines_wherever_the_reads_fall(save, lines, end, encoding, size):
    lines = ["x" * 4090, *lines]
    blocks = list(utf8_blocks(save(end.join(lines).encode(encoding)), size))
    assert all(block.endswith(b"\n") for block in blocks)
    assert "".join(block.decode() for block in blocks) == "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(TRACE.encode())[:-9], "cut short"),
        (gzip.compress(TRACE.encode())[:-8] + bytes(8), "damaged"),
        (TRACE.encode("utf-16")[:-1], "UTF-16"),
        (TRACE.encode() + b"\0", "binary or damaged file"),
        (b"SQLite format 3\0" + bytes(100), "SQLite database"),
        (lzma.compress(b"1"), "xz"),
    ],
    ids=range(6),
)
def test_damage_is_named(save, content, cause):
    with pytest.raises(InputError, match=f"input: .*{cause}"):
        read_text(save(content))


def test_what_is_not_a_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [("absent", "no such file"), (".", "a folder"), ("pipe", "a pipe")]:
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_unpacked_bytes(save, pack):
    path = save(pack(b"1\n" * 500))
    assert len(read_text(path, limit=1000)) == 1000
    with pytest.raises(InputError, match="limit"):
        read_text(path, limit=999)


def test_a_gzip_bomb_is_refused_early(save):
    path = save(gzip.compress(b"0\n" * 2_000_000) * 2000)
    seen = 0
    with pytest.raises(InputError, match="times its size"):
        for block in utf8_blocks(path):
            seen += len(block)
    assert seen <= limits.EXPANSION_FREE_BYTES


def test_an_endless_line_is_refused(save, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 10_000)
    with pytest.raises(InputError, match="a line is longer"):
        list(utf8_blocks(save("1" * 10_001), 100))


def test_a_binary_table_has_no_head(save):
    path = save(gzip.compress(trace_parquet()))
    assert (container(path), head(path)) == ("parquet", "")


def test_the_digest_is_of_the_stored_bytes(save):
    packed = gzip.compress(b"1\n")
    assert sha256(save(packed)) == hashlib.sha256(packed).hexdigest()


def test_the_light_modules_load_no_heavy_library():
    code = (
        "import sys; from flocklet.files import atomic, csv_output, limits, text, toml, xml;"
        "print(*{'pandas', 'pyarrow', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
