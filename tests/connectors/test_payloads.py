import json
import math
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from wodnik_connectors.errors import InputError
from wodnik_connectors.payloads import MalformedMessageError, PayloadReader, Shape, TopicPattern
from wodnik_connectors.readings import Reading

TEN = datetime(2026, 1, 5, 10, tzinfo=UTC)
PAIRS = [("P1", 1), ("F1", 2)]
RECEIVED = datetime(2026, 1, 5, 12, tzinfo=UTC)


def read(payload, retained=False, received=RECEIVED, topic="P1", good=(), **paths):
    if not isinstance(payload, bytes):
        payload = json.dumps(payload).encode()
    tags = {"P1", "F1", "7", "north/P1"}
    reader = PayloadReader(Shape(**paths), tags=tags, timezone=ZoneInfo("Europe/Warsaw"), good=good)
    return reader.read(payload, tag=topic, received=received, retained=retained)


def parse(payload, *how, **more):
    decoded = read(payload, *how, **more)
    if decoded.mistake:
        raise MalformedMessageError(decoded.mistake)
    return decoded.readings


@pytest.mark.parametrize(
    ("pattern", "subscription", "topic", "tag"),
    [
        ("scada/{tag}", "scada/#", "scada/P1", "P1"),
        ("scada/{tag}", "scada/#", "scada/north/P1", "north/P1"),
        ("{tag}", "#", "Łódź 1", "Łódź 1"),
        ("plant/+/{tag}/value", "plant/+/+/value", "plant/a/P1/value", "P1"),
        ("a.(b)/{tag}/#", "a.(b)/+/#", "a.(b)/P1/x/y", "P1"),
        ("a/{tag}/#", "a/+/#", "a/P1", "P1"),
    ],
)
def test_a_pattern_goes_from_topic_to_tag_and_back(pattern, subscription, topic, tag):
    topics = TopicPattern(pattern)
    assert topics.subscription == subscription
    assert topics.tag(topic) == topics.tag(topics.topic(tag)) == tag
    assert topic_matches_sub(subscription, topics.topic(tag))


@pytest.mark.parametrize("topic", ["a", "a//v", "a/P1", "a/x/P1/v", "a/P1/v/x", "b/P1/v"])
def test_other_topics_have_no_tag(topic):
    assert TopicPattern("a/{tag}/v").tag(topic) is None


@pytest.mark.parametrize(
    "pattern",
    ["", "a/#", "{tag}/{tag}", "a/x{tag}", "#/{tag}", "a+/{tag}", "{site}/{tag}", "$share/g/{tag}"],
)
def test_invalid_patterns(pattern):
    with pytest.raises(InputError, match="Write it like"):
        TopicPattern(pattern)


@pytest.mark.parametrize("tag", ["", "a/b", "a+b", "#1"])
def test_tags_that_fit_no_topic(tag):
    with pytest.raises(InputError, match="does not fit"):
        TopicPattern("a/{tag}/v").topic(tag)


@pytest.mark.parametrize(
    "time",
    [
        "2026-01-05T10:00:00Z",
        "2026-01-05T12:00:00+02:00",
        "2026-01-05 11:00:00",
        1767607200,
        1767607200_000,
        1767607200_000_000,
        1767607200_000_000_000,
        "1767607200",
        "2026-01-05T10:00:00.000000000Z",
    ],
)
def test_forms_of_time(time):
    assert parse({"time": time, "value": 41.2}, retained=True) == [Reading("P1", TEN, 41.2)]


@pytest.mark.parametrize(
    ("payload", "value"),
    [
        (b"41.2", 41.2),
        (b" +041.2\r\n", 41.2),
        (b"\xef\xbb\xbf-3", -3),
        (b"true", 1),
        (b"ON\0", 1),
        ({"value": False}, 0),
        ({"value": "4.12e1", "unit": "m"}, 41.2),
    ],
)
def test_without_a_time_it_is_as_old_as_its_arrival_unless_retained(payload, value):
    assert parse(payload) == [Reading("P1", RECEIVED, value)]
    with pytest.raises(MalformedMessageError, match="age is unknown"):
        parse(payload, retained=True)


@pytest.mark.parametrize("hour", [0, 1])
def test_the_hour_that_repeats_in_autumn_is_settled_by_the_arrival(hour):
    now = datetime(2026, 10, 25, hour, 30, tzinfo=UTC)
    assert parse({"time": "2026-10-25 02:30", "value": 1}, received=now) == [Reading("P1", now, 1)]


def test_a_list_gives_a_reading_for_each_item():
    items = [{"time": 1767607200, "value": 1}, {"time": 1767607200_250, "value": 2}]
    assert parse(items) == [
        Reading("P1", TEN, 1),
        Reading("P1", TEN.replace(microsecond=250_000), 2),
    ]


@pytest.mark.parametrize(
    ("payload", "why"),
    [
        (b"", "empty"),
        (b"\xff\xfe", "UTF-8"),
        (b'{"value": 1', "not valid JSON"),
        (b"offline", "'offline' is not a finite number"),
        (b"NaN", "finite"),
        (b"-Infinity", "finite"),
        (b"1e999", "finite"),
        pytest.param(b"9" * 5000, "finite", id="long integer"),
        ({"value": "nan"}, "finite"),
        ({"value": None}, "null"),
        ({"value": [1]}, "finite"),
        ({"val": 1}, '"value"'),
        ([{"value": 1, "time": 1767607200}, 2], "item 2"),
        ({"value": 1, "time": None}, "time null"),
        ({"value": 1, "time": "teatime"}, "not a time"),
        ({"value": 1, "time": "05/01/2026 10:00"}, "day or the month"),
        ({"value": 1, "quality": 0}, "bad in OPC DA and good in OPC UA"),
        ({"value": 1, "quality": "purple"}, "no known word"),
        ({"value": 1, "quality": 1e30}, "no known word"),
        ({"quality": "good"}, '"value"'),
        pytest.param(b"[" * 100_000, "nested", id="deep"),
        pytest.param(b"[" * 33 + b"]" * 33, "limit of 32 levels", id="just too deep"),
        pytest.param(b"[" * 32 + b"]" * 32, '"value"', id="just deep enough"),
        pytest.param(b"1" + b" " * 10_000_000, "10,000,001 bytes", id="oversize"),
        pytest.param(b"[" + b"1," * 200_000 + b"1]", "200,000 readings", id="too many"),
        ([{"value": 1}, {"value": 2}], 'no "time"'),
    ],
)
def test_malformed_payloads_say_why(payload, why):
    with pytest.raises(MalformedMessageError, match=why):
        parse(payload)


@pytest.mark.parametrize("time", [0, 1767607200_0, 1e30, math.nan, "1970-01-01T00:00:00Z"])
def test_an_impossible_time_gives_a_clock_flag_at_the_arrival(time):
    assert parse({"value": 1, "time": time}) == [Reading("P1", RECEIVED, 1, "clock")]


@pytest.mark.parametrize(
    "quality", [True, None, "Good", "GOOD_LocalOverride", 192, "216", 0x01C0, "0x00BA0000"]
)
def test_good_qualities(quality):
    assert parse({"value": 1, "quality": quality}) == [Reading("P1", RECEIVED, 1)]


@pytest.mark.parametrize(
    "quality", [False, "bad", "Uncertain", "BadSensorFailure", 24, 64, 0x4092_0000, -(2**31)]
)
def test_a_bad_quality_flags_the_reading_and_needs_no_value(quality):
    item = {"time": 1767607200, "quality": quality}
    assert parse(item | {"value": 1}) == [Reading("P1", TEN, 1, "quality")]
    for reading in parse([item, item | {"value": None}, item | {"value": "n/a"}]):
        assert (reading.time, reading.flag, math.isnan(reading.value)) == (TEN, "quality", True)


@pytest.mark.parametrize(
    ("paths", "payload"),
    [
        (
            {"value": "values[*].v", "time": "values[*].t", "tag": "values[*].id"},
            {
                "values": [
                    {"id": "P1", "v": 1, "t": 1767607200_000},
                    {"id": "Operator", "v": "on leave", "t": None},
                    {"id": "F1", "v": 2, "t": 1767607200_000},
                ]
            },
        ),
        ({"value": "values.{tag}"}, {"ts": 1767607200, "values": {"P1": 1, "F1": 2, "rssi": -80}}),
        ({"value": "{tag}"}, [{"timestamp": "2026-01-05 11:00", "P1": 1, "F1": 2}]),
        (
            {
                "value": "$.Messages[].Payload.{tag}.Value",
                "time": "Messages[*].Payload.{tag}['a.t']",
            },
            {"Messages": [{"Payload": {t: {"Value": v, "a.t": 1767607200}}} for t, v in PAIRS]},
        ),
        (
            {"value": "[*][2]", "time": "[*][0]", "tag": "[*][1]"},
            [[1767607200, tag, value] for tag, value in PAIRS],
        ),
        (
            {"value": "v[*]", "tag": "names[*]", "time": "head.at"},
            {"head": {"at": 1767607200}, "names": ["P1", "F1"], "v": [1, 2]},
        ),
    ],
)
def test_paths_find_the_readings_in_gateways_documents(paths, payload):
    assert parse(payload, topic="", **paths) == [Reading("P1", TEN, 1), Reading("F1", TEN, 2)]


def test_a_tag_is_joined_from_the_topic_and_the_payload_and_may_be_a_number():
    assert parse({"P1": 1}, topic="north", value="{tag}") == [Reading("north/P1", RECEIVED, 1)]
    assert parse({"id": 7, "value": 1}, topic="", tag="id") == [Reading("7", RECEIVED, 1)]


@pytest.mark.parametrize(
    ("paths", "why"),
    [
        ({"value": "v", "time": "when"}, "no .when. in it. It has 'v, at'. Check time_path"),
        ({"value": "data[*].v"}, "Check value_path"),
        ({"value": "v", "tag": "id"}, "Check tag_path"),
    ],
)
def test_a_wrong_path_is_never_passed_over(paths, why):
    with pytest.raises(MalformedMessageError, match=why):
        parse({"v": 1, "at": 1767607200}, **paths)


@pytest.mark.parametrize("path", ["a..b", "a.", "a[", "a[x]", "a.{id}", "*", "a" + ".a" * 32])
def test_invalid_paths(path):
    with pytest.raises(InputError, match="is not a path"):
        Shape(value=path)


def test_a_time_cannot_stand_deeper_than_its_value():
    with pytest.raises(InputError, match="lacks"):
        Shape(value="v", time="items[*].t")


def test_one_bad_item_costs_no_other():
    decoded = read([{"time": 1767607200, "value": "n/a"}, {"time": 1767607200, "value": 2}])
    assert (decoded.readings, decoded.mistake[:6]) == ([Reading("P1", TEN, 2)], "item 1")


def test_a_batch_in_local_time_goes_twice_through_the_hour_that_repeats():
    faces = ["01:45", *["02:00", "02:15", "02:30", "02:45"] * 2, "03:00"]
    batch = [{"time": f"2026-10-25 {face}", "value": 1} for face in faces]
    first = datetime(2026, 10, 24, 23, 45, tzinfo=UTC)
    times = [reading.time for reading in parse(batch, received=first + timedelta(hours=9))]
    assert times == [first + timedelta(minutes=15 * n) for n in range(10)]


@pytest.mark.parametrize(
    ("quality", "flag"), [(0, None), ("0", None), ("v ", None), (192, "quality"), ([], "quality")]
)
def test_a_site_can_say_which_qualities_are_good(quality, flag):
    [reading] = parse({"value": 1, "q": quality}, quality="q", good=(0, "V"))
    assert reading.flag == flag


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
stamps = st.datetimes().map(str) | st.text("0123456789-/:.TZ+ ")
objects = st.fixed_dictionaries(
    {"value": scalars}, optional={"time": scalars | stamps, "quality": scalars}
)


@given(st.binary() | scalars | objects | st.lists(objects))
@example({"value": "\ud800\n"})
@example({"value": 1, "time": "\ud800\n"})
@example({"value": "x" * 10_000})
def test_any_payload_gives_sound_readings_or_one_short_line(payload):
    try:
        readings, why = parse(payload), ""
    except MalformedMessageError as error:
        readings, why = [], str(error)
    assert all((r.flag or math.isfinite(r.value)) and 2000 <= r.time.year < 2100 for r in readings)
    assert why.isprintable()
    assert len(why) < 250


def test_a_date_and_an_hour_are_epoch_seconds_only_once_that_time_is_near():
    payload = {"time": 2026011510, "value": 1}
    with pytest.raises(MalformedMessageError, match="a date and an hour"):
        parse(payload)
    then = datetime.fromtimestamp(2026011510, UTC)
    assert parse(payload, received=then) == [Reading("P1", then, 1.0)]
