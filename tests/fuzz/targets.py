"""Each parser with sound samples. It may refuse in its own words, and what it accepts is sane."""

import io
import math
import zipfile
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl

from tests import hamlet
from tests import sparkplug as sp
from wodnik import InputError, load_site
from wodnik.network.load import load_network
from wodnik.site.review import review
from wodnik.site.sensor_table import read_sensors
from wodnik_connectors.payloads import PayloadReader, Shape
from wodnik_connectors.sparkplug import Birth, Listener
from wodnik_connectors.telemetry import read_telemetry

NOW = datetime(2026, 1, 5, 12, tzinfo=UTC)
WARSAW = ZoneInfo("Europe/Warsaw")
TAGS = {"p", "q", "r", "Pump/on"}


def _check(decoded):
    for tag, time, value, flag in decoded.readings:
        assert tag in TAGS
        assert 2000 <= time.year <= 2100
        assert flag or math.isfinite(value)
    for why in filter(None, (decoded.mistake, decoded.unplaced, decoded.gap)):
        assert why.isprintable()
        assert len(why) < 500
    if not decoded.readings:
        raise InputError


def payloads(_folder):
    shapes = [
        Shape(),
        Shape(value="values[*].v", time="values[*].t", quality="values[*].q", tag="values[*].id"),
        Shape(value="values.{tag}"),
        Shape(value="[*][1]", time="[*][0]"),
    ]
    readers = [PayloadReader(shape, tags=TAGS, timezone=WARSAW, good=()) for shape in shapes]

    def parse(data):
        found = [
            reader.read(data, tag="" if shape.names_tags else "p", received=NOW, retained=False)
            for shape, reader in zip(shapes, readers, strict=True)
        ]
        for decoded in found:
            with suppress(InputError):
                _check(decoded)
        if not any(decoded.readings for decoded in found):
            raise InputError

    return parse, [
        b"41.2",
        b'{"time": "2026-01-05T10:00:00.5+01:00", "value": 41.2, "quality": "0xC0"}',
        b'[{"time": 1767607200, "value": "1,5"}, {"ts": "25.10.2026 02:30 CEST", "value": true}]',
        b'{"values": [{"id": "p", "v": 1, "q": 192, "t": 1767607200000}, {"id": 7, "v": null}]}',
        b'{"timestamp": "5 Jan 2026 10:00 pm", "values": {"p": 1e3, "q": "off"}}',
        b"[[1767607200, 1], [1767607260, 2]]",
    ]


def sparkplug(_folder):
    kinds = ["NBIRTH/n", "NDATA/n", "DBIRTH/n/d", "DDATA/n/d", "DDEATH/n/d", "NDEATH/n"]

    def parse(data):
        listener, found = Listener(TAGS, {}), []
        with listener.batch() as changes:
            listener.hear("spBv1.0/g/NBIRTH/n", sp.TAHU_BIRTH, received=NOW, retained=False)
            for kind in [kinds[1], *kinds, kinds[1]]:
                found.append(listener.hear(f"spBv1.0/g/{kind}", data, received=NOW, retained=False))
        assert all(Birth.from_json(b.to_json()) == b for b in changes.births.values())
        for decoded in found[1:]:
            with suppress(InputError):
                _check(decoded)
        _check(found[0])

    data = sp.payload(
        sp.metric(None, 1.5, alias=1, time=NOW, historical=True),
        sp.metric(None, 2**32 - 1, alias=2, quality=192),
        sp.metric("r", "0.5"),
        sp.metric("Pump", [sp.metric("on", null=True)]),
        time=NOW,
        seq=1,
    )
    return parse, [sp.TAHU_BIRTH, data, sp.compressed(zlib.compress(data))]


def _telemetry(path):
    telemetry = read_telemetry([path], tags=None, timezone=WARSAW, start=NOW)
    if not len(telemetry):
        raise InputError
    readings = telemetry.between(datetime.min.replace(tzinfo=UTC), telemetry.last)
    assert len(readings) == len(telemetry)
    assert readings == sorted(readings, key=lambda reading: (reading.time, reading.tag))
    assert all(math.isfinite(reading.value) for reading in readings)


def _from_file(path, read):
    def parse(data):
        path.write_bytes(data)
        read(path)

    return parse


def tables(folder):
    return _from_file(folder / "log.csv", _telemetry), [
        b"time,p (bar),q,q quality\n2026-10-25 02:30,1.5,on,Good\n2026-10-25 02:00,2,off,Bad\n",
        "sep=;\nRaport Łódź\n\ndata;czas;p\n13.01.26;10:00;1,5\n13.01.26;24:00;1.234,5\n".encode(
            "cp1250"
        ),
        b'tag\ttime\tvalue\tquality\n"p"\t1/13/2026 1:00 PM\t1\t192\nq\t1/14/2026 2:00 AM\t2\t0\n',
        b"time|p\n1767607200|1\n46037.5|2\ntime|q\n20260115T1000Z|3\nTotal|6\n",
        b";Place Hours Value\np 0.5 0.81\n  1:45 0.77\nq 2 0.5\n",
        "time,p\r\n2026-03-29 03:30,1\r\n".encode("utf-16"),
    ]


def workbooks(folder):
    """The damage goes inside the archive, where no checksum catches it."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["time", "p", "q"], [datetime(2026, 1, 5, 10), 1.5, True], ["2026-01-06", "2,5"]):
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"

    def parse(data):
        with zipfile.ZipFile(folder / "log.xlsx", "w") as archive:
            for name, content in (members | {sheet: data}).items():
                archive.writestr(name, content)
        _telemetry(folder / "log.xlsx")

    return parse, [members[sheet]]


def sensor_tables(folder):
    network = load_site(hamlet.write_site(folder)).network

    def read(path):
        for sensor in read_sensors(path, network)[0]:
            assert np.isfinite([sensor.datum, sensor.scale, sensor.offset]).all()

    return _from_file(folder / "sensors.csv", read), [
        b"tag,quantity,element,unit,role,valve,elevation,scale,offset,max_age,tolerance\n"
        b"p,pressure,J3,bar,input,V1,12.5,1,0,15min,0.1\nq,flow,PU1,m3/h,check,,,-1,2,1h,5%\n",
        b"Tag;Quantity;Element;Offset\nl;level;T1;0,5\ns;status;PU1;\nc;chlorine;R1;\n",
    ]


_MORE_MODEL = """\
Quality Chlorine mg/L
Headloss H-W
Pressure Exponent 0.5
Demand Model PDA
Unbalanced Continue 10
Pattern D
Demand Multiplier 1.1
[PATTERNS]
D 1 0.5 1.5
[DEMANDS]
J3 2 D
[EMITTERS]
40 0.1
[STATUS]
P3 Open
[CONTROLS]
LINK PU1 CLOSED IF NODE T1 ABOVE 4.5
LINK V1 25 AT CLOCKTIME 10 PM
LINK P3 OPEN AT TIME 6:30
[RULES]
RULE 1
IF TANK T1 LEVEL BELOW 1
AND SYSTEM CLOCKTIME >= 8 AM
THEN PUMP PU1 STATUS IS OPEN
ELSE VALVE V1 SETTING IS 20
PRIORITY 2
RULE 2
IF SYSTEM DEMAND > 5
OR LINK P1 STATUS IS OPEN
THEN PIPE P3 STATUS IS CLOSED
[QUALITY]
R1 0.8
[SOURCES]
J1 SETPOINT 1 D
[REACTIONS]
Order Bulk 1
Global Bulk -0.5
Wall P1 -0.1
[MIXING]
T1 2COMP 0.2
[TIMES]
Duration 2 DAYS
Pattern Timestep 1:00
Start ClockTime 6 AM
[ENERGY]
Global Price 0.1
Pump PU1 Effic C1
[LEAKAGE]
P1 1 0.5
[TAGS]
NODE J1 north
[VERTICES]
P1 1 2
[COORDINATES]
J1 1 2
[END]
"""


def models(folder):
    def read(path):
        network = load_network(path)
        links = network.links
        for numbers in (
            network.nodes.elevation,
            network.demands.base,
            links.length,
            links.diameter,
        ):
            assert np.isfinite(numbers).all()

    samples = [hamlet.MODEL + _MORE_MODEL, hamlet.MODEL.replace("HEAD C1", "43 20")]
    return _from_file(folder / "model.inp", read), [sample.encode() for sample in samples]


def site_files(folder):
    hamlet.write_site(folder, sensors="tag,quantity,element\np,pressure,40\n")
    head = b'network = "hamlet.inp"\nsensors = "sensors.csv"\n'
    return _from_file(folder / "site.toml", lambda path: review(load_site(path))), [
        head + b'name = "Town"\ntimezone = "Europe/Warsaw"\nholidays = "PL"\ninterval = "5min"\n'
        b'start = 2026-01-05T00:00:00\nclosed = ["P3"]\nencoding = "cp1250"\nlate_window = "1d"\n'
        b'[supply]\nrequired_pressure = "14 m"\n[telemetry]\ntime_format = "%d/%m/%y"\n',
        head + b'[chlorine]\nbulk_decay = "1.0/day"\nwall_decay = "0.1 m/day"\nwarm_up = "3d"\n'
        b'temperature_factor = 1.07\n[source.R1]\nchlorine = "0.8 mg/L"\n[booster.J1]\n'
        b'dose = "1 mg/L"\n[tank.T1]\nmixing = "two_compartment"\ninlet_fraction = 0.2\n'
        b'low = "1 m"\n[alarms]\non_delay = 3\n[forecast]\nhorizon = "24h"\n',
        head + b'[mqtt]\nurl = "mqtts://127.0.0.1:8883"\nversion = 5\nca_file = "ca.crt"\n'
        b'topic = "a/+/{tag}"\nvalue_path = "v[*].x"\ntime_path = "v[*].t"\ngood_quality = [0]\n'
        b'sparkplug = ["g/n"]\n[influx]\nurl = "http://127.0.0.1:8086"\n[web]\nport = 8080\n'
        b'[notify.duty]\nvia = "mqtt"\nrepeat = "10min"\n',
    ]


TARGETS = {
    target.__name__: target
    for target in (payloads, sparkplug, tables, workbooks, sensor_tables, models, site_files)
}
