import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.hamlet import write_site
from tests.runtime.rig import GRACE, SENSORS, Rig, at
from wodnik import InputError, Reading, load_site
from wodnik.alarms.alarm import Severity
from wodnik.cli import main
from wodnik.runtime.desk import Desk
from wodnik.runtime.dispatcher import Destination, Dispatcher, Messenger
from wodnik.runtime.notice import Route
from wodnik.runtime.store import FILE_NAME, open_store, schema, stored_telemetry, visit_store
from wodnik.runtime.store.backup import back_up, restore


@pytest.fixture
def run(tmp_path):
    """Run a twin in the folder, with new readings of these intervals, and return its last state."""
    site = load_site(write_site(tmp_path, "", SENSORS))

    def run(folder, intervals, until):
        with open_store(folder) as store, closing(Rig(site, store)) as rig:
            rig.run_until(GRACE)
            store.add_readings(Reading("level", at(n), 3 + n / 10) for n in intervals)
            rig.run_until(until + GRACE)
            return store.checkpoint(at(until)).state

    return run


def command(*words):
    with pytest.raises(SystemExit) as ended:
        main([str(word) for word in words])
    return ended.value.code


def test_a_restored_twin_catches_up_on_the_readings_since_its_backup(tmp_path, run):
    data, backup = tmp_path / "dane ?#%", tmp_path / "it's a backup"
    run(data, [1, 2], until=2)
    assert command("backup", backup, "--data-dir", data) == 0
    before = run(data, [3, 4, 5], until=5)
    assert command("restore", backup, "--data-dir", data) == 0
    with visit_store(data) as store, visit_store(data / "replaced") as old:
        assert (store.checkpoint_times()[-1], old.checkpoint_times()[-1]) == (at(2), at(5))
    assert run(data, [], until=5) == before


def test_restores_keep_what_people_have_done_and_been_told_since(tmp_path, run):
    run(data := tmp_path / "data", [1], until=1)
    back_up(data, backup := tmp_path / "backup")
    run(data, range(2, 31), until=30)  # the tank overflows

    def owed(store):
        """Return the notices that a webhook gets, and all that an operator sees."""
        sent, route = [], Route(Severity.LOW)
        messenger = Messenger(Destination("hook", route, sent.append), store)
        Dispatcher([messenger], store, lambda: at(31), site="hamlet").carry()
        while messenger.carry():
            pass
        desk = Desk(store, lambda: at(31))
        return sent, desk.alarms(), [event for event in desk.trail() if event.action != "restored"]

    with visit_store(data) as store:
        desk = Desk(store, lambda: at(31))
        alarm = owed(store)[0][0].alarm.id
        desk.acknowledge(alarm, who="day shift", note="Crew sent")
        desk.shelve(alarm, seconds=3_600, who="day shift")
        _, alarms, trail = owed(store)
    for _ in range(2):
        restore(backup, data)
        run(data, [], until=30)
        with visit_store(data) as store:
            assert owed(store) == ([], alarms, trail)
    assert [(data / name / FILE_NAME).exists() for name in ("replaced", "replaced-1")] == [True] * 2


def test_a_backup_serves_on_a_new_machine_and_in_place_of_a_damaged_store(tmp_path, run):
    before = run(tmp_path / "data", [1, 2], until=2)
    back_up(tmp_path / "data", backup := tmp_path / "backup")
    with (tmp_path / "data" / FILE_NAME).open("r+b") as file:
        file.write(b"SQLite format 3\0" + bytes(20_000))
    with pytest.raises(InputError, match="wodnik restore"):
        run(tmp_path / "data", [], until=2)
    for folder in ("data", "new"):
        assert restore(backup, tmp_path / folder)
        assert run(tmp_path / folder, [], until=2) == before


def test_a_backup_neither_waits_for_the_twin_nor_has_half_a_transaction(tmp_path, store):
    store.add_readings([Reading("a", at(0), 1.0)])
    with store.transaction():
        store.add_readings([Reading("a", at(1), 2.0)])
        back_up(store.folder, tmp_path / "backup")
    restore(tmp_path / "backup", tmp_path / "new")
    assert len(stored_telemetry(tmp_path / "new", tags={"a"})) == 1


def test_a_restore_that_a_crash_cuts_short_is_finished_at_the_next_start(
    tmp_path, run, monkeypatch
):
    data, replace = tmp_path / "data", Path.replace

    def dying(file, target):
        if target == data / FILE_NAME:
            raise KeyboardInterrupt
        return replace(file, target)

    run(data, [1], until=1)
    back_up(data, tmp_path / "backup")
    before = run(data, [2], until=2)
    with monkeypatch.context() as crash:
        crash.setattr(Path, "replace", dying)
        with pytest.raises(KeyboardInterrupt):
            restore(tmp_path / "backup", data)
    assert run(data, [], until=2) == before
    assert (data / "replaced" / FILE_NAME).exists()


@pytest.mark.parametrize("spoil", ["cut", "holed", "empty", "text", "foreign", "missing"])
def test_a_bad_backup_is_refused_and_changes_nothing(tmp_path, store, capsys, spoil):
    store.add_readings(Reading("a", at(n), 1.0) for n in range(5_000))
    back_up(store.folder, backup := tmp_path / "backup")
    sound, files = backup.read_bytes(), sorted(store.folder.iterdir())
    backup.unlink()
    if spoil == "foreign":
        with closing(sqlite3.connect(backup)) as sql:
            sql.execute("CREATE TABLE readings (time)")
    elif spoil != "missing":
        holed = sound[:-90_000] + bytes(10_000) + sound[-80_000:]
        spoilt = {"cut": sound[:-50_000], "holed": holed, "empty": b"", "text": b"a,b\n" * 99}
        backup.write_bytes(spoilt[spoil])
    assert command("restore", backup, "--data-dir", store.folder) == 2
    assert "backup: " in capsys.readouterr().err
    assert sorted(store.folder.iterdir()) == files


def test_a_backup_overwrites_nothing(store):
    with pytest.raises(InputError, match="exists already"):
        back_up(store.folder, store.folder / FILE_NAME)


def later_release(monkeypatch, *scripts):
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, *scripts])


def test_the_twin_alone_upgrades_a_store_and_leaves_a_way_back(tmp_path, run, monkeypatch):
    before = run(data := tmp_path / "data", [1], until=1)
    with monkeypatch.context() as later:
        later_release(later, "CREATE TABLE a (x)", "INSERT INTO a SELECT value FROM readings;")
        with pytest.raises(InputError, match="Start `wodnik run` on it first"), visit_store(data):
            pass
        assert run(data, [], until=1) == before
        with visit_store(data) as store, store.transaction() as sql:
            assert sql.execute("SELECT x FROM a").fetchall() == [(3.1,)]
    with pytest.raises(InputError, match="has version 3"):
        run(data, [], until=1)
    restore(data / "version-1.sqlite", data)
    assert run(data, [], until=1) == before


def test_an_upgrade_that_fails_changes_nothing(tmp_path, run, monkeypatch):
    before = run(data := tmp_path / "data", [1], until=1)
    with monkeypatch.context() as later:
        later_release(later, "DELETE FROM states", "DROP TABLE missing")
        with pytest.raises(InputError, match="no such table"):
            run(data, [], until=1)
    with visit_store(data) as store:
        assert store.checkpoint(at(1)).state == before
