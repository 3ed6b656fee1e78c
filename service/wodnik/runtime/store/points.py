"""The points in the store's outbox, which InfluxDB has yet to take."""

import logging
import zlib
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

from wodnik.runtime.store.database import Database, Span, from_stamp, to_stamp

log = logging.getLogger(__name__)

INFLUX = "influx"  # the destination of points, in the outbox
_LINES_IN_A_ROW = 1_000
_MOST_BYTES = 500_000_000


class Unsent(NamedTuple):
    """Either lines to write, or a span whose points are to be erased."""

    lines: list[str]
    last_number: int
    erase: Span | None = None
    is_forecast: bool = False  # the erasure is of the forecast, and not of the history


class Points(Database):
    points_dropped = 0  # since the store was opened

    def post(self, lines: Sequence[str], *, draft: bool = False) -> None:
        table = "draft_outbox" if draft else "outbox"
        with self.transaction() as sql:
            for start in range(0, len(lines), _LINES_IN_A_ROW):
                text = "\n".join(lines[start : start + _LINES_IN_A_ROW])
                body = zlib.compress(text.encode(), 1)
                sql.execute(f"INSERT INTO {table} (body) VALUES (?)", (body,))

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
            for number, body, forecast, *span in rows:
                if body is None and not lines:
                    return Unsent([], number, Span(*map(from_stamp, span)), bool(forecast))
                if body is None or len(lines) >= enough:
                    break
                last = number
                lines += _lines(body)
        return Unsent(lines, last)

    def mark_sent(self, unsent: Unsent) -> None:
        with self.transaction() as sql:
            sql.execute(
                "DELETE FROM outbox WHERE destination = ? AND number <= ?",
                (INFLUX, unsent.last_number),
            )

    def outbox_bytes(self) -> int:
        with self.transaction() as sql:
            return int(sql.execute("SELECT bytes FROM outbox_size").fetchone()[0])

    def outbox_share(self) -> float:
        """Return how full it is, where 1 is its limit."""
        return self.outbox_bytes() / _MOST_BYTES

    def trim_outbox(self) -> None:
        """Drop the oldest points that are over the limit. Holding up the twin would be worse.

        Erasures stay, so that InfluxDB is left with a gap, and not with what was corrected.
        """
        oldest = (
            "SELECT number, body FROM outbox WHERE destination = ? AND body IS NOT NULL "
            "ORDER BY number LIMIT 1"
        )
        with self.transaction() as sql:
            while self.outbox_share() > 1:
                number, body = sql.execute(oldest, (INFLUX,)).fetchone()
                sql.execute("DELETE FROM outbox WHERE number = ?", (number,))
                self.points_dropped += len(_lines(body))


def _lines(body: bytes) -> list[str]:
    try:
        return zlib.decompress(body).decode().split("\n")
    except zlib.error:
        log.error("Some points in the outbox are damaged, and are dropped. Check the disk.")
        return []
