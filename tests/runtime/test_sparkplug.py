"""Sparkplug B from the broker into the store."""

import gzip
import sqlite3
import zlib
from datetime import UTC, datetime, timedelta

import pytest

from tests import sparkplug as sp
from tests.hamlet import write_site
from tests.servers import wait_until
from tests.sparkplug import metric, payload
from wodnik import InputError, load_site
from wodnik.runtime.intake import Intake, Refusal
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.subscription import subscription
from wodnik_connectors.mqtt import Message

TEN = datetime(2026, 1, 5, 10, tzinfo=UTC)
TAGS = ("p", "q", "Works/r", "Pump/on", "Water/Works/Tank/level")


def at(minutes):
    return TEN + timedelta(minutes=minutes)


def site_with(folder, keys='sparkplug = "Water"', url="mqtt://127.0.0.1"):
    sensors = "tag,quantity,element,unit\n" + "".join(f"{tag},pressure,40,m\n" for tag in TAGS)
    return load_site(write_site(folder, settings=f'[mqtt]\nurl = "{url}"\n{keys}', sensors=sensors))


class Plant:
    def __init__(self, site, store):
        self._site, self._store, self.now = site, store, at(60)
        self.restart()

    def restart(self):
        self.intake = Intake(self._site, self._site.settings.mqtt, self._store, lambda: self.now)

    def send(self, topic, data, retained=False):
        self.intake.keep([Message(f"spBv1.0/Water/{topic}", data, retained)])

    def be_born(self, minutes=0, session=0, aliases=(1, 2)):
        p = metric("p", 1.0, alias=aliases[0], kind=sp.DOUBLE, time=at(-9_000))
        q = metric("q", 2, alias=aliases[1], kind=sp.INT16)
        self.send("NBIRTH/Works", payload(metric("bdSeq", session), p, q, time=at(minutes), seq=0))

    def tell(self, minutes, *metrics, seq=None):
        self.send("NDATA/Works", payload(*metrics, time=at(minutes), seq=seq))

    def die(self, session=0):
        self.send("NDEATH/Works", payload(metric("bdSeq", session), time=at(-1)))

    def stored(self, tag):
        readings = self._store.readings(at(-100_000), at(100_000), late_since=None).readings
        own = sorted(reading for reading in readings if reading.tag == tag)
        return [((r.time - TEN).total_seconds() / 60, r.flag or r.value) for r in own]


@pytest.fixture
def plant(tmp_path, store):
    return Plant(site_with(tmp_path), store)


@pytest.mark.parametrize(
    "pack", [bytes, *(lambda data, z=z: sp.compressed(z.compress(data)) for z in (gzip, zlib))]
)
def test_a_birth_from_the_reference_schema(plant, pack):
    plant.send("NBIRTH/Works", pack(sp.TAHU_BIRTH))
    values = [plant.stored(tag) for tag in TAGS[:4]]
    assert values == [[(0, 41.2)], [(0, -5)], [(0, "quality")], [(0, 1)]]


def test_aliases_and_types_outlive_a_restart_and_follow_a_rebirth(plant):
    plant.be_born()
    plant.restart()
    plant.tell(5, metric(None, 1.5, alias=1, time=at(4)), metric(None, 2**32 - 7, alias=2))
    plant.be_born(10, aliases=(2, 1))
    plant.tell(15, metric(None, 3.5, alias=2))
    assert plant.stored("p") == [(0, 1), (4, 1.5), (10, 1), (15, 3.5)]
    assert plant.stored("q") == [(0, 2), (5, -7), (10, 2)]


@pytest.mark.parametrize(
    ("kind", "sent", "meant"),
    [
        (sp.INT8, 255, -1),
        (sp.INT8, 2**32 - 128, -128),
        (sp.INT32, 2**32 - 2, -2),
        (sp.INT64, 2**64 - 3, -3),
        (sp.UINT16, 65_535, 65_535),
        (sp.UINT32, 2**32 - 1, 2**32 - 1),
        (sp.INT32, 0, 0),
        (sp.BOOLEAN, False, 0),
        (sp.STRING, "41.2", 41.2),
        (sp.DOUBLE, float("nan"), "quality"),
        (sp.STRING, "n/a", None),
        (sp.DATETIME, 2**40, None),
        (None, 65_531, None),
    ],
)
def test_values(plant, kind, sent, meant):
    plant.tell(0, metric("p", sent, kind=kind), metric("q", 1.0))
    assert plant.stored("p") == ([] if meant is None else [(0, meant)])
    assert (plant.stored("q"), plant.intake.refused[Refusal.MALFORMED]) == ([(0, 1)], meant is None)


def test_nulls_and_qualities(plant):
    codes = [192, 0, 500, 0x8000_0204]
    plant.tell(9, *(metric("p", 1.0, time=at(n), quality=code) for n, code in enumerate(codes)))
    plant.tell(9, metric("p", null=True))
    assert plant.stored("p") == [(0, 1), *((n, "quality") for n in (1, 2, 3, 9))]


def test_a_death_flags_the_node_and_its_devices_and_history_fills_the_gap(plant):
    plant.be_born()
    plant.send("DBIRTH/Works/Tank", payload(metric("level", 3.0, alias=9), time=at(0)))
    plant.send("NBIRTH/Works 2", payload(metric("Pump/on", True), time=at(0)))
    plant.restart()
    plant.die()
    plant.now = at(90)
    plant.be_born(90, session=1)
    plant.tell(90, metric(None, 7.0, alias=1, time=at(70), historical=True))
    assert plant.stored("p") == [(0, 1), (60, "quality"), (70, 7), (90, 1)]
    assert plant.stored(TAGS[4]) == [(0, 3), (60, "quality")]
    assert plant.stored("Pump/on") == [(0, 1)]


def test_a_device_dies_alone(plant):
    plant.be_born()
    plant.send("DDATA/Works/Tank", payload(metric("level", 3.0), time=at(0)))
    plant.send("DDEATH/Works/Tank", payload(time=at(60)))
    assert (plant.stored(TAGS[4]), plant.stored("p")) == ([(0, 3), (60, "quality")], [(0, 1)])


def test_a_death_that_had_queued_does_not_outlast_the_birth_behind_it(plant):
    plant.be_born()
    plant.die()
    plant.be_born(30, session=1)
    assert plant.stored("p") == [(0, 1), (30, 1)]


def test_the_will_of_an_earlier_connection_is_no_death(plant):
    plant.be_born(session=0)
    plant.die(session=255)
    plant.tell(5, metric(None, 4.0, alias=1))
    assert plant.stored("p") == [(0, 1), (5, 4)]


@pytest.mark.parametrize(
    "sign",
    [
        lambda plant: plant.die(),
        lambda plant: plant.die(session=1),
        lambda plant: plant.tell(1, metric(None, 8.0, alias=1), metric(None, 9.0, alias=3)),
        lambda plant: plant.tell(1, metric("other", 9.0, alias=2)),
        lambda plant: plant.tell(1, metric(None, True, alias=1, kind=sp.BOOLEAN)),
        lambda plant: plant.send("NBIRTH/Works", b"\xff"),
    ],
    ids=["death", "later death", "new alias", "new name", "new type", "damaged birth"],
)
def test_after_any_sign_of_a_missed_birth_no_alias_is_trusted(plant, sign, caplog):
    plant.be_born()
    sign(plant)
    plant.restart()
    plant.tell(5, metric(None, 4.0, alias=1))
    assert [value for _, value in plant.stored("p") if value != "quality"] == [1]
    assert "Ask for a rebirth" in caplog.text


def test_a_tag_that_fits_two_metrics_gets_neither(plant, caplog):
    plant.be_born()
    plant.send("DBIRTH/Works/Tank", payload(metric("p", 50.0), time=at(1)))
    plant.restart()
    plant.tell(5, metric(None, 4.0, alias=1))
    assert plant.stored("p") == [(0, 1)]
    assert "fits 'Water/Works/Tank/p' and 'Water/Works/p'" in caplog.text


def test_members_of_a_template_go_by_alias_or_name_and_definitions_are_no_values(plant):
    definition = metric("Pump", [metric("on", False)], kind=sp.TEMPLATE, definition=True)
    plant.send("NBIRTH/Works", payload(definition, time=at(-1)))
    plant.send(
        "NBIRTH/Works", payload(metric("Pump", [metric("on", True, alias=5)], alias=4), time=at(0))
    )
    plant.tell(9, metric(None, [metric("on", False)], alias=4, time=at(1)))
    plant.tell(2, metric(None, True, alias=5))
    assert plant.stored("Pump/on") == [(0, 1), (1, 0), (2, 1)]


def test_seq_wraps_and_a_gap_is_counted(plant):
    for seq in (254, 255, 0, 1, 3):
        assert plant.intake.refused[Refusal.GAP] == 0
        plant.tell(0, metric("p", 1.0), seq=seq)
    plant.be_born()
    assert plant.intake.refused[Refusal.GAP] == 1


def test_commands_states_and_retained_data_are_no_readings(plant):
    data = payload(metric("p", 1.0), time=at(0))
    plant.send("NCMD/Works", data)
    plant.send("NDATA/Works", data, retained=True)
    plant.intake.keep([Message("spBv1.0/STATE/host", b'{"online": true}', True)])
    assert (plant.stored("p"), sum(plant.intake.refused.values())) == ([], 0)


def test_a_batch_that_was_not_stored_is_heard_again_under_the_same_aliases(plant, store):
    plant.be_born()
    batch = [
        Message(
            "spBv1.0/Water/NDATA/Works", payload(metric(None, 4.0, alias=1), time=at(5)), False
        ),
        Message(
            "spBv1.0/Water/NBIRTH/Works", payload(metric("q", 5.0, alias=1), time=at(6)), False
        ),
    ]
    with store.transaction() as sql:
        sql.execute("ALTER TABLE births RENAME TO away")
    with pytest.raises(sqlite3.OperationalError):
        plant.intake.keep(batch)
    assert plant.stored("p") == [(0, 1)]
    with store.transaction() as sql:
        sql.execute("ALTER TABLE away RENAME TO births")
    plant.intake.keep(batch)
    assert (plant.stored("p"), plant.stored("q")) == ([(0, 1), (5, 4)], [(0, 2), (6, 5)])


def nested(depth):
    return metric("a", [nested(depth - 1)] if depth > 1 else 1.0)


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda: sp.compressed(zlib.compress(bytes(10_000_001))), "unpacks to over the limit"),
        (lambda: sp.compressed(zlib.compress(sp.TAHU_BIRTH)[:-9]), "damaged"),
        (lambda: payload(nested(33)), "limit of 32 levels"),
        (lambda: payload(metric("x" * 1001, 1.0)), "limit of 1,000 characters"),
        (lambda: b"\x12\x00" * 200_001, "limit of 200,000 metrics"),
        (lambda: payload(*(metric(f"m{n}", 1.0) for n in range(11))), "limit of 10 metrics"),
    ],
)
def test_limits(plant, make, why, caplog, monkeypatch):
    monkeypatch.setattr("wodnik_connectors.sparkplug.listener.SPARKPLUG_METRICS", 10)
    plant.send("NBIRTH/Works", make())
    assert why in caplog.text


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ('sparkplug = "spBv1.0/Water"', 'Leave "spBv1.0/" out'),
        ('sparkplug = ["Water/#"]', "not a Sparkplug group"),
        ('sparkplug = "Water"\ntime_path = "t"', "time_path is for JSON"),
    ],
)
def test_mistakes_in_the_settings(tmp_path, keys, why):
    with pytest.raises(InputError, match=why):
        site_with(tmp_path, keys)


def test_on_a_real_broker_beside_json_and_without_a_word_from_the_twin(tmp_path, store, mosquitto):
    mosquitto.restart_with("log_type all\nqueue_qos0_messages true")
    keys = (
        'sparkplug = ["Water/Works"]\ntopic = "gateway"\nvalue_path = "{tag}"\nclient_id = "twin"'
    )
    site = site_with(tmp_path, keys, mosquitto.url)
    plant = Plant(site, store)

    def listen(until):
        intake, client = subscription(site, site.settings.mqtt, Secrets(), store, lambda: at(60))
        client.start()
        try:
            wait_until(lambda: client.connected.is_set() and intake.accepted >= until)
        finally:
            client.stop()

    # Mosquitto keeps no copies of births by itself, as a broker that knows Sparkplug does.
    copy = "$sparkplug/certificates/spBv1.0/Water/NBIRTH/Works"
    mosquitto.publish(copy, sp.TAHU_BIRTH, retain=True)
    listen(until=4)
    for node in ("Other", "Works"):
        data = payload(metric(None, 4.0, alias=1), metric("q", 1.0), time=at(5))
        mosquitto.publish(f"spBv1.0/Water/NDATA/{node}", data, qos=0)
    mosquitto.publish("gateway", '{"time": "2026-01-05T10:07:00Z", "q": 6}')
    mosquitto.publish("spBv1.0/Water/NDEATH/Works", payload(metric("bdSeq", 3)))
    listen(until=7)
    assert plant.stored("p") == [(0, 41.2), (5, 4), (60, "quality")]
    assert plant.stored("q") == [(0, -5), (5, 1), (7, 6), (60, "quality")]
    assert "Received SUBSCRIBE from twin" in mosquitto.log
    assert "Received PUBLISH from twin" not in mosquitto.log
