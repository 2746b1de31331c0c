import numpy as np

from flocklet.static_placement.topology.reader import read_topology

IGRAPH = """Creator "igraph version 0.10"
Version 1
graph
[
  # size 1e5
  node [ id 0 label "rack 1e5" x -2E+3 y 1.5e3 ]
  node [ id 1 label "b" x NaN y NaN limit -Inf ]
  edge [ source 0 target 1 delay 3e-04 limit Inf ]
]
"""


def test_numbers_are_read_as_igraph_writes_them(tmp_path):
    (tmp_path / "net.gml").write_text(IGRAPH)
    nodes, links = read_topology(tmp_path / "net.gml", [])
    assert links["delay"].tolist() == [0.0003]
    assert nodes["label"].tolist() == ["rack 1e5", "b"]
    np.testing.assert_equal([nodes["x"], nodes["y"]], [[-2000, np.nan], [1500, np.nan]])
