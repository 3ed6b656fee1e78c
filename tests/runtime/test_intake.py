import json
import sqlite3
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.hamlet import write_site
from wodnik import load_site
from wodnik.runtime.intake import Intake, Refusal
from wodnik.site.mqtt_settings import MqttSettings
from wodnik_connectors.mqtt import Message

NOW = datetime(2026, 1, 5, tzinfo=UTC)
YEAR = timedelta(days=365)


@pytest.fixture
def intake(tmp_path, store):
    site = load_site(write_site(tmp_path, sensors="tag,quantity,element,unit\np,pressure,40,m\n"))
    times = iter([NOW - timedelta(seconds=10)])  # its start
    return Intake(site, MqttSettings(url="mqtt://127.0.0.1"), store, lambda: next(times, NOW))


def message(seconds, value=1.0, *, retained=False):
    payload = json.dumps({"time": NOW.timestamp() + seconds, "value": value})
    return Message("scada/p", payload.encode(), retained)


def stored(store):
    readings = store.readings(NOW - YEAR, NOW + YEAR, late_since=None).readings
    return [((reading.time - NOW).total_seconds(), reading.flag) for reading in readings]


def test_what_cannot_be_used_is_counted_and_logged_once(intake, store, caplog):
    bad = [Message("scada/p", b"{", False), Message("scada/q\n", b"1", False)]
    intake.keep([*bad, message(0, 41.2), *bad, message(60, 41.3)])
    stored = store.readings(NOW - YEAR, NOW + YEAR, late_since=None).readings
    assert [reading.value for reading in stored] == [41.2, 41.3]
    assert intake.accepted == intake.refused[Refusal.MALFORMED] == 2
    assert intake.refused[Refusal.UNKNOWN_TAG] == 2
    assert len(caplog.messages) == len(caplog.text.splitlines()) == 2


def test_an_impossible_stamp_is_a_clock_fault_at_the_arrival(intake, store):
    intake.keep([message(3_600)])
    assert stored(store) == [(0, "clock")]


def test_stamps_that_are_always_ahead_are_a_clock_fault(intake, store):
    intake.keep([message(120), message(121), message(-5), message(122), message(123)])
    assert {flag for _, flag in stored(store)} == {None}
    intake.keep([message(124)])
    assert (0, "clock") in stored(store)
    assert (124, None) not in stored(store)


def test_a_failure_to_store_reaches_the_subscriber_and_counts_nothing(intake, store, monkeypatch):
    def fail(_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(store, "add_readings", fail)
    with pytest.raises(sqlite3.OperationalError):
        intake.keep([message(0), Message("scada/p", b"{", False)])
    assert (intake.accepted, sum(intake.refused.values())) == (0, 0)


def test_a_fault_in_a_parser_holds_back_no_other_message(intake, store, monkeypatch):
    monkeypatch.setattr("wodnik_connectors.payloads.reader.is_good", lambda *_: 1 / 0)
    intake.keep([Message("scada/p", b'{"value": 1, "quality": 1}', False), message(-5)])
    assert (stored(store), intake.refused[Refusal.MALFORMED]) == ([(-5, None)], 1)


def test_only_a_reading_taken_since_the_start_ends_the_backlog(intake):
    no_lull = time.monotonic() + 1_000
    intake.keep([message(-60), message(-1, retained=True), Message("scada/p", b"1", False)])
    assert intake.has_backlog(no_lull)
    intake.keep([message(-2)])
    assert not intake.has_backlog(no_lull)
