"""The store's table of frames: two days back, the present, and the last forecast."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wodnik.runtime.frames import PAST, Frame, Kind, Record, framer_of
from wodnik.runtime.store import Span, Store, from_stamp, to_stamp
from wodnik.site.load import Site

_MICROSECONDS = 1_000_000
_HISTORY = (Kind.SENSORS, Kind.NETWORK)
_OF_KIND = "FROM frames WHERE draft = :draft AND kind = :kind"
_THIN = f"""
DELETE {_OF_KIND} AND time < :last
AND (time < :oldest OR time NOT IN (SELECT min(time) {_OF_KIND} GROUP BY time / :pace))
"""


class FrameTable:
    """A row's kind holds the site's fingerprint, so an edited site never misreads old frames."""

    def __init__(self, site: Site, store: Store) -> None:
        self.framer, self._store = framer_of(site), store

    def add_step(self, frames: Iterable[Frame], *, draft: bool = False) -> None:
        """They supersede any that are not older."""
        with self._store.transaction() as sql:
            for frame in frames:
                row = self._row(frame.kind, draft=draft, time=to_stamp(frame.time), data=frame.data)
                sql.execute(f"DELETE {_OF_KIND} AND time >= :time", row)
                sql.execute("INSERT INTO frames VALUES (:draft, :kind, :time, :data)", row)
                self._thin(frame.kind, frame.time, draft=draft)

    def put_forecast(self, frames: Iterable[Frame]) -> None:
        with self._store.transaction() as sql:
            sql.execute(f"DELETE {_OF_KIND}", self._row(Kind.FORECAST))
            rows = ((self._name(frame.kind), to_stamp(frame.time), frame.data) for frame in frames)
            sql.executemany("INSERT INTO frames VALUES (0, ?, ?, ?)", rows)

    def forecast_made(self) -> datetime | None:
        return self._end("min", Kind.FORECAST)

    def last_step(self) -> datetime | None:
        return self._end("max", Kind.NETWORK)

    def forget_other_sites(self) -> None:
        with self._store.transaction() as sql:
            sql.execute("DELETE FROM frames WHERE kind NOT LIKE ?", (self._name("%"),))

    def discard_draft(self) -> None:
        with self._store.transaction() as sql:
            sql.execute("DELETE FROM frames WHERE draft = 1")

    def adopt_draft(self, span: Span) -> None:
        with self._store.transaction() as sql:
            for kind in _HISTORY:
                row = self._row(kind, after=to_stamp(span.after))
                sql.execute(f"DELETE {_OF_KIND} AND time > :after", row)
                sql.execute("UPDATE frames SET draft = 0 WHERE draft = 1 AND kind = :kind", row)
                self._thin(kind, span.until, draft=False)

    def times(self, kind: Kind) -> list[datetime]:
        with self._store.transaction() as sql:
            rows = sql.execute(f"SELECT time {_OF_KIND} ORDER BY time", self._row(kind))
            return [from_stamp(time) for [time] in rows]

    def record(self, kind: Kind, time: datetime) -> Record | None:
        with self._store.transaction() as sql:
            row = self._row(kind, time=to_stamp(time))
            found = sql.execute(f"SELECT frame {_OF_KIND} AND time = :time", row).fetchone()
        return np.frombuffer(found[0], self.framer.layout[kind]).reshape(()) if found else None

    def course(
        self, kind: Kind, names: Sequence[str], number: int
    ) -> tuple[list[datetime], dict[str, NDArray[Any]]]:
        """Return the times, and these fields of one node, link, sensor or zone at each."""
        layout = self.framer.layout[kind]
        assert layout.fields is not None
        cells = np.dtype([(name, layout[name].base, layout[name].shape[1:]) for name in names])
        cuts = ", ".join(
            f"substr(frame, {layout.fields[name][1] + number * size + 1}, {size})"
            for name in names
            if (size := cells[name].itemsize)
        )
        with self._store.transaction() as sql:
            query = f"SELECT time, {cuts} {_OF_KIND} ORDER BY time"
            rows = sql.execute(query, self._row(kind)).fetchall()
        values = np.frombuffer(b"".join(cell for row in rows for cell in row[1:]), cells)
        return [from_stamp(row[0]) for row in rows], {name: values[name] for name in names}

    def _thin(self, kind: Kind, last: datetime, *, draft: bool) -> None:
        oldest, pace = last - timedelta(seconds=PAST), self.framer.pace[kind] * _MICROSECONDS
        row = self._row(kind, draft=draft, last=to_stamp(last), oldest=to_stamp(oldest), pace=pace)
        with self._store.transaction() as sql:
            sql.execute(_THIN, row)

    def _end(self, which: str, kind: Kind) -> datetime | None:
        with self._store.transaction() as sql:
            [time] = sql.execute(f"SELECT {which}(time) {_OF_KIND}", self._row(kind)).fetchone()
        return None if time is None else from_stamp(time)

    def _row(self, kind: Kind, *, draft: bool = False, **values: object) -> dict[str, object]:
        return {"draft": draft, "kind": self._name(kind), **values}

    def _name(self, kind: str) -> str:
        return f"{kind} {self.framer.fingerprint}"
