"""Whatever is written, in whichever of its spellings, is what is read."""

import csv
import io
import json
import zlib
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from tests import sparkplug as sp
from wodnik.network.load import parse_network
from wodnik.site.settings_file import SettingsFile
from wodnik_connectors.payloads import PayloadReader, Shape
from wodnik_connectors.readings import Reading
from wodnik_connectors.sparkplug import Listener
from wodnik_connectors.telemetry import read_telemetry
from wodnik_connectors.text import read_text

NOW = datetime(2026, 1, 5, 12, tzinfo=UTC)
WARSAW = ZoneInfo("Europe/Warsaw")
TAGS = ["P1", "Łódź 2", 'a,b;"c"', "FT.01"]

times = st.integers(0, 40 * 86_400).map(lambda ago: NOW - timedelta(seconds=ago))
values = st.floats(-1e9, 1e9)
readings = st.dictionaries(st.tuples(times, st.sampled_from(TAGS)), values, min_size=1).map(
    lambda found: [Reading(tag, time, value) for (time, tag), value in sorted(found.items())]
)
stamps = st.sampled_from(
    [
        datetime.isoformat,
        lambda time: time.astimezone(timezone(-timedelta(hours=3, minutes=30))).isoformat(),
        lambda time: f"{time.astimezone(WARSAW):%Y-%m-%d %H:%M:%S}",
        lambda time: f"{time.astimezone(WARSAW):%d.%m.%Y %H:%M:%S}",
        lambda time: int(time.timestamp()),
        lambda time: int(time.timestamp()) * 1_000,
        lambda time: int(time.timestamp()) * 10**9,
    ]
)
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
line_ends = st.sampled_from(["\n", "\r\n"])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


@given(readings, stamps, st.sampled_from([float, str]), st.booleans())
def test_a_json_batch(sent, stamp, spell, is_ascii):
    items = [{"id": r.tag, "t": stamp(r.time), "v": spell(r.value)} for r in sent]
    shape = Shape(value="log[*].v", time="log[*].t", tag="log[*].id")
    found = PayloadReader(shape, tags=TAGS, timezone=WARSAW, good=()).read(
        json.dumps({"log": items}, ensure_ascii=is_ascii).encode(),
        tag="",
        received=NOW,
        retained=False,
    )
    assert (sorted(found.readings), found.mistake) == (sorted(sent), None)


def signed(kind, bits):
    """A negative number is wrapped in its own width, or in that of the field."""
    numbers = st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    widths = st.sampled_from([bits, max(bits, 32)])
    return st.builds(lambda number, width: (kind, number % 2**width, number), numbers, widths)


def as_it_is(kind, sent):
    return sent.map(lambda value: (kind, value, value))


metrics = st.one_of(
    *map(signed, (sp.INT8, sp.INT16, sp.INT32, sp.INT64), (8, 16, 32, 64)),
    as_it_is(sp.UINT32, st.integers(0, 2**32 - 1)),
    as_it_is(sp.DOUBLE, values),
    as_it_is(sp.BOOLEAN, st.booleans()),
    as_it_is(sp.FLOAT, st.integers(-99_999, 99_999).map(lambda number: number / 100)),
)


@given(st.dictionaries(st.sampled_from(TAGS), metrics, min_size=1), times, st.booleans(), st.data())
def test_sparkplug_data_under_the_aliases_and_types_of_its_birth(sent, time, is_packed, data):
    numbers = st.lists(st.integers(0, 2**64 - 1), min_size=4, max_size=4, unique=True)
    aliases = dict(zip(TAGS, data.draw(numbers), strict=True))
    birth = [sp.metric(tag, alias=aliases[tag], kind=sent[tag][0], null=True) for tag in sent]
    changes = [
        sp.metric(None, wire, alias=aliases[tag], kind=kind if kind == sp.FLOAT else None)
        for tag, (kind, wire, _) in sent.items()
    ]
    payload, listener = sp.payload(*changes, time=time), Listener(TAGS, {})
    if is_packed:
        payload = sp.compressed(zlib.compress(payload))
    with listener.batch():
        for kind, body in (("NBIRTH", sp.payload(*birth, time=time)), ("NDATA", payload)):
            found = listener.hear(f"spBv1.0/g/{kind}/n", body, received=NOW, retained=False)
    assert found.readings == [Reading(tag, time, float(meant)) for tag, (*_, meant) in sent.items()]


@given(readings, stamps, st.sampled_from(",;\t|"), st.booleans(), encodings, line_ends)
def test_a_table(path, sent, stamp, separator, is_wide, encoding, line_end):
    cells = {(r.time, r.tag): f"{r.value:.4f}" for r in sent}
    spelled = {
        at: text.replace(".", "," if separator == ";" else ".") for at, text in cells.items()
    }
    if is_wide:
        moments = sorted({time for time, _ in cells})
        rows = [["time", *TAGS]]
        rows += [[stamp(time), *(spelled.get((time, tag)) for tag in TAGS)] for time in moments]
    else:
        rows = [["tag", "value", "time"]]
        rows += [[tag, text, stamp(time)] for (time, tag), text in spelled.items()]
    csv.writer(table := io.StringIO(), delimiter=separator, lineterminator=line_end).writerows(rows)
    path.write_bytes(table.getvalue().encode(encoding))
    found = read_telemetry([path], tags=TAGS, timezone=WARSAW).between(NOW.replace(2000), NOW)
    assert found == [Reading(tag, time, float(text)) for (time, tag), text in cells.items()]


names = st.text("aZ09_-.#/Łóź", min_size=1, max_size=31)
gaps = st.sampled_from([" ", "\t", " \t  "])


@given(
    st.dictionaries(names, st.tuples(st.floats(-100, 3_000), st.floats(1, 1e4)), min_size=1),
    st.permutations(["JUNCTIONS", "RESERVOIRS", "PIPES", "OPTIONS"]),
    st.sampled_from([str.upper, str.lower, str.title]),
    st.sampled_from([("LPS", 1), ("CMH", 1), ("GPM", 0.3048)]),
    st.tuples(gaps, st.sampled_from(["", ";", " ;[END] 1"]), line_ends, encodings),
)
def test_a_model(path, junctions, order, case, units, spelling):
    (flow_unit, metres), (gap, comment, line_end, encoding) = units, spelling
    sections = {
        "JUNCTIONS": [(name, elevation) for name, (elevation, _) in junctions.items()],
        "RESERVOIRS": [("Works", 50)],
        "PIPES": [(name, "Works", name, long, 200, 120) for name, (_, long) in junctions.items()],
        "OPTIONS": [(case("units"), case(flow_unit))],
    }
    rows = [row for name in order for row in [(f"[{case(name)}]",), *sections[name]]]
    text = "".join(gap.join(map(str, row)) + comment + line_end for row in rows)
    path.write_bytes(text.encode(encoding))
    network = parse_network(read_text(path), "model.inp")
    nodes, links = network.nodes, network.links
    assert (list(nodes.ids), list(links.ids)) == ([*junctions, "Works"], [*junctions])
    for index, (elevation, length) in enumerate(junctions.values()):
        found = nodes.elevation[index], links.length[index]
        assert found == pytest.approx((metres * elevation, metres * length), abs=1e-6)


@given(
    st.text("a \"'#=.[]{}\\Ł", min_size=1, max_size=80).map(lambda text: f"A{text}z"),
    st.integers(1, 168),
    st.sampled_from([("h", 1), (" min", 60), ("s", 3_600)]),
    st.tuples(st.booleans(), line_ends, encodings),
)
def test_a_site_file(path, text, hours, unit, spelling):
    """Brackets and dots in text or in comments are no nesting."""
    is_inline, line_end, encoding = spelling
    mqtt = tomlkit.inline_table() if is_inline else tomlkit.table()
    mqtt.update({"url": "mqtt://127.0.0.1", "username": text})
    keys = {"network": "a.inp", "name": text, "late_window": f"{hours * unit[1]}{unit[0]}"}
    document = f"# {text}\n{tomlkit.dumps(keys | {'mqtt': mqtt})}"
    path.write_bytes(document.replace("\n", line_end).encode(encoding))
    settings = SettingsFile(path).settings
    assert (settings.name, settings.mqtt.username) == (text, text)
    assert settings.late_window == 3_600 * hours
