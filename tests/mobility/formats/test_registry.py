import gzip
import random
import re

import numpy as np
import pytest

from flocklet.mobility.formats.registry import FORMATS
from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from tests.mobility.traces import SAMPLES, positions, saved

STRAYS = ["", "nan", "-inf", "1e999", "1e-320", "-1", "9" * 30, "é", '"', "#", "<", "\n", ",", "\0"]


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_is_recognised_and_read_alike_however_it_was_saved(tmp_path, name):
    text = SAMPLES[name]
    clean = positions(saved(tmp_path, text), 1, format=name)
    for content in (
        gzip.compress(text.encode()),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("\n", " \n\n").strip().encode("utf-8-sig"),
    ):
        path = saved(tmp_path, content, "misleading.csv")
        assert read_trace(path).format == name
        assert positions(path, 1) == clean


def damage(text, draw):
    """Cut the text short, or drop, double or replace a few of its words."""
    pieces = re.findall(r"[\w.]+|\W", text)
    if draw.random() < 0.15:
        return text[: draw.randrange(len(text))]
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(pieces))
        pieces[at] = draw.choice([*STRAYS, draw.choice(pieces), 2 * pieces[at]])
    return "".join(pieces)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_input_gives_a_sound_trace_or_a_message_that_names_the_file(tmp_path, name):
    draw = random.Random(name)
    for _ in range(100):
        path = saved(tmp_path, damage(SAMPLES[name], draw))
        try:
            trace = read_trace(path, format=draw.choice(["auto", name, draw.choice([*FORMATS])]))
        except InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
        else:
            assert trace.devices > 0 and trace.start <= trace.end
            assert np.isfinite([trace.start, trace.end, *trace.min, *trace.max]).all()


def test_an_unknown_format_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'ns2'"):
        read_trace(saved(tmp_path, ""), format="ns-2")
