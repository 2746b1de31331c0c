import pytest

from flocklet.files import limits
from flocklet.files.xml import read_elements, read_tree, root_tag
from flocklet.runtime.errors import InputError
from tests.files.samples import ENCODINGS

TRACK = """
<?xml version="1.0" encoding="UTF-8"?>
<g:gpx xmlns:g="urn:gpx"><trk id="é">
<pt lat="1"><ele> 5 &amp; 6 </ele></pt>
<pt lat="2"/>
</trk></g:gpx>
"""


@pytest.mark.parametrize("way", ENCODINGS)
def test_elements_come_with_children_ancestors_and_lines(save, way):
    path = save(ENCODINGS[way](TRACK))
    first, second = read_elements(path, {"pt"})
    assert (first.attributes, first.line, first.child("ele").text) == ({"lat": "1"}, 4, "5 & 6")
    assert (second.parent.attributes, second.parent.children) == ({"id": "é"}, [])
    assert root_tag(path) == "gpx"
    assert len(read_tree(path).child("trk").children) == 2


@pytest.mark.parametrize(("encoding", "text"), [("ISO-8859-2", "Łódź"), ("Shift_JIS", "表")])
def test_a_declared_encoding_is_used(save, encoding, text):
    document = f'<?xml version="1.0" encoding="{encoding}"?><a>{text}</a>'
    assert read_tree(save(document.encode(encoding))).text == text


def test_a_document_on_one_line_streams(save, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 1000)
    elements = read_elements(save("<a>" + f"<b>{'x' * 500}</b>" * 2000 + "<broken"), {"b"})
    assert next(elements).text == "x" * 500


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "entity 'e' is not supported"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "input">]><a>&e;</a>', "entity 'e' is not supported"),
        ('<!DOCTYPE a SYSTEM "input"><a>&e;</a>', "entity 'e' is not supported"),
        ("<a>" * 101, "nested more than 100"),
        ("<a>\n<b></a>", "line 2: .*mismatched tag"),
        ("<a><b>", "ends inside <b>"),
        ('<?xml version="1.0" encoding="rot13"?><a/>', "'rot13' is unknown"),
        ("", "not valid XML"),
    ],
    ids=range(8),
)
def test_bad_xml_is_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_tree(save(text))
