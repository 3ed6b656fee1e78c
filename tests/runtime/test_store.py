import math
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest

from wodnik import InputError, Reading
from wodnik.runtime.store import FILE_NAME, Checkpoint, open_store


def at(seconds):
    return datetime(2026, 1, 5, tzinfo=UTC) + timedelta(seconds=seconds)


def test_a_redelivered_reading_is_stored_once(store):
    reading = Reading("it's", at(0.000_001), 1.5)
    store.add_readings([reading, reading])
    first = store.readings(at(0), at(1), late_since=None)
    store.add_readings([reading])
    assert first.readings == [reading]
    assert store.readings(at(1), at(2), late_since=first.last_arrival).readings == []


def test_values_for_one_tag_and_time_resolve_the_same_in_any_order(store):
    rivals = [(2.0, None), (9.0, None), (1.0, "quality"), (math.nan, "quality")]
    for number, order in enumerate(permutations(rivals)):
        store.add_readings(Reading(str(number), at(1), *rival) for rival in order)
    kept = store.readings(at(0), at(1), late_since=None).readings
    assert [(reading.value, reading.flag) for reading in kept] == [(2.0, None)] * 24


def test_each_reading_goes_to_one_step_whether_early_or_late(store):
    on_time, early, late = Reading("a", at(10), 1), Reading("a", at(11), 2), Reading("b", at(3), 3)
    store.add_readings([on_time, early])
    first = store.readings(at(0), at(10), late_since=None)
    store.add_readings([late, on_time])
    second = store.readings(at(10), at(20), late_since=first.last_arrival)
    third = store.readings(at(20), at(30), late_since=second.last_arrival)
    assert (first.readings, second.readings, third.readings) == ([on_time], [early, late], [])


def test_states_are_kept_by_the_hour_across_the_window_and_the_last_two(store):
    for minutes in [*range(0, 300, 20), 280]:
        store.commit_step(Checkpoint(at(60 * minutes), 0, b""), [])
    store.keep_way_back_to(at(60 * 120))
    assert store.checkpoint_times() == [at(60 * m) for m in (60, 120, 180, 240, 260, 280)]


def test_a_step_that_fails_to_commit_leaves_nothing(store):
    with pytest.raises(UnicodeEncodeError):
        store.commit_step(Checkpoint(at(0), 0, b"a"), ["\ud800"])
    assert (store.checkpoint_times(), store.unsent(1).lines) == ([], [])


def test_the_outbox_drains_in_order(store):
    lines = [f"line\u2028{number}" for number in range(2_500)]
    store.post(lines)
    first = store.unsent(1_500)
    store.mark_sent(first)
    assert 1_500 <= len(first.lines) < len(lines)
    assert first.lines + store.unsent(1_500).lines == lines


def test_damaged_points_hold_up_no_others(store, caplog):
    store.post(["m v=1 1"])
    with store.transaction() as sql:
        sql.execute("UPDATE outbox SET body = zeroblob(length(body))")
    store.post(["m v=2 2"])
    assert store.unsent(10).lines == ["m v=2 2"]
    assert "damaged" in caplog.text


def test_a_folder_serves_one_instance_at_a_time(tmp_path):
    with (
        open_store(tmp_path),
        pytest.raises(InputError, match="another Wodnik"),
        open_store(tmp_path),
    ):
        pass
    with open_store(tmp_path) as store:
        assert store.checkpoint_times() == []


def test_a_later_version_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match=r"version 2.*Upgrade"), open_store(tmp_path):
        pass


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / FILE_NAME).write_text("time,value\n" * 100)
    with pytest.raises(InputError, match=r"wodnik\.sqlite.*move it away"), open_store(tmp_path):
        pass
