"""The store's tables of alarms, shelves and the audit trail."""

from datetime import datetime

from pydantic import TypeAdapter

from wodnik.alarms.alarm import Alarm, Kind
from wodnik.runtime.alarm_record import AlarmRecord, kind_of
from wodnik.runtime.store import Store, from_stamp, to_stamp
from wodnik.runtime.trail import Action, Event

_RECORD = TypeAdapter(AlarmRecord)


class AlarmTables:
    def __init__(self, store: Store) -> None:
        self._store = store

    def record(self, alarm_id: str) -> AlarmRecord | None:
        return next(iter(self._records("id = ?", alarm_id)), None)

    def lasting_past(self, time: datetime) -> list[AlarmRecord]:
        """Return the steps' alarms only."""
        condition = "(cleared IS NULL OR cleared > ?) AND NOT predicted AND kind != ?"
        return self._records(condition, to_stamp(time), Kind.SERVICE_FAULT)

    def faults(self, *, ended_after: datetime | None = None) -> list[AlarmRecord]:
        """Return the service's own alarms that stand, and any that ended after this time."""
        after = to_stamp(ended_after) if ended_after else None
        condition = "(cleared IS NULL OR cleared > ?) AND kind = ?"
        return self._records(condition, after, Kind.SERVICE_FAULT)

    def predictions(self, *, ended_since: datetime | None = None) -> list[AlarmRecord]:
        """Return those that stand, and any that ended at this time or later."""
        since = to_stamp(ended_since) if ended_since else None
        return self._records("(cleared IS NULL OR cleared >= ?) AND predicted", since)

    def active(self) -> list[AlarmRecord]:
        return self._records("cleared IS NULL")

    def active_or_revised(self, revision: int) -> list[AlarmRecord]:
        """Return those that stand, and any that were saved after this revision."""
        # With OR, SQLite would read through all of history.
        return self._records(
            "revision IN (SELECT revision FROM alarms WHERE cleared IS NULL "
            "UNION ALL SELECT revision FROM alarms WHERE revision > ?)",
            revision,
        )

    def awaiting_operator(self) -> list[AlarmRecord]:
        return self._records("awaits_operator = 1")

    def take_unreported(self) -> list[AlarmRecord]:
        with self._store.transaction() as sql:
            records = self._records("unreported = 1")
            sql.execute("UPDATE alarms SET unreported = 0 WHERE unreported = 1")
        return records

    def save(self, record: AlarmRecord, *, unreported: bool = False) -> None:
        alarm = record.alarm
        # One that has cleared unseen still wants acknowledging, unless it was on the shelf.
        # A prediction does not: it is either void, or a real alarm by now.
        predicted = alarm.expected is not None
        awaits = alarm.cleared is None or not (
            predicted
            or record.acknowledged
            or record.is_void
            or self.shelved_until(alarm, alarm.cleared)
        )
        times = to_stamp(alarm.raised), alarm.cleared and to_stamp(alarm.cleared)
        flags = predicted, awaits, unreported
        whole = _RECORD.dump_json(record).decode()
        with self._store.transaction() as sql:
            # Replacing gives the row a new revision, by which the dispatcher finds it.
            sql.execute(
                "INSERT OR REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)",
                (record.id, kind_of(alarm), alarm.subject, *times, *flags, whole),
            )

    def forget(self, before: datetime, *, most: int) -> None:
        """Delete the first alarms that ended before this time, with all that refers to them."""
        limits = {"before": to_stamp(before), "most": most}
        with self._store.transaction() as sql:
            ids = sql.execute(
                "SELECT id FROM alarms WHERE cleared < :before AND id NOT IN "
                "(SELECT alarm FROM shelves WHERE until >= :before) ORDER BY cleared LIMIT :most",
                limits,
            ).fetchall()
            for table in ("trail", "shelves", "told", "outbox"):
                sql.executemany(f"DELETE FROM {table} WHERE alarm = ?", ids)
            sql.executemany("DELETE FROM alarms WHERE id = ?", ids)
            sql.execute(
                "DELETE FROM trail WHERE time < :before AND number IN "
                "(SELECT number FROM trail WHERE alarm = '' ORDER BY number LIMIT :most)",
                limits,
            )

    def shelved_until(self, alarm: Alarm, time: datetime) -> datetime | None:
        """Return the end of the shelving that holds this kind and subject at this time."""
        with self._store.transaction() as sql:
            [until] = sql.execute(
                "SELECT max(until) FROM shelves "
                "WHERE kind = ? AND subject = ? AND ? BETWEEN since AND until - 1",
                (kind_of(alarm), alarm.subject, to_stamp(time)),
            ).fetchone()
        return None if until is None else from_stamp(until)

    def on_shelves(self) -> list[AlarmRecord]:
        """Return the alarms by which the shelvings that have not ended were made."""
        return self._records("id IN (SELECT alarm FROM shelves WHERE NOT ended)")

    def shelve(self, record: AlarmRecord, since: datetime, until: datetime) -> None:
        place = kind_of(record.alarm), record.alarm.subject
        with self._store.transaction() as sql:
            sql.execute(
                "INSERT INTO shelves VALUES (?, ?, ?, ?, ?, 0)",
                (record.id, *place, to_stamp(since), to_stamp(until)),
            )

    def unshelve(self, alarm: Alarm, time: datetime) -> bool:
        """Return whether it was shelved."""
        with self._store.transaction() as sql:
            ended = sql.execute(
                "UPDATE shelves SET until = ?, ended = 1 "
                "WHERE kind = ? AND subject = ? AND NOT ended",
                (to_stamp(time), kind_of(alarm), alarm.subject),
            )
            return ended.rowcount > 0

    def expire_shelves(self, now: datetime) -> list[Event]:
        """Enter each expiry in the trail, at the time that it fell due."""
        due, stamp = "WHERE NOT ended AND until <= ?", (to_stamp(now),)
        with self._store.transaction() as sql:
            rows = sql.execute(f"SELECT until, alarm, kind, subject FROM shelves {due}", stamp)
            events = [
                Event(from_stamp(until), alarm, kind, subject, Action.EXPIRED, None, "")
                for until, alarm, kind, subject in rows
            ]
            sql.execute(f"UPDATE shelves SET ended = 1 {due}", stamp)
            for event in events:
                self.append(event)
        return events

    def note(
        self, record: AlarmRecord, action: Action, time: datetime, note: str, who: str | None = None
    ) -> Event:
        alarm = record.alarm
        event = Event(time, record.id, kind_of(alarm), alarm.subject, action, who, note)
        self.append(event)
        return event

    def trail(self, alarm_id: str | None, last: int) -> list[Event]:
        """Return the last events of one alarm or of all, oldest first."""
        where = "" if alarm_id is None else "WHERE alarm = :id"
        with self._store.transaction() as sql:
            rows = sql.execute(
                "SELECT time, alarm, ifnull(kind, ''), ifnull(subject, ''), action, who, note "
                f"FROM trail LEFT JOIN alarms ON id = alarm {where} "
                "ORDER BY number DESC LIMIT :last",
                {"id": alarm_id, "last": last},
            ).fetchall()
        return [
            Event(from_stamp(time), alarm, kind, subject, Action(action), who, note)
            for time, alarm, kind, subject, action, who, note in reversed(rows)
        ]

    def append(self, event: Event) -> None:
        with self._store.transaction() as sql:
            sql.execute(
                "INSERT INTO trail (time, alarm, action, who, note) VALUES (?, ?, ?, ?, ?)",
                (to_stamp(event.time), event.alarm, str(event.action), event.who, event.note),
            )

    def _records(self, condition: str, *values: str | int | None) -> list[AlarmRecord]:
        with self._store.transaction() as sql:
            query = f"SELECT record FROM alarms WHERE {condition} ORDER BY raised, id"
            return [_RECORD.validate_json(text) for [text] in sql.execute(query, values)]
