"""The store's tables, and the way from each version to the next."""

import sqlite3
from pathlib import Path

from wodnik.runtime.store.points import INFLUX
from wodnik_connectors.errors import InputError

APPLICATION_ID = int.from_bytes(b"Wodn")

# Times are microseconds since 1970. AUTOINCREMENT never gives a deleted row's number to another.
# A draft is a corrected history in the making, which counts for nothing until it is adopted.
# A destination has seen the alarms up to its `revision`, and `told` has its last notice of each.
# In the outbox, a body is a notice as JSON, or lines for InfluxDB through zlib.
_FIRST = f"""
PRAGMA application_id = {APPLICATION_ID};
CREATE TABLE readings (
    arrival INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    tag TEXT NOT NULL,
    value REAL,
    flag TEXT,
    UNIQUE (time, tag)
);
CREATE TABLE states (
    draft INTEGER NOT NULL,
    time INTEGER NOT NULL,
    last_arrival INTEGER NOT NULL,
    late_from INTEGER,
    state BLOB,
    PRIMARY KEY (draft, time)
);
CREATE TABLE alarms (
    id TEXT NOT NULL UNIQUE,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    raised INTEGER NOT NULL,
    cleared INTEGER,
    predicted INTEGER NOT NULL,
    awaits_operator INTEGER NOT NULL,
    unreported INTEGER NOT NULL,
    record TEXT NOT NULL,
    revision INTEGER PRIMARY KEY AUTOINCREMENT
);
CREATE INDEX alarms_by_clearing ON alarms (cleared, raised);
CREATE INDEX alarms_awaiting ON alarms (awaits_operator);
CREATE INDEX alarms_unreported ON alarms (unreported);
CREATE TABLE shelves (
    alarm TEXT NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    since INTEGER NOT NULL,
    until INTEGER NOT NULL,
    ended INTEGER NOT NULL
);
CREATE INDEX shelves_by_place ON shelves (kind, subject, until);
CREATE TABLE trail (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    alarm TEXT NOT NULL,
    action TEXT NOT NULL,
    who TEXT,
    note TEXT NOT NULL
);
CREATE INDEX trail_by_alarm ON trail (alarm);
CREATE TABLE outbox (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    destination TEXT NOT NULL DEFAULT '{INFLUX}',
    forecast INTEGER NOT NULL DEFAULT 0,
    erase_after INTEGER,
    erase_until INTEGER,
    alarm TEXT,
    since INTEGER,
    failures INTEGER NOT NULL DEFAULT 0,
    body BLOB
);
CREATE INDEX outbox_by_destination ON outbox (destination);
CREATE INDEX outbox_by_alarm ON outbox (alarm) WHERE alarm IS NOT NULL;
CREATE INDEX outbox_forecasts ON outbox (forecast) WHERE forecast = 1;
CREATE TABLE outbox_size (bytes INTEGER NOT NULL);
INSERT INTO outbox_size VALUES (0);
CREATE TRIGGER outbox_grows AFTER INSERT ON outbox WHEN new.destination = '{INFLUX}' BEGIN
    UPDATE outbox_size SET bytes = bytes + ifnull(length(new.body), 0);
END;
CREATE TRIGGER outbox_shrinks AFTER DELETE ON outbox WHEN old.destination = '{INFLUX}' BEGIN
    UPDATE outbox_size SET bytes = bytes - ifnull(length(old.body), 0);
END;
CREATE TABLE draft_outbox (body BLOB NOT NULL);
CREATE TABLE births (publisher TEXT PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE destinations (name TEXT PRIMARY KEY, revision INTEGER NOT NULL);
CREATE TABLE told (
    destination TEXT NOT NULL,
    alarm TEXT NOT NULL,
    notice TEXT NOT NULL,
    PRIMARY KEY (alarm, destination)
);
CREATE TABLE frames (
    draft INTEGER NOT NULL,
    kind TEXT NOT NULL,
    time INTEGER NOT NULL,
    frame BLOB NOT NULL,
    PRIMARY KEY (draft, kind, time)
);
"""

# Script n takes a store from version n to n + 1. One that has been released is never edited.
MIGRATIONS = [_FIRST]


def version_of(connection: sqlite3.Connection, file: Path) -> int:
    """Return 0 for an empty file. Raises `InputError` for any that this release cannot use."""
    [version], [application], [tables] = (
        connection.execute(query).fetchone()
        for query in (
            "PRAGMA user_version",
            "PRAGMA application_id",
            "SELECT count(*) FROM sqlite_master",
        )
    )
    if version > len(MIGRATIONS):
        raise InputError(
            f"{file}: this store has version {version}, and this release reads up to "
            f"{len(MIGRATIONS)}. Upgrade Wodnik, or name another folder with --data-dir."
        )
    if (tables or version) and application != APPLICATION_ID:
        raise InputError(f"{file}: this is another program's database. Check the path.")
    return int(version)


def is_current(version: int) -> bool:
    return version == len(MIGRATIONS)


def migrate(connection: sqlite3.Connection, version: int) -> None:
    """Bring a store up from its version in one transaction, so that a failure changes nothing."""
    scripts = ";\n".join(MIGRATIONS[version:])
    with connection:
        connection.executescript(
            f"BEGIN IMMEDIATE; {scripts}; PRAGMA user_version = {len(MIGRATIONS)};"
        )
