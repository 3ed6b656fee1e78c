"""The store's notices: those in the outbox, and the last that each destination was given."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from wodnik.runtime.notice import Notice
from wodnik.runtime.store import Store, from_stamp, to_stamp


class Waiting(NamedTuple):
    number: int
    body: str


class Backlog(NamedTuple):
    notices: int
    since: datetime | None


class NoticeTables:
    def __init__(self, store: Store) -> None:
        self._store = store

    def destinations(self) -> list[str]:
        with self._store.transaction() as sql:
            return [name for [name] in sql.execute("SELECT name FROM destinations ORDER BY name")]

    def keep_only(self, destinations: Collection[str]) -> dict[str, int]:
        """Forget all other destinations, and return how many notices waited for each.

        A new one is owed the alarms that stand, and none of the past.
        """
        with self._store.transaction() as sql:
            known = {*self.destinations()}
            dropped = {name: self.backlog(name).notices for name in known - {*destinations}}
            for name in dropped:
                sql.execute("DELETE FROM destinations WHERE name = ?", (name,))
                sql.execute("DELETE FROM told WHERE destination = ?", (name,))
                sql.execute("DELETE FROM outbox WHERE destination = ?", (name,))
            sql.executemany(
                "INSERT INTO destinations SELECT ?, ifnull(max(revision), 0) FROM alarms",
                [(name,) for name in destinations if name not in known],
            )
        return dropped

    def catch_up(self, destination: str) -> int:
        """Note that it has seen all revisions of alarms, and return the last that it had seen."""
        with self._store.transaction() as sql:
            query = "SELECT revision FROM destinations WHERE name = ?"
            [seen] = sql.execute(query, (destination,)).fetchone()
            [last] = sql.execute("SELECT ifnull(max(revision), 0) FROM alarms").fetchone()
            if last != seen:
                update = "UPDATE destinations SET revision = ? WHERE name = ?"
                sql.execute(update, (last, destination))
        return int(seen)

    def last_told(self, destination: str, alarm: str) -> Notice | None:
        with self._store.transaction() as sql:
            query = "SELECT notice FROM told WHERE destination = ? AND alarm = ?"
            row = sql.execute(query, (destination, alarm)).fetchone()
        return Notice.model_validate_json(row[0]) if row else None

    def post(self, destination: str, notice: Notice, *, silently: bool = False) -> None:
        """Put it in the place of any that waits for its alarm, so an outage piles up no old news.

        `silently` only takes that one back.
        """
        row = {"to": destination, "alarm": notice.alarm.id, "body": notice.model_dump_json()}
        same = "WHERE destination = :to AND alarm = :alarm"
        with self._store.transaction() as sql:
            [since] = sql.execute(f"SELECT min(since) FROM outbox {same}", row).fetchone()
            sql.execute(f"DELETE FROM outbox {same}", row)
            sql.execute("INSERT OR REPLACE INTO told VALUES (:to, :alarm, :body)", row)
            if not silently:
                sql.execute(
                    "INSERT INTO outbox (destination, alarm, since, body) "
                    "VALUES (:to, :alarm, :since, :body)",
                    row | {"since": since or to_stamp(notice.time)},
                )

    def next_waiting(self, destination: str) -> Waiting | None:
        """Return the oldest of those that have failed least, so that a bad one blocks no other."""
        with self._store.transaction() as sql:
            row = sql.execute(
                "SELECT number, body FROM outbox WHERE destination = ? "
                "ORDER BY failures, number LIMIT 1",
                (destination,),
            ).fetchone()
        return Waiting(*row) if row else None

    def mark_failed(self, notice: Waiting) -> None:
        with self._store.transaction() as sql:
            sql.execute(
                "UPDATE outbox SET failures = failures + 1 WHERE number = ?", (notice.number,)
            )

    def remove(self, notice: Waiting) -> None:
        with self._store.transaction() as sql:
            sql.execute("DELETE FROM outbox WHERE number = ?", (notice.number,))

    def backlog(self, destination: str) -> Backlog:
        with self._store.transaction() as sql:
            query = "SELECT count(*), min(since) FROM outbox WHERE destination = ?"
            count, since = sql.execute(query, (destination,)).fetchone()
        return Backlog(count, None if since is None else from_stamp(since))
