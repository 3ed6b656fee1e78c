"""Keep what has happened since a backup, from the store that it takes the place of."""

import logging
import sqlite3
from datetime import UTC, datetime
from pathlib import Path

from wodnik.runtime.store.database import from_stamp, to_stamp
from wodnik.runtime.store.files import connected
from wodnik.runtime.store.points import INFLUX
from wodnik.runtime.store.readings import Readings, as_reading
from wodnik.runtime.store.schema import is_current, version_of
from wodnik.runtime.trail import Action
from wodnik.site.clock import iso
from wodnik_connectors.errors import InputError

log = logging.getLogger(__name__)

_AT_ONCE = 10_000  # readings
_ALARM = "id, kind, subject, raised, cleared, predicted, awaits_operator, unreported, record"
_EVENT = "time, alarm, action, who, note"
_NOTICE = "destination, alarm, since, body"


def salvage(file: Path, restored: Readings) -> None:
    """Either part is tried by itself, for the old store may be damaged."""
    _readings(file, restored)
    note, now = "A backup has taken the store's place.", to_stamp(datetime.now(UTC))
    try:
        with connected(file, "ro") as old, restored.transaction() as sql:
            if not is_current(version_of(old, file)):
                raise InputError("it is of another release")
            _alarms(old, sql, now)
    except (InputError, sqlite3.Error):
        note += " The alarms and the audit trail since it was made could not be read."
        log.warning("%s", note)
    with restored.transaction() as sql:
        event = now, "", Action.RESTORED, None, note
        sql.execute(f"INSERT INTO trail ({_EVENT}) VALUES (?, ?, ?, ?, ?)", event)


def _readings(file: Path, restored: Readings) -> None:
    """The broker has been told that they are safe."""
    with restored.transaction() as sql:
        [since] = sql.execute("SELECT ifnull(min(time), 0) FROM states").fetchone()
        sql.execute("DELETE FROM births")  # outdated aliases would give a value to another tag
    try:
        with connected(file, "ro") as old:
            rows = old.execute(
                "SELECT tag, time, value, flag FROM readings WHERE time > ? ORDER BY time", (since,)
            )
            while chunk := rows.fetchmany(_AT_ONCE):
                restored.add_readings(map(as_reading, chunk))
                since = chunk[-1][1]
            with restored.transaction() as sql:
                births = old.execute("SELECT publisher, record FROM births")
                sql.executemany("INSERT INTO births VALUES (?, ?)", births)
    except (InputError, sqlite3.Error):
        log.warning("The old store gave no readings after %s.", iso(from_stamp(since)))


def _alarms(old: sqlite3.Connection, new: sqlite3.Connection, now: int) -> None:
    """People have acted on them, and destinations have been told. A backup undoes neither."""
    # No step would ever clear one that a clock raised while it was years ahead.
    alarms = old.execute(f"SELECT {_ALARM} FROM alarms WHERE raised <= ? ORDER BY revision", (now,))
    new.executemany(
        "INSERT OR REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)", alarms
    )

    known = set(new.execute(f"SELECT {_EVENT} FROM trail"))
    events = old.execute(f"SELECT {_EVENT} FROM trail ORDER BY number")
    later = (event for event in events if event not in known)
    new.executemany(f"INSERT INTO trail ({_EVENT}) VALUES (?, ?, ?, ?, ?)", later)

    shelves = old.execute("SELECT alarm, since FROM shelves")
    new.executemany("DELETE FROM shelves WHERE alarm = ? AND since = ?", shelves)
    new.executemany(
        "INSERT INTO shelves VALUES (?, ?, ?, ?, ?, ?)", old.execute("SELECT * FROM shelves")
    )

    told = old.execute("SELECT destination, alarm FROM told")
    new.executemany("DELETE FROM outbox WHERE destination = ? AND alarm = ?", told)
    new.executemany(
        "INSERT OR REPLACE INTO told VALUES (?, ?, ?)", old.execute("SELECT * FROM told")
    )
    waiting = old.execute(f"SELECT {_NOTICE} FROM outbox WHERE destination != ?", (INFLUX,))
    new.executemany(f"INSERT INTO outbox ({_NOTICE}) VALUES (?, ?, ?, ?)", waiting)
