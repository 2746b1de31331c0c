"""Small traces in every format, and short ways to read them."""

from functools import reduce
from operator import xor

from flocklet.mobility.crowds import load_crowd
from flocklet.mobility.settings import TraceSettings
from flocklet.mobility.trace import read_trace

KTH = """\
1.0 create 7 0.0 0.0 0.0
2.0 setdest 7 8.0 0.0 4.0 99.0 6.0
3.0 create 10 5.0 5.0 0.0
4.0 destroy 10
8.0 destroy 7
"""
NS2 = """\
# two nodes
$node_(0) set X_ 0.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 3.0
$node_(1) set X_ 50.0
$node_(1) set Y_ 60.0
$god_ set-dist 0 1 2
$ns_ at 2.0 "$node_(0) setdest 100.0 0.0 2.0"
$ns_ at 3.0 "$god_ set-dist 0 1 1"
$ns_ at 7.0 "$node_(0) setdest 10.0 4.0 1.0"
"""
TABLE = """\
time,device,x,y
0,1,0.5,0
10,1,10.5,20
20,1,30.5,20
10,2,7,7.25
20,2,7,9.25
"""
BONNMOTION = "0.0 1.0 2.0 10.0 11.0 2.0 20.0 11.0 22.0\n0.0 5.0 5.0 20.0 5.0 45.0\n"
ONE = "0 20 0 50 0 50\n0 p10 1 2\n0 p2 3 4\n10 p10 11 2\n10 p2 3 24\n"
PEDESTRIAN = """\
# PeTrack project: corridor.pet
# framerate: 25 fps
# z: can be 3d position or height of person
# id frame x/cm y/cm z/cm
1 0 100 35 170
1 25 200 35 170
2 25 0 0 180
"""
SUMO = """\
<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
<timestep time="0.00">
  <vehicle id="bus" x="0.00" y="5.00" speed="0.00"/>
  <person id="ann" x="1.00" y="1.00" z="2.00" speed="1.00"/>
  <container id="box" x="9.00" y="9.00"/>
</timestep>
<timestep time="1.00">
  <vehicle id="bus" x="10.00" y="5.00" speed="10.00"/>
  <person id="ann" x="2.00" y="1.00" z="2.00" speed="1.00"/>
</timestep>
<timestep time="2.00"/>
<timestep time="3.00"><vehicle id="bus" x="90.00" y="5.00" speed="10.00"/></timestep>
</fcd-export>
"""
GPX = """\
<?xml version="1.0"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="1" lon="1"><name>far away</name></wpt>
<trk><name>walk</name><trkseg>
<trkpt lat="59.000" lon="18"><ele>10</ele><time>2024-03-31T10:00:00Z</time></trkpt>
<trkpt lat="59.001" lon="18"><ele>30</ele><time>2024-03-31T12:00:10+02:00</time></trkpt>
</trkseg><trkseg>
<trkpt lat="59.002" lon="18"><ele>30</ele><time>2024-03-31T10:00:20Z</time></trkpt>
</trkseg></trk>
</gpx>
"""
GEOLIFE = """\
Geolife trajectory
WGS 84
Altitude is in Feet
Reserved 3
0,2,255,My Track,0,0,2,8421376
0
59.000,18,0,100,45382.5,2024-03-31,12:00:00
59.001,18,0,200,45382.5001157407,2024-03-31,12:00:10
"""


def nmea(*sentences):
    return "".join(f"${text}*{reduce(xor, text.encode()):02X}\n" for text in sentences)


NMEA = nmea(
    "GPGGA,235955.00,5900.000,S,01800.000,W,1,08,0.9,10.0,M,46.9,M,,",
    "GPRMC,235955.00,A,5900.000,S,01800.000,W,0.0,0.0,310324,,",
    "GPGSA,A,3,04,05,,09,12,,,24,,,,,2.5,1.3,2.1",
    "GPRMC,000000.00,V,,,,,,,010424,,",
    "GNRMC,000005.00,A,5900.060,S,01800.000,W,0.0,0.0,010424,,",
    "GNGGA,000005.00,5900.060,S,01800.000,W,1,08,0.9,30.0,M,46.9,M,,",
)
GEOJSON = """\
{"type": "FeatureCollection", "features": [
{"type": "Feature", "properties": {"user": "ann", "time": "2024-03-31T10:00:00Z"},
 "geometry": {"type": "Point", "coordinates": [18, 59.000]}},
{"type": "Feature", "properties": {"user": "ann", "time": "2024-03-31T10:00:10Z"},
 "geometry": {"type": "Point", "coordinates": [18, 59.001]}}
]}
"""
SAMPLES = {
    "geojson": GEOJSON,
    "kth": KTH,
    "ns2": NS2,
    "table": TABLE,
    "bonnmotion": BONNMOTION,
    "one": ONE,
    "sumo": SUMO,
    "pedestrian": PEDESTRIAN,
    "gpx": GPX,
    "nmea": NMEA,
    "geolife": GEOLIFE,
}
MILLIDEGREE = 111.395
"""Metres in a thousandth of a degree of latitude at 59°, on the WGS 84 ellipsoid."""


def saved(folder, content, name="trace"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def positions(source, every, **settings):
    """Map each time and device to its position."""
    table = read_trace(source, **settings).sample(every).dropna()
    return {(row.time, row.device): (row.x, row.y, row.z) for row in table.itertuples()}


def extent(trace):
    """Give the metres that a trace spans east and north."""
    return [high - low for low, high in zip(trace.min[:2], trace.max[:2], strict=True)]


def labels(trace):
    return [str(label) for label in trace._recording.labels]


def crowd(path=None, trace=None, **settings):
    return load_crowd(TraceSettings(path=path, **settings), 0, trace)


def frames(crowd):
    """Give each slot as a map from device number to position."""
    return [dict(zip(f.ids.tolist(), f.positions.tolist(), strict=True)) for f in crowd]
