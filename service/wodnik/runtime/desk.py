"""What an operator does with alarms, after ISA-18.2, for any front end."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from wodnik.runtime.alarm_record import AlarmRecord
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.store import Store
from wodnik.runtime.timetable import Clock, system_clock
from wodnik.runtime.trail import Action, Event
from wodnik.site.clock import iso
from wodnik.units import DAY
from wodnik_connectors.errors import InputError

LONGEST_SHELVING = DAY  # so that no shelving outlasts everyone who knew why
_LONGEST_TEXT = 1_000  # characters in a name or a note


class UnknownAlarmError(InputError):
    """No alarm has that ID."""


class Listed(NamedTuple):
    record: AlarmRecord
    shelved_until: datetime | None


class Desk:
    """Each method is one transaction, safe beside a running twin. They raise `InputError`."""

    def __init__(self, store: Store, clock: Clock = system_clock) -> None:
        self._store, self._tables, self._clock = store, AlarmTables(store), clock

    def alarms(self) -> list[Listed]:
        """Return those that are active, shelved, or cleared and not acknowledged, oldest first."""
        with self._turn() as now:
            wanted = [*self._tables.awaiting_operator(), *self._tables.on_shelves()]
            records = sorted({r.id: r for r in wanted}.values(), key=lambda r: r.alarm.raised)
            return [Listed(r, self._tables.shelved_until(r.alarm, now)) for r in records]

    def alarm(self, alarm_id: str) -> Listed:
        with self._turn() as now:
            record = self._find(alarm_id)
            return Listed(record, self._tables.shelved_until(record.alarm, now))

    def acknowledge(self, alarm_id: str, *, who: str, note: str = "") -> bool:
        """Return False, and change nothing, if it is acknowledged already."""
        _check(who, note)
        with self._turn() as now:
            record = self._find(alarm_id)
            if record.acknowledged:
                return False
            self._tables.save(replace(record, acknowledged=now), unreported=True)
            self._tables.note(record, Action.ACKNOWLEDGED, now, note, who)
            return True

    def shelve(self, alarm_id: str, *, seconds: int, who: str, note: str = "") -> datetime:
        """Shelve its kind and subject, in place of any earlier shelving, and return the end."""
        _check(who, note)
        if not 0 < seconds <= LONGEST_SHELVING:
            raise InputError("An alarm can be shelved for 1s to 24h. Shelve it again after that.")
        with self._turn() as now:
            record, until = self._find(alarm_id), now + timedelta(seconds=seconds)
            self._tables.unshelve(record.alarm, now)
            self._tables.shelve(record, now, until)
            text = f"Until {iso(until)}. {note}".rstrip()
            self._tables.note(record, Action.SHELVED, now, text, who)
            return until

    def unshelve(self, alarm_id: str, *, who: str, note: str = "") -> bool:
        """Return False, and change nothing, if it is not shelved."""
        _check(who, note)
        with self._turn() as now:
            record = self._find(alarm_id)
            if was_shelved := self._tables.unshelve(record.alarm, now):
                self._tables.note(record, Action.UNSHELVED, now, note, who)
            return was_shelved

    def note(self, action: Action, *, who: str, note: str) -> None:
        """Enter what someone has done that is of no alarm. Any text is made one plain line."""
        line = "".join(letter if letter.isprintable() else " " for letter in note[:_LONGEST_TEXT])
        self._tables.append(Event(self._clock(), "", "", "", action, who, line))

    def trail(self, alarm_id: str | None = None, *, last: int = 100) -> list[Event]:
        """Return the last events of one alarm or of all, oldest first."""
        with self._turn():
            return self._tables.trail(None if alarm_id is None else self._find(alarm_id).id, last)

    @contextmanager
    def _turn(self) -> Iterator[datetime]:
        with self._store.transaction():
            now = self._clock()
            self._tables.expire_shelves(now)  # the twin may not be running to do it
            yield now

    def _find(self, alarm_id: str) -> AlarmRecord:
        if alarm_id.isprintable() and (record := self._tables.record(alarm_id)):
            return record
        raise UnknownAlarmError(f"There is no alarm {alarm_id!r}. Take its ID from the list.")


def _check(who: str, note: str) -> None:
    """A line break in a name or a note could pass for another entry of the trail."""
    if not who.strip():
        raise InputError("The name is empty. Say who does this, for the audit trail.")
    for what, text in (("name", who), ("note", note)):
        if len(text) > _LONGEST_TEXT or not text.isprintable():
            raise InputError(
                f"The {what} must be one line of plain text, up to {_LONGEST_TEXT:,} characters."
            )
