import networkx as nx
import pytest
from pyproj import Transformer

from flocklet import InputError, place
from flocklet.files import limits
from flocklet.static_placement.topology.assembly import assemble
from flocklet.static_placement.topology.reader import read_topology

DEGREES = [(18.001, 59.001), (18.001, 59.011), (18.001, 59.021)]
LINK_METRES = 1112


def link_metres(path, unit=None):
    network, _ = assemble(*read_topology(path, (), unit))
    return [200_000 * delay for *_, delay in network.graph.edges(data="delay_ms")]


def graph_file(folder, write, points, **attributes):
    graph = nx.path_graph(len(points))
    graph.graph.update(attributes)
    nx.set_node_attributes(graph, {n: {"x": x, "y": y} for n, (x, y) in enumerate(points)})
    write(graph, folder / "graph")
    return folder / "graph"


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml])
@pytest.mark.parametrize("crs", ["epsg:4326", "EPSG:3857", "+proj=utm +zone=34 +datum=WGS84"])
def test_x_and_y_of_a_graph_follow_its_crs(tmp_path, write, crs):
    points = list(Transformer.from_crs(4326, crs, always_xy=True).itransform(DEGREES))
    path = graph_file(tmp_path, write, points, crs=crs)
    assert link_metres(path) == pytest.approx([LINK_METRES] * 2, abs=3)


def test_degrees_in_a_graph_without_a_crs_need_the_key(tmp_path):
    path = graph_file(tmp_path, nx.write_graphml, DEGREES)
    with pytest.raises(InputError, match="unit=deg"):
        link_metres(path)
    assert link_metres(path, "deg") == pytest.approx([LINK_METRES] * 2, abs=1)
    assert link_metres(path, "m") == pytest.approx([0.01] * 2)


ZOO = """\
Creator "a tool"
graph [
  node [ id 0 label "Malmö" Longitude 18 Latitude 59 ]
  node [ id 1 label "Malmö" Longitude 18 Latitude 59.01 Internal 1 ]
  edge [ source 0 target 1 ]
  edge [ source 0 target 1 LinkLabel "spare" ]
]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("opening", ["graph [", "graph\n[ multigraph 1 directed 1"])
def test_gml_may_repeat_labels_and_links(tmp_path, encoding, opening):
    (path := tmp_path / "zoo.gml").write_text(ZOO.replace("graph [", opening), encoding)
    assert link_metres(path) == pytest.approx([LINK_METRES], abs=1)
    assert read_topology(path, ())[0]["label"].tolist() == ["Malmö"] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ZOO.replace("target 1 ]", "target 7 ]"), "undefined target 7"),
        (ZOO.replace("Internal 1", "Internal ?"), "not valid GML .* in line 4"),
        (ZOO.replace("59.01", '"north"'), "node 2: 'north'"),
        (ZOO[:-20], "not valid GML"),
        ("graph [ " + "a [ " * 5000, "not valid GML"),
        ("graph [ node 5 ]", "not valid GML"),
        (ZOO + " " * 30_000, "the limit"),
    ],
    ids=range(7),
)
def test_faulty_gml_is_named(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 25_000)
    (path := tmp_path / "zoo.gml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        link_metres(path)


def servers(path, **settings):
    return place("servers", path, method="topk", settings={"k": 1, **settings})


def test_degrees_in_a_table_of_stations_need_the_key(tmp_path):
    rows = "".join(f"{x},{y}\n" for x, y in DEGREES)
    (tmp_path / "xy.csv").write_text("x,y\n" + rows)
    (tmp_path / "named.csv").write_text("lon,lat\n" + rows)
    with pytest.raises(InputError, match="unit=deg"):
        servers(tmp_path / "xy.csv")
    named = servers(tmp_path / "named.csv")
    assert servers(tmp_path / "xy.csv", unit="deg").objectives == named.objectives
    assert not {"unit", "encoding"} & set(named.settings)
    assert servers(tmp_path / "xy.csv", unit="m").settings["unit"] == "m"


@pytest.mark.parametrize(
    ("names", "page", "guessed"),
    [
        (["부산역", "해운대", "광안리"], "cp949", True),
        (["人民广场", "徐家汇", "陆家嘴"], "gb18030", True),
        (["Łódź", "Poznań", "Gdańsk"], "cp1250", False),
    ],
)
def test_a_code_page_is_guessed_with_a_note_or_set(tmp_path, names, page, guessed):
    rows = "".join(f"{name},{n},0\n" for n, name in enumerate(names))
    (path := tmp_path / "stations.csv").write_text("name,x,y\n" + rows, page)
    result = servers(path, **({} if guessed else {"encoding": page}))
    assert {row["station"] for row in result.assignment} == set(names)
    assert any(f"guessed: {page}" in note for note in result.notes) == guessed


def cloudlets(folder, latencies, devices=("a", "b"), points=("p", "q")):
    for name, ids in (("devices", devices), ("points", points)):
        (folder / f"{name}.csv").write_text("id,x,y\n" + "".join(f"{n},0,0\n" for n in ids))
    (folder / "cloudlets.csv").write_text("type,capacity,radius,cost,count\nt,2,9,1,1\n")
    (folder / "latencies.csv").write_text(latencies)
    return place("cloudlets", folder, method="search")


def test_degrees_in_the_tables_of_cloudlets_need_the_key(tmp_path):
    (tmp_path / "devices.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in DEGREES))
    (tmp_path / "points.csv").write_text("x,y\n{},{}\n".format(*DEGREES[1]))
    (tmp_path / "cloudlets.csv").write_text("capacity,radius\n3,2000\n")
    with pytest.raises(InputError, match=r"devices\.csv: x and y look like degrees"):
        place("cloudlets", tmp_path, method="search")
    result = place("cloudlets", tmp_path, method="search", settings={"unit": "deg"})
    assert result.objectives["latency"] == pytest.approx(2 * LINK_METRES, abs=2)


def test_a_list_of_distances_is_recognised_by_its_ids(tmp_path):
    result = cloudlets(tmp_path, "Distance,From,To,rank\n9,p,a,1\n8,p,b,2\n1,q,a,1\n2,q,b,2\n")
    assert result.objectives["latency"] == 3
    assert any("device is 'To', point is 'From'" in note for note in result.notes)


def test_a_list_whose_ids_could_be_either_asks_for_names(tmp_path):
    with pytest.raises(InputError, match="device,point,latency"):
        cloudlets(tmp_path, "from,to,distance\n1,1,5\n1,2,6\n2,1,7\n2,2,8\n", "12", "12")
