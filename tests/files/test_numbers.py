import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocklet.files.table import Column, read_table
from flocklet.runtime.errors import InputError


@pytest.fixture
def read(save):
    def column(cells, beside="1", delimiter="\t", kind="number"):
        rows = "".join(f"{cell}{delimiter}{beside}\n" for cell in cells)
        path = save(f"x{delimiter}y\n{rows}")
        return read_table(path, [Column("x", kind), Column("y")])["x"].tolist()

    return column


DIGITS = st.integers(0, 10**25)
NUMBERS = st.builds("{}.{:04}{}".format, DIGITS, DIGITS, st.sampled_from(["", "e-320", "e22"]))


@given(st.lists(NUMBERS, min_size=1), st.sampled_from(".,"))
def test_numbers_round_as_float_does(read, cells, mark):
    assert read([cell.replace(".", mark) for cell in cells]) == list(map(float, cells))


@pytest.mark.parametrize(
    ("cells", "beside", "numbers"),
    [
        (["1,234.5", "1,234"], "1", [1234.5, 1234]),
        (["1.234,5", "1.234"], "1", [1234.5, 1234]),
        (["1,234", "0,125"], "1", [1.234, 0.125]),
        (["1,234"], "2,5", [1.234]),
        (["1,234"], "2.5", [1234]),
        (["1.234"], "2,5", [1234]),
        (["1.234", "5"], "1", [1.234, 5]),
        (["1,234,567", "12,34,567"], "1", [1234567, 1234567]),
        (["1 234,5", "1\u202f234"], "1", [1234.5, 1234]),
        (["1'234.5", "−2", "+3", ".5", "5.", "1E+3"], "1", [1234.5, -2, 3, 0.5, 5, 1000]),
    ],
)
def test_separators_follow_what_the_table_proves(read, cells, beside, numbers):
    assert read(cells, beside) == numbers


@pytest.mark.parametrize(("cell", "delimiter"), [("1,234", "\t"), ('"1,234"', ","), ("1.234", ";")])
def test_an_ambiguous_number_is_never_guessed(read, cell, delimiter):
    with pytest.raises(InputError, match=r"line 3: '1.234' in column 'x' .* Write 1\.2340 or 1234"):
        read(["987", cell], delimiter=delimiter)


def test_a_decimal_comma_in_an_unread_column_casts_doubt(save):
    with pytest.raises(InputError, match="thousands separator"):
        read_table(save("x\tother\n1.234\t2,5\n"), [Column("x")])


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1e999", "n/a", "1_000", "0x10", "1,5", "12 5", "5 m", "1.2.3", "-"]
)
def test_what_is_not_a_number_is_named(read, cell):
    with pytest.raises(InputError, match=f"line 3: '{cell}' in column 'x'"):
        read(["2.5", cell])


def test_integers_are_whole_and_exact(read):
    assert read(["3.0", "1e3"], kind="integer") == [3, 1000]
    for cell, cause in [("2.5", "not a whole number"), ("9007199254740993", "too large")]:
        with pytest.raises(InputError, match=cause):
            read([cell], kind="integer")
