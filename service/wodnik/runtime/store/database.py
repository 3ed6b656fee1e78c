"""One connection that threads share, and how times are written."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from time import monotonic
from typing import NamedTuple

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_FAILING_FOR = 60.0  # seconds after a failure; each writer tries again sooner


class Span(NamedTuple):
    after: datetime
    until: datetime


class Database:
    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self._connection, self.folder = connection, folder
        self._turn = threading.RLock()
        self._failure: tuple[str, float] | None = None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Make one transaction of all that this thread does with the store inside the block."""
        with self._turn:
            if self._connection.in_transaction:
                yield self._connection
                return
            try:
                with self._connection:
                    # An operator's process writes too, and must not come between read and write.
                    self._connection.execute("BEGIN IMMEDIATE")
                    yield self._connection
            except sqlite3.OperationalError as error:
                self._failure = str(error), monotonic()
                raise

    def recent_failure(self) -> str | None:
        """Return SQLite's words for it. This alone never waits for the store."""
        failure = self._failure
        return failure[0] if failure and monotonic() - failure[1] < _FAILING_FOR else None

    def rows_ever(self, table: str) -> int:
        """Return how many rows a numbered table has been given, deleted ones included."""
        with self.transaction() as sql:
            query = "SELECT ifnull(max(seq), 0) FROM sqlite_sequence WHERE name = ?"
            return int(sql.execute(query, (table,)).fetchone()[0])

    def size(self) -> int:
        """Return the file's bytes, with the room that is free for reuse."""
        with self.transaction() as sql:
            query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            return int(sql.execute(query).fetchone()[0])


def to_stamp(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def from_stamp(stamp: int) -> datetime:
    return _EPOCH + stamp * _MICROSECOND
