import gzip

import networkx as nx
import pytest

from flocklet.runtime.errors import InputError
from flocklet.static_placement.topology.assembly import assemble, optional
from flocklet.static_placement.topology.reader import read_topology

PAIR = '<node id="a"/>\n<node id="b"/>\n'


def network_of(path, link_delay_ms=None):
    return assemble(*read_topology(path, ()), link_delay_ms)


def tables(folder, nodes, links):
    (folder / "nodes.csv").write_text(nodes)
    (folder / "links.csv").write_text(links)
    return folder


def graphml(folder, body, keys=""):
    (path := folder / "net.graphml").write_text(f"<graphml>{keys}<graph>\n{body}</graph></graphml>")
    return path


def test_abilene_takes_its_delays_from_its_coordinates(shared):
    path = shared / "data/topology/Abilene.graphml"
    network, notes = network_of(path)
    assert nx.utils.edges_equal(network.graph.edges, nx.read_graphml(path).edges())
    assert network.describe(1) == {
        "node": "1",
        "label": "Chicago",
        "latitude": 41.85003,
        "longitude": -87.65005,
    }
    assert network.delay_ms[0, 1] == pytest.approx(1146 / 200, rel=0.002)  # km from New York
    assert "fibre" in notes[0]


def test_gzipped_graphml_from_networkx_keeps_ids_and_the_quicker_of_parallel_links(tmp_path):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([("007", "é", 4.0), ("é", "007", 3.0), ("é", "é", 1.0)], "delay")
    (tmp_path / "net.gz").write_bytes(gzip.compress("".join(nx.generate_graphml(graph)).encode()))
    network, notes = network_of(tmp_path / "net.gz")
    assert list(network.graph.edges(data="delay_ms")) == [("007", "é", 3)]
    assert len(notes) == 2


def test_a_default_of_a_key_fills_the_nodes_without_it(tmp_path):
    keys = '<key id="k" for="node" attr.name="Size"><default>5</default></key>'
    path = graphml(tmp_path, '<node id="a"><data key="k">2</data></node><node id="b"/>', keys)
    assert read_topology(path, [optional("size")])[0]["size"].tolist() == [2, 5]


def test_a_link_takes_its_own_delay_then_that_of_fibre_then_the_setting(tmp_path):
    nodes = "Node,x (km),y (km)\na,0,0\nb,300,400\nc,0,1\nd,,\n"
    links = "From,To,Latency (us)\na,b,\na,c,250\nc,d,\n"
    network, _ = network_of(tables(tmp_path, nodes, links), link_delay_ms=7)
    assert network.delay_ms[0].tolist() == [0, 2.5, 0.25, 7.25]
    assert network.describe(1) == {"node": "b", "x": 300_000, "y": 400_000}


def test_a_row_of_units_does_not_hide_the_delays(tmp_path):
    folder = tables(tmp_path, "id,x,y\na,0,0\nb,9,9\n", "source,target,delay_ms\n,,ms\na,b,2\n")
    assert network_of(folder)[0].delay_ms[0, 1] == 2


@pytest.mark.parametrize(
    ("nodes", "links", "message"),
    [
        ("a,0,0\na,1,1", "a,a,1", "nodes.csv, line 3: 'a' .* given twice"),
        ("a,0,0\nb,1,", "a,b,1", "nodes.csv, line 3: .* only one of latitude"),
        ("a,0,0\nb,100,10", "a,b,1", "nodes.csv, line 3: .* swapped"),
        ("a,0,0\nb,1,1", "a,c,1", "links.csv, line 2: 'c' .* not a node"),
        ("a,0,0\nb,1,1", "a,b,-1", "links.csv, line 2: -1 .* negative"),
        ("a,0,0\nb,,", "a,b,", "links.csv, line 2: .* no delay.*link_delay_ms"),
        ("a,0,0\nb,1,1\nc,2,2", "a,b,1", "no route leads from 'c' to 'a'"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, nodes, links, message):
    with pytest.raises(InputError, match=message):
        network_of(tables(tmp_path, f"id,lat,lon\n{nodes}\n", f"source,target,delay_ms\n{links}\n"))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("", "no nodes"),
        ("<node/>", "line 2: <node> has no id"),
        ('<node id="a"><graph/></node>', "line 2: .*nested"),
        (PAIR + '<edge source="a" target="b"><data key="d">1,5</data></edge>', "line 4: .*number"),
        (PAIR + '<edge source="a" target="b"><data key="d">inf</data></edge>', "line 4: .*large"),
        (PAIR, "no route"),
    ],
)
def test_bad_graphml_is_refused_with_its_line(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        network_of(graphml(tmp_path, body, '<key id="d" for="edge" attr.name="delay_ms"/>'))


def test_entities_in_graphml_are_not_expanded(tmp_path):
    path = graphml(tmp_path, '<node id="&a;"/>')
    path.write_text('<!DOCTYPE graphml [<!ENTITY a "b">]>' + path.read_text())
    with pytest.raises(InputError, match="not supported"):
        network_of(path)


def test_a_lone_table_is_refused_with_the_layout_that_is_needed(tmp_path):
    (tmp_path / "nodes.csv").write_text("id\na\n")
    for path in (tmp_path, tmp_path / "nodes.csv"):
        with pytest.raises(InputError, match=r"links\.csv"):
            network_of(path)
