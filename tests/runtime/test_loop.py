"""The loop on a clock that the test sets, with the step in this process."""

import re
import sqlite3
from contextlib import closing

import pytest

from tests.hamlet import MODEL, write_site
from tests.runtime.rig import GRACE, SENSORS, Rig, at
from wodnik import Reading, State, Twin, load_site, replay
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.store import FILE_NAME, to_stamp
from wodnik.twin import state
from wodnik.twin.state import LaterFormatError

INFLUX = '[influx]\nurl = "http://127.0.0.1:1"\nnetwork_interval = "15min"'  # nothing is sent


@pytest.fixture
def run_until(tmp_path, store):
    """Launch a loop at a time, and return the outcomes of the steps that are due by then."""

    def run(now, settings="", sensors=SENSORS, model=MODEL):
        site = load_site(write_site(tmp_path, settings, sensors, model))
        with closing(Rig(site, store)) as rig:
            return rig.run_until(now)

    return run


def last_state(store):
    return store.checkpoint(store.checkpoint_times()[-1]).state


def active_alarms(store):
    return [record.alarm for record in AlarmTables(store).lasting_past(at(10_000))]


def times(results):
    return [(result.time - at(0)) / (at(1) - at(0)) for result in results]


def raise_an_alarm(store, run_until):
    store.add_readings(Reading("p", at(n), 40) for n in range(4))
    store.add_readings([Reading("level", at(0), 3)])
    run_until(GRACE)
    run_until(3 + GRACE)
    [alarm] = active_alarms(store)
    return alarm


def test_a_step_waits_out_its_grace(run_until):
    assert times(run_until(GRACE)) == [0]
    assert times(run_until(1.19)) == []
    assert times(run_until(1 + GRACE)) == [1]


def test_a_cold_start_waits_for_the_interval_that_has_the_readings(store, run_until):
    store.add_readings([Reading("level", at(0.5), 4)])
    assert run_until(0.6) == []
    [first] = run_until(1 + GRACE)
    assert first.comparisons["level"].measured == pytest.approx(4)


def test_restarting_and_catching_up_equals_a_replay(tmp_path, store, run_until, caplog):
    readings = [Reading("level", at(n), 3 + n / 10) for n in range(0, 9, 2)]
    store.add_readings(readings)
    live = [*run_until(GRACE), *run_until(3 + GRACE), *run_until(8 + GRACE)]
    replayed = replay(Twin(load_site(tmp_path / "site.toml")), readings)
    assert times(live) == list(range(9))
    assert "behind the clock" in caplog.text
    for ours, (_, theirs) in zip(live, replayed, strict=True):
        assert ours.comparisons["level"] == pytest.approx(theirs.comparisons["level"], abs=1e-3)


def test_a_late_reading_reaches_the_next_step(store, run_until):
    sensors = "tag,quantity,element,unit\npump,status,PU1,\n"
    run_until(GRACE, sensors=sensors)
    store.add_readings([Reading("pump", at(0), 0)])
    run_until(1 + GRACE, sensors=sensors)
    assert State.from_bytes(last_state(store)).memory.value.tolist() == [0]


def test_a_state_of_a_later_format_is_refused_and_kept(store, run_until, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(state, "FORMAT", state.FORMAT + 1)
        run_until(GRACE)
    saved = last_state(store)
    with pytest.raises(LaterFormatError, match="Upgrade Wodnik"):
        run_until(3_000 + GRACE)
    assert last_state(store) == saved


def test_a_damaged_state_falls_back_to_the_one_before(tmp_path, store, run_until, caplog):
    alarm = raise_an_alarm(store, run_until)
    with closing(sqlite3.connect(tmp_path / "data" / FILE_NAME)) as sql, sql:
        sql.execute("UPDATE states SET state = x'00' WHERE time = (SELECT max(time) FROM states)")
    assert times(run_until(4 + GRACE)) == [3, 4]
    assert "damaged" in caplog.text
    assert [active.id for active in active_alarms(store)] == [alarm.id]


def test_with_the_last_states_damaged_an_older_one_serves_and_no_alarm_comes_twice(
    tmp_path, store, run_until
):
    alarm = raise_an_alarm(store, run_until)
    run_until(5 + GRACE)
    sound, trail = last_state(store), AlarmTables(store).trail(None, 100)
    with closing(sqlite3.connect(tmp_path / "data" / FILE_NAME)) as sql, sql:
        sql.execute("UPDATE states SET state = x'00' WHERE time > ?", (to_stamp(at(0)),))
    assert times(run_until(5 + GRACE)) == [1, 2, 3, 4, 5]
    assert last_state(store) == sound
    assert AlarmTables(store).trail(None, 100) == trail
    assert [active.id for active in active_alarms(store)] == [alarm.id]


def test_a_changed_sensor_table_keeps_the_alarms_that_still_hold(store, run_until, caplog):
    alarm = raise_an_alarm(store, run_until)
    store.add_readings([Reading("level", at(4), 3), Reading("p", at(4), 40)])
    with caplog.at_level("INFO"):
        assert times(run_until(4 + GRACE, "", SENSORS.replace("\nlevel,", "\nT1,"))) == [4]
    assert "Sensors that are gone: level." in caplog.text
    assert [active.id for active in active_alarms(store)] == [alarm.id]


def test_a_longer_interval_goes_on_from_its_next_end(run_until):
    run_until(1 + GRACE)
    assert times(run_until(9 + GRACE, 'interval = "15min"')) == [6, 9]


def test_late_readings_rewrite_nothing_from_before_a_change(store, run_until):
    run_until(GRACE)
    run_until(3 + GRACE)
    store.add_readings([Reading("level", at(2), 4)])
    run_until(6 + GRACE, INFLUX, model=MODEL.replace("300 120", "300 90"))
    assert store.unsent(1_000).lines
    assert store.checkpoint_times()[0] == at(3)
    assert store.checkpoint(at(6)).late_from is None


def test_another_network_starts_cold_and_closes_the_alarms(store, run_until, caplog):
    raise_an_alarm(store, run_until)
    other = re.sub(r"\b(P|PU|V)(\d)", r"\1-\2", MODEL)
    assert times(run_until(6 + GRACE, INFLUX, SENSORS.replace("p,", "q,"), other)) == [6]
    assert "Giving up the state" in caplog.text
    assert active_alarms(store) == []
    [line] = [line for line in store.unsent(1_000).lines if line.startswith("alarm,id=p,")]
    assert "active=false" in line


def test_after_a_long_stop_it_starts_cold(run_until, caplog):
    run_until(GRACE)
    assert times(run_until(3_000 + GRACE)) == [3_000]
    assert "too old to catch up" in caplog.text


def test_a_step_that_could_not_be_stored_is_done_again(store, run_until, monkeypatch, caplog):
    def fail_once(*_):
        monkeypatch.undo()
        raise sqlite3.OperationalError("database or disk is full")

    run_until(GRACE)
    monkeypatch.setattr(store, "commit_step", fail_once)
    assert times(run_until(2 + GRACE)) == [1, 2]
    assert "disk is full" in caplog.text


def test_the_whole_network_goes_out_at_launch_and_at_its_own_pace(store, run_until):
    run_until(GRACE, INFLUX)
    run_until(6 + GRACE, INFLUX)
    lines = store.unsent(1_000).lines

    def sent(series):
        stamps = [int(line.split()[-1]) for line in lines if line.startswith(series)]
        return [(stamp - at(0).timestamp()) / 300 for stamp in stamps]

    assert sent("node,id=J2,") == sent("link,id=P1,") == [0, 1, 3, 6]
    assert sent("node,id=T1,") == sent("node,id=R1,") == sent("sensor,id=p,") == list(range(7))


def test_without_influxdb_nothing_piles_up(store, run_until):
    run_until(GRACE)
    assert store.unsent(1).lines == []
