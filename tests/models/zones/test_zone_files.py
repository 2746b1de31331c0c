import json
import pickle
import struct

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pyproj import Geod, Transformer

from flocklet import InputError, compare, load_scenario, read_trace
from flocklet.experiments.studies.variations import label, read_variations
from flocklet.simulation.case import prepare
from flocklet.simulation.world import draw_world
from tests.files.geographic.saving import FORMS, saved_as, zipped

ZONE = shapely.box(19.995, 59.998, 20.005, 60.002)
WORLD = shapely.box(-180, -90, 180, 90)
FILE = "airspace.no_fly_file"


def trace_around(longitude=20, latitude=60):
    """Four devices at the corners of a square of about 2 km, and one in its middle."""
    start = np.full(5, longitude), np.full(5, latitude)
    east, north, _ = Geod(ellps="WGS84").fwd(*start, [45, 135, 225, 315, 0], [1400] * 4 + [0])
    table = pd.DataFrame({"device": range(5), "lon": east, "lat": north})
    return read_trace(pd.concat([table.assign(time=0), table.assign(time=10)]))


def scenario_of(zones, trace=None, **keys):
    return load_scenario(trace or trace_around(), {FILE: zones, "grid.cell": 90, **keys})


def world_of(zones, trace=None, **keys):
    return draw_world(prepare(scenario_of(zones, trace, **keys), 0), 0)


def closed(world):
    return world.rules.airspace.region == 0


def frame_of(*shapes, crs=4326, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def written(folder, document):
    (folder / "zones.json").write_text(json.dumps(document))
    return folder / "zones.json"


def collection(*features):
    listed = [{"type": "Feature", "geometry": g, "properties": p} for g, p in features]
    return {"type": "FeatureCollection", "features": listed}


def assert_closes(world, is_inside):
    """Take points of each cell back to degrees, where `is_inside` judges them with no clipping."""
    grid, found = world.rules.grid, closed(world)
    cells = np.argwhere(np.ones_like(found)) + grid.low[:2]

    def touched(least, greatest):
        offsets = np.reshape(np.meshgrid(*[np.linspace(least, greatest, 25)] * 2), (2, -1)).T
        points = (cells[:, None] + offsets).reshape(-1, 2) * grid.cell + grid.origin[:2]
        north, east = world.crowd.projection.to_degrees(points)
        return is_inside(east, north).reshape(*found.shape, -1).any(axis=2)

    surely, perhaps = touched(0.0005, 0.9995), touched(-0.05, 1.05)
    assert 0 < surely.sum() < surely.size
    assert (surely <= found).all()
    assert (found <= perhaps).all()


@pytest.mark.parametrize(
    ("place", "shape", "crs"),
    [
        ((20, 60), shapely.box(19, 60.001, 21, 61), 4326),
        ((20, 60), shapely.Polygon([(10, 50), (30, 70), (10, 70)]), 4326),
        ((20, 60), WORLD - ZONE, 4326),
        ((20, 60), shapely.box(-179, -85, 179, 85) - ZONE, 4326),
        ((20, 60), shapely.box(-360, -90, 360, 90) - ZONE, 4326),
        ((20, 60), shapely.box(-170, 60.001, 170, 70), 4326),
        ((20, 60), ZONE | shapely.box(-161, -61, -159, -59), 4326),
        ((180, -17), WORLD - shapely.box(179.996, -17.004, 180, -16.996), 4326),
        ((180, -17), shapely.box(170, -17, 180, 0) | shapely.box(-180, -30, -170, -17), 4326),
        ((-70, -33), shapely.box(290, -33, 300, -20), 4326),
        ((0, 90), shapely.box(-180, 89.995, 180, 90), 4326),
        ((40, -89.997), shapely.box(-30, -90, 120, -80), 4326),
        ((20, 60), shapely.box(0, 8_400_000, 9e6, 9e6), 3857),
        ((180, 0), shapely.box(-20_037_508.35, 100, 20_037_508.35, 9e6), 3857),
        ((20, 60), shapely.box(0, 6_651_800, 900_000, 7e6), 32634),
        ((0, -90), shapely.box(-3e6, 100, 3e6, 3e6), 3031),
        ((-74, 40.7), shapely.box(984_250, 0, 2e6, 9e5), 2263),
        ((-0.1, 51.5), shapely.box(-0.1, 51.5, 3, 55), 4277),
    ],
)
def test_an_edge_is_straight_in_the_coordinates_of_its_file(tmp_path, place, shape, crs):
    own = Transformer.from_crs(4326, crs, always_xy=True).transform

    def is_inside(east, north):
        x, y = own(east, north)
        return shapely.intersects_xy(shape, x % 360 if shape.bounds[0] == 290 else x, y)

    path = saved_as("geojson", frame_of(shape, crs=crs), tmp_path)
    assert_closes(world_of(path, trace_around(*place)), is_inside)


@pytest.mark.parametrize(
    "far",
    [
        frame_of(shapely.box(-160.2, -60.2, -159.8, -59.8)),
        frame_of(shapely.box(3e5, 3e6, 7e5, 4e6), crs=32704),
    ],
)
def test_a_zone_at_the_antipode_closes_nothing_and_its_run_passes_check(tmp_path, cli, far):
    far = saved_as("geojson", far, tmp_path)
    assert not closed(world_of(far)).any()
    compare(scenario_of(far), ["hover"], seeds=1, out=tmp_path / "run")
    assert cli("check", tmp_path / "run").status == 0


def test_a_small_zone_may_cross_the_antimeridian_uncut():
    uncut = frame_of(shapely.box(179.996, -17.004, -179.996, -16.996))
    world = world_of(uncut, trace_around(180, -17))
    assert_closes(world, lambda x, y: (abs(x) > 179.996) & (abs(y + 17) < 0.004))
    assert any("crossing the antimeridian" in note for note in world.notes)
    assert not closed(world_of(uncut, trace_around(140, -17))).any()


def test_an_outline_may_go_round_a_pole():
    ring = shapely.Polygon([(east, 89.995) for east in range(-175, 180, 10)])
    assert_closes(world_of(frame_of(ring), trace_around(0, 90)), lambda x, y: y > 89.995)


def test_a_depot_far_from_the_crowd_is_still_kept_out_of_zones():
    keys = {"fleet.depots": [[30_000, 500]], "fleet.battery_joules": 1e6}
    with pytest.raises(InputError, match="in a no-fly zone"):
        world_of(frame_of(shapely.box(20.5, 59, 21, 61)), **keys)


@pytest.mark.parametrize("crs", [4326, 3067])
@pytest.mark.parametrize("form", FORMS)
def test_every_format_closes_the_same_cells(tmp_path, form, crs):
    ring = ZONE - shapely.box(19.997, 59.9987, 20.003, 60.0013)
    source = saved_as(form, frame_of(ring, name=["Ämmä"]).to_crs(crs), tmp_path)
    assert_closes(world_of(source), lambda x, y: shapely.intersects_xy(ring, x, y))


@pytest.mark.parametrize("form", ["gpkg", "zip"])
def test_of_several_layers_the_one_of_polygons_is_read(tmp_path, form):
    def with_layer(name, shape):
        if form == "gpkg":
            frame_of(shape).to_file(tmp_path / "all.gpkg", layer=name)
            return tmp_path / "all.gpkg"
        frame_of(shape).to_file(tmp_path / f"part {name}.shp")
        return zipped(tmp_path / "all.zip", sorted(tmp_path.glob("part*")))

    with_layer("masts", shapely.Point(20, 60))
    assert (closed(world_of(with_layer("zones", ZONE))) == closed(world_of(frame_of(ZONE)))).all()
    with pytest.raises(InputError, match=r"lakes.*could both hold the zones"):
        world_of(with_layer("lakes", ZONE))


def test_a_frame_is_hashed_by_its_content_and_stays_with_the_driver():
    def case_of(frame):
        return prepare(scenario_of(frame), 0)

    frame = frame_of(ZONE)
    others = [frame, frame.set_crs(4258, allow_override=True), frame.assign(name="a")]
    others.append(frame_of(ZONE.buffer(1e-9)))
    assert case_of(frame).digest == case_of(frame.copy()).digest
    assert len({case_of(each).digest for each in others}) == 4
    assert b"pandas" not in pickle.dumps(case_of(frame).keys)
    scenario, before = scenario_of(frame), case_of(frame).digest
    frame.loc[0, "geometry"] = WORLD
    assert prepare(load_scenario(scenario, {"grid.cell": 90}), 0).digest == before


def test_a_study_labels_each_frame_by_its_content():
    frames = [frame_of(ZONE), frame_of(ZONE.buffer(1e-9))]
    labels = [label(each[FILE]) for each in read_variations({FILE: frames}, [], "study")]
    assert labels == [scenario_of(frame).settings["airspace"]["no_fly_file"] for frame in frames]


def test_the_arcs_of_a_geopackage_are_followed(tmp_path):
    corners = struct.pack("<6d", 19.995, 60, 20.005, 60, 19.995, 60)
    disc = struct.pack("<BIIBII", 1, 10, 1, 1, 8, 3) + corners  # A CurvePolygon of one circle.
    path = tmp_path / "round.gpkg"
    pyogrio.raw.write(
        path, np.array([disc], object), [], [], geometry_type="Unknown", crs="EPSG:4326"
    )
    assert_closes(world_of(path), lambda x, y: np.hypot(x - 20, y - 60) < 0.00499)


def test_a_shapefile_is_hashed_with_its_coordinate_system(tmp_path):
    path = saved_as("shp", frame_of(ZONE), tmp_path)
    before = prepare(scenario_of(path), 0).digest
    path.with_suffix(".prj").unlink()
    assert prepare(scenario_of(path), 0).digest != before


def ed269(volume, **zone):
    return {"identifier": "Z1", "restriction": "PROHIBITED", "geometry": [volume], **zone}


CENTRE = {"type": "Point", "coordinates": [20.001, 60]}
ED318 = CENTRE | {"extent": {"subType": "Circle", "radius": 304.8}, "layer": {"uom": "ft"}}
CIRCLE = {"type": "Circle", "center": [20.001, 60]}
IN_METRES = ed269({"uomDimensions": "M", "horizontalProjection": CIRCLE | {"radius": 304.8}})
IN_FEET = ed269({"uomDimensions": "FT", "horizontalProjection": CIRCLE | {"radius": 1000}})
FAR = {"type": "Point", "coordinates": [-160, -60], "extent": {"subType": "Circle", "radius": 9e4}}


@pytest.mark.parametrize(
    "document",
    [
        collection((ED318, {"name": [{"text": "mast", "lang": "en"}]})),
        collection(({"type": "GeometryCollection", "geometries": [ED318, FAR]}, None)),
        collection((CENTRE, {"subType": "Circle", "radius": 304.8})),
        {"UASZoneList": [IN_METRES]},
        {"title": "zones", "features": [IN_FEET]},
        [IN_METRES],
    ],
)
def test_a_circle_closes_its_disc(tmp_path, document):
    def is_inside(east, north):
        centre = np.full_like(east, 20.001), np.full_like(north, 60)
        return Geod(ellps="WGS84").inv(*centre, east, north)[2] < 304.8

    assert_closes(world_of(written(tmp_path, document)), is_inside)


def test_notes_name_what_is_left_out_or_ignored(tmp_path):
    box, everywhere = ZONE.__geo_interface__, WORLD.__geo_interface__
    document = collection(
        (CENTRE, {"name": "label"}),
        (everywhere, {"type": "NO_RESTRICTION"}),
        (box | {"layer": {"lower": 400, "uom": "ft"}}, {"limitedApplicability": [{"schedule": 1}]}),
        (FAR | {"layer": {"lower": 77, "uom": "m"}}, {}),
    )
    world = world_of(written(tmp_path, document))
    assert (closed(world) == closed(world_of(frame_of(ZONE)))).all()
    assert [note.partition(", as")[0] for note in world.notes[-4:]] == [
        "Markers and lines in zones.json close no cells: 'label' (feature 1).",
        "Zones of NO_RESTRICTION in zones.json close no cells: feature 2.",
        "zones.json, feature 3: its floor of 400 ft is ignored",
        "zones.json, feature 3: its times are ignored",
    ]


def test_a_zone_that_closes_everything_is_named_with_its_floor(tmp_path):
    volume = {"lowerLimit": 900, "uomDimensions": "M"}
    volume["horizontalProjection"] = shapely.box(19, 59, 21, 61).__geo_interface__
    with pytest.raises(InputError, match=r"zones\.json leave 0 .*'shelf' .*floor of 900 m is ign"):
        world_of(written(tmp_path, [IN_METRES, ed269(volume, name="shelf")]))


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (collection((CENTRE, {"radius": 5})), "feature 1: .*a circle or only a marker"),
        (collection((CENTRE | {"extent": {"radius": -5}}, {})), "radius -5 is not a length"),
        ([ed269({"uomDimensions": "NM", "horizontalProjection": CIRCLE | {"radius": 1}})], "feet"),
        (shapely.box(4e5, 6e6, 5e5, 7e6).__geo_interface__, "not a place on Earth"),
        ({"geometryType": "esriGeometryPolygon", "features": [{"geometry": {}}]}, "Esri JSON"),
        ({"type": "Topology", "arcs": []}, "TopoJSON"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        world_of(written(tmp_path, document))


def test_a_file_of_another_kind_is_told_only_formats_that_are_read(tmp_path):
    pd.DataFrame({"x": [1]}).to_parquet(tmp_path / "plain.parquet")
    (tmp_path / "zones.h5").write_bytes(b"\x89HDF\r\n")
    for name in ("plain.parquet", "zones.h5"):
        with pytest.raises(InputError, match=r"not a geographic file\. Give GeoJSON, GeoPackage"):
            world_of(tmp_path / name)
    path = saved_as("shp", frame_of(ZONE), tmp_path)
    with pytest.raises(InputError, match=r"give the \.shp"):
        world_of(path.with_suffix(".dbf"))
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"layer\.shx is missing"):
        world_of(path)


@pytest.mark.parametrize(
    "shapes", [[ZONE, shapely.box(21, 60, 23, 61)], [shapely.box(21, 60, 23, 61)], [WORLD - ZONE]]
)
@pytest.mark.parametrize("form", ["geojson", "kml"])
def test_degrees_are_refused_beside_a_trace_in_metres(tmp_path, form, shapes):
    with pytest.raises(InputError, match="looks like longitudes and latitudes"):
        prepare(load_scenario("s1-2d", {FILE: saved_as(form, frame_of(*shapes), tmp_path)}), 0)


@pytest.mark.parametrize(("form", "crs"), [("geojson", 4326), ("gpkg", 32634), ("frame", None)])
def test_metres_near_the_origin_stay_metres(tmp_path, form, crs):
    boxes = [[20, 30, 70, 60], [100, 80, 100.5, 80.5]]
    source = saved_as(form, frame_of(*shapely.box(*np.transpose(boxes)), crs=crs), tmp_path)
    ours, theirs = (
        closed(draw_world(prepare(load_scenario("s1-2d", keys), 0), 0))
        for keys in ({FILE: source}, {"airspace.no_fly": boxes})
    )
    assert ours.any()
    assert (ours == theirs).all()


@pytest.mark.parametrize(
    ("key", "degrees", "metres"),
    [
        ("airspace.no_fly", [19.995, 59.998, 20.005, 60.002], [-20, -60, 20, 60]),
        ("airspace.no_fly", [59, 19, 61, 22], [10, 50, 30, 70]),
        ("fleet.depots", [20.01, 59.99], [0, 0]),
        ("fleet.depots", [60, 20], [20, 62]),
    ],
)
def test_degrees_are_refused_in_a_key_that_takes_metres(key, degrees, metres):
    def case_of(row):
        keys = {key: [row], "fleet.battery_joules": 1e6}
        return prepare(load_scenario(trace_around(), keys), 0)

    with pytest.raises(InputError, match=f"{key} has .* these look like degrees"):
        case_of(degrees)
    assert case_of(metres).keys.value(key) == (tuple(metres),)
