"""The SQLite file that holds readings, states, alarms and what has yet to be sent."""

import math
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from wodnik.runtime.lock import sole_use
from wodnik_connectors.errors import InputError
from wodnik_connectors.readings import Reading

FILE_NAME = "wodnik.sqlite"
VERSION = 1
INFLUX = "influx"  # the destination of points, in the outbox
_LAST_STATES_KEPT = 2
_STATES_APART = 3_600_000_000  # microseconds, between the older ones
_BUSY_TIMEOUT = 30.0  # seconds for which the twin and an operator wait for each other
_LINES_IN_A_ROW = 1_000
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)

# Times are microseconds since 1970. AUTOINCREMENT never gives a deleted row's number to another.
# A draft is a corrected history in the making, which counts for nothing until it is adopted.
# A destination has seen the alarms up to its `revision`, and `told` has its last notice of each.
_SCHEMA = f"""
BEGIN;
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
    body TEXT
);
CREATE INDEX outbox_by_destination ON outbox (destination);
CREATE INDEX outbox_forecasts ON outbox (forecast) WHERE forecast = 1;
CREATE TABLE draft_outbox (body TEXT NOT NULL);
CREATE TABLE destinations (name TEXT PRIMARY KEY, revision INTEGER NOT NULL);
CREATE TABLE told (
    destination TEXT NOT NULL,
    alarm TEXT NOT NULL,
    notice TEXT NOT NULL,
    PRIMARY KEY (destination, alarm)
);
CREATE TABLE frames (
    draft INTEGER NOT NULL,
    kind TEXT NOT NULL,
    time INTEGER NOT NULL,
    frame BLOB NOT NULL,
    PRIMARY KEY (draft, kind, time)
);
PRAGMA user_version = {VERSION};
COMMIT;
"""

# Replacing gives the row a new arrival, which is how a changed reading comes to be late data.
_ADD_READING = """
INSERT OR REPLACE INTO readings (time, tag, value, flag) SELECT :time, :tag, :value, :flag
WHERE NOT EXISTS (
    SELECT 1 FROM readings WHERE time = :time AND tag = :tag
    AND (ifnull(flag, ''), ifnull(value, 9e999)) <= (ifnull(:flag, ''), ifnull(:value, 9e999))
)
"""

_THIN_STATES = f"""
DELETE FROM states WHERE draft = :draft
AND time NOT IN (
    SELECT time FROM states WHERE draft = :draft ORDER BY time DESC LIMIT {_LAST_STATES_KEPT}
) AND time NOT IN (
    SELECT min(time) FROM states WHERE draft = :draft GROUP BY time / {_STATES_APART}, state IS NULL
)
"""


class Checkpoint(NamedTuple):
    """A saved state. It has heard the readings up to `time` that came by `last_arrival`."""

    time: datetime
    last_arrival: int
    state: bytes | None  # None stands before a cold start, so that a rewind can repeat that too
    late_from: datetime | None = None  # the oldest reading that it heard after its interval


class Unheard(NamedTuple):
    readings: list[Reading]
    last_arrival: int


class Span(NamedTuple):
    after: datetime
    until: datetime


class Unsent(NamedTuple):
    """Either lines to write, or a span whose points are to be erased."""

    lines: list[str]
    last_number: int
    erase: Span | None = None
    is_forecast: bool = False  # the erasure is of the forecast, and not of the history


class Store:
    """Each method is one transaction, on disk when it returns. Any thread may call them."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._turn = threading.RLock()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Make one transaction of all that this thread does with the store inside the block."""
        with self._turn:
            if self._connection.in_transaction:
                yield self._connection
                return
            with self._connection:
                # An operator's process writes too, and must not come between a read and a write.
                self._connection.execute("BEGIN IMMEDIATE")
                yield self._connection

    def add_readings(self, readings: Iterable[Reading]) -> None:
        """Of two with one tag and time, the unflagged and then the lower stays, as in a step."""
        rows = [
            {"time": to_stamp(time), "tag": tag, "value": value, "flag": flag}  # NaN binds as NULL
            for tag, time, value, flag in readings
        ]
        with self.transaction() as sql:
            sql.executemany(_ADD_READING, rows)

    def readings(self, after: datetime, until: datetime, *, late_since: int | None) -> Unheard:
        """Return a span's readings, and any older ones that came after arrival `late_since`."""
        select = "SELECT tag, time, value, flag FROM readings WHERE"
        with self.transaction() as sql:
            # The plus keeps SQLite from searching all of history by its index of times.
            rows = sql.execute(
                f"{select} time > :after AND time <= :until "
                f"UNION ALL {select} arrival > :since AND +time <= :after",
                {"after": to_stamp(after), "until": to_stamp(until), "since": late_since},
            ).fetchall()
            [last] = sql.execute("SELECT max(arrival) FROM readings").fetchone()
        readings = [
            Reading(tag, from_stamp(time), math.nan if value is None else value, flag)
            for tag, time, value, flag in rows
        ]
        return Unheard(readings, last or 0)

    def checkpoint_times(self) -> list[datetime]:
        """Return the times of the saved states, oldest first."""
        with self.transaction() as sql:
            rows = sql.execute("SELECT time FROM states WHERE draft = 0 ORDER BY time")
            return [from_stamp(time) for [time] in rows]

    def checkpoint(self, time: datetime) -> Checkpoint:
        with self.transaction() as sql:
            arrival, state, late = sql.execute(
                "SELECT last_arrival, state, late_from FROM states WHERE draft = 0 AND time = ?",
                (to_stamp(time),),
            ).fetchone()
        return Checkpoint(time, arrival, state, None if late is None else from_stamp(late))

    def forget_checkpoints(self, times: Iterable[datetime]) -> None:
        rows = [(to_stamp(time),) for time in times]
        with self.transaction() as sql:
            sql.executemany("DELETE FROM states WHERE draft = 0 AND time = ?", rows)

    def keep_way_back_to(self, time: datetime) -> None:
        """Forget the states that no rewind for a reading of this time or later would start from."""
        with self.transaction():
            self.forget_checkpoints([t for t in self.checkpoint_times() if t < time][:-1])

    def commit_step(
        self, checkpoint: Checkpoint, lines: Sequence[str], *, draft: bool = False
    ) -> None:
        """Save all of a step or none of it. It supersedes any state that is not older."""
        row = {
            "draft": draft,
            "time": to_stamp(checkpoint.time),
            "arrival": checkpoint.last_arrival,
            "late": checkpoint.late_from and to_stamp(checkpoint.late_from),
            "state": checkpoint.state,
        }
        with self.transaction() as sql:
            sql.execute("DELETE FROM states WHERE draft = :draft AND time >= :time", row)
            sql.execute("INSERT INTO states VALUES (:draft, :time, :arrival, :late, :state)", row)
            sql.execute(_THIN_STATES, row)
            self.post(lines, draft=draft)

    def discard_draft(self) -> None:
        with self.transaction() as sql:
            sql.execute("DELETE FROM states WHERE draft = 1")
            sql.execute("DELETE FROM draft_outbox")

    def adopt_draft(self, span: Span, *, erase: bool) -> None:
        """Put the draft in the place of this span of history. `erase` is for InfluxDB's."""
        after, until = map(to_stamp, span)
        with self.transaction() as sql:
            sql.execute("DELETE FROM states WHERE draft = 0 AND time > ?", (after,))
            sql.execute("UPDATE states SET draft = 0 WHERE draft = 1")
            sql.execute(_THIN_STATES, {"draft": False})
            if erase:
                sql.execute(
                    "INSERT INTO outbox (erase_after, erase_until) VALUES (?, ?)", (after, until)
                )
            sql.execute("INSERT INTO outbox (body) SELECT body FROM draft_outbox ORDER BY rowid")
            self.discard_draft()

    def post(self, lines: Sequence[str], *, draft: bool = False) -> None:
        table = "draft_outbox" if draft else "outbox"
        with self.transaction() as sql:
            for start in range(0, len(lines), _LINES_IN_A_ROW):
                text = "\n".join(lines[start : start + _LINES_IN_A_ROW])
                sql.execute(f"INSERT INTO {table} (body) VALUES (?)", (text,))

    def post_forecast(self, span: Span, lines: Sequence[str]) -> None:
        """Put these in the place of the span's forecast. An outage piles up no older ones."""
        with self.transaction() as sql:
            sql.execute("DELETE FROM outbox WHERE forecast = 1")
            erasure = sql.execute(
                "INSERT INTO outbox (erase_after, erase_until) VALUES (?, ?)",
                tuple(map(to_stamp, span)),
            )
            self.post(lines)
            sql.execute("UPDATE outbox SET forecast = 1 WHERE number >= ?", (erasure.lastrowid,))

    def unsent(self, enough: int) -> Unsent:
        """Return the oldest rows for InfluxDB, until they come to `enough` lines or an erasure."""
        lines: list[str] = []
        last = 0
        query = (
            "SELECT number, body, forecast, erase_after, erase_until FROM outbox "
            "WHERE destination = ? ORDER BY number"
        )
        with self.transaction() as sql, closing(sql.execute(query, (INFLUX,))) as rows:
            for number, text, forecast, *span in rows:
                if text is None and not lines:
                    return Unsent([], number, Span(*map(from_stamp, span)), bool(forecast))
                if text is None or len(lines) >= enough:
                    break
                last = number
                lines += text.split("\n")
        return Unsent(lines, last)

    def mark_sent(self, unsent: Unsent) -> None:
        with self.transaction() as sql:
            sql.execute(
                "DELETE FROM outbox WHERE destination = ? AND number <= ?",
                (INFLUX, unsent.last_number),
            )


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open the folder's store for this twin alone, creating both if need be."""
    folder.mkdir(parents=True, exist_ok=True)
    with sole_use(folder), _connected(folder / FILE_NAME) as store:
        yield store


@contextmanager
def visit_store(folder: Path) -> Iterator[Store]:
    """Open the store of a twin that has run, and may be running."""
    file = folder / FILE_NAME
    if not file.is_file():
        raise InputError(
            f"{folder}: there is no store here. Give --data-dir the folder that `wodnik run` has."
        )
    with _connected(file) as store:
        try:
            yield store
        except sqlite3.DatabaseError as error:
            raise InputError(f"{file}: {error}. Check its permissions and its disk.") from None


@contextmanager
def _connected(file: Path) -> Iterator[Store]:
    with ExitStack() as stack:
        try:
            connection = sqlite3.connect(
                file, timeout=_BUSY_TIMEOUT, isolation_level=None, check_same_thread=False
            )
            stack.callback(connection.close)
            _prepare(connection, file)
        except sqlite3.Error as error:
            raise InputError(
                f"{file}: {error}. Check its permissions and the free space. If it is damaged, "
                "restore it, or move it away to start cold."
            ) from None
        yield Store(connection)


def _prepare(connection: sqlite3.Connection, file: Path) -> None:
    [version] = connection.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise InputError(
            f"{file}: this store has version {version}, and this release reads up to {VERSION}. "
            "Upgrade Wodnik, or name another folder with --data-dir."
        )
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    if version == 0:
        connection.executescript(_SCHEMA)


def to_stamp(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def from_stamp(stamp: int) -> datetime:
    return _EPOCH + stamp * _MICROSECOND
