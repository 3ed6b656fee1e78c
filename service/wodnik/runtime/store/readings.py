"""The store's table of readings."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from wodnik.runtime.store.database import Database, from_stamp, to_stamp
from wodnik_connectors.readings import Reading

# Replacing gives the row a new arrival, which is how a changed reading comes to be late data.
_ADD_READING = """
INSERT OR REPLACE INTO readings (time, tag, value, flag) SELECT :time, :tag, :value, :flag
WHERE NOT EXISTS (
    SELECT 1 FROM readings WHERE time = :time AND tag = :tag
    AND (ifnull(flag, ''), ifnull(value, 9e999)) <= (ifnull(:flag, ''), ifnull(:value, 9e999))
)
"""


class Unheard(NamedTuple):
    readings: list[Reading]
    last_arrival: int


class Readings(Database):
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
        return Unheard([as_reading(row) for row in rows], last or 0)

    def newest_reading(self) -> datetime | None:
        with self.transaction() as sql:
            [time] = sql.execute("SELECT max(time) FROM readings").fetchone()
        return None if time is None else from_stamp(time)

    def forget_readings(self, before: datetime, *, most: int) -> None:
        with self.transaction() as sql:
            sql.execute(
                "DELETE FROM readings WHERE arrival IN "
                "(SELECT arrival FROM readings WHERE time < ? ORDER BY time LIMIT ?)",
                (to_stamp(before), most),
            )


def as_reading(row: Sequence[Any]) -> Reading:
    tag, time, value, flag = row
    return Reading(tag, from_stamp(time), math.nan if value is None else value, flag)
