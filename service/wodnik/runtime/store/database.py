"""One connection that threads share, and how times are written."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class Span(NamedTuple):
    after: datetime
    until: datetime


class Database:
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


def to_stamp(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def from_stamp(stamp: int) -> datetime:
    return _EPOCH + stamp * _MICROSECOND
