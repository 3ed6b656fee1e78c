"""The API's `Alarms`: the desk, and where on the map each alarm is."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from wodnik.alarms.alarm import Alarm, rank
from wodnik.alarms.limits import KINDS
from wodnik.runtime.alarm_record import kind_of
from wodnik.runtime.desk import Desk, Listed, UnknownAlarmError
from wodnik.runtime.diagnosis_view import diagnosis_resource
from wodnik.runtime.store import Store, from_stamp, to_stamp
from wodnik.site.load import Site
from wodnik.web.resources import AlarmRow, Place, TrailRow
from wodnik.web.views import NotFoundError

_WHOLE_TRAIL = 10**9


class AlarmView:
    def __init__(self, site: Site, store: Store, desk: Desk) -> None:
        self._site, self._network, self._store, self._desk = site, site.network, store, desk
        self._sensors = {s.tag: Place(on=s.on, element=s.element) for s in site.sensors}

    def page(self, since: datetime | None, rows: slice) -> tuple[list[AlarmRow], int]:
        if since is None:
            listed = sorted(self._desk.alarms(), key=_urgency, reverse=True)
            return [self._row(entry) for entry in listed[rows]], len(listed)
        with self._store.transaction() as sql:
            query = "SELECT id FROM alarms WHERE cleared IS NULL OR cleared >= ?"
            ids = sql.execute(f"{query} ORDER BY raised DESC, id", (to_stamp(since),)).fetchall()
        return [self.find(alarm_id) for [alarm_id] in ids[rows]], len(ids)

    def find(self, alarm_id: str) -> AlarmRow:
        with _known():
            return self._row(self._desk.alarm(alarm_id))

    def trail(self, alarm_id: str) -> list[TrailRow]:
        with _known():
            events = self._desk.trail(alarm_id, last=_WHOLE_TRAIL)
        return [TrailRow(**event._asdict()) for event in events]

    def deeds(self, rows: slice) -> tuple[list[TrailRow], int]:
        with self._store.transaction() as sql:
            [total] = sql.execute("SELECT count(who) FROM trail").fetchone()
            found = sql.execute(
                "SELECT time, id, kind, subject, action, who, note FROM trail LEFT JOIN alarms "
                "ON id = alarm WHERE who IS NOT NULL ORDER BY number DESC LIMIT ? OFFSET ?",
                (len(range(total)[rows]), rows.start),
            ).fetchall()
        columns = list(TrailRow.model_fields)[1:]
        return [
            TrailRow(time=from_stamp(time), **dict(zip(columns, rest, strict=True)))
            for time, *rest in found
        ], total

    def acknowledge(self, alarm_id: str, *, who: str, note: str) -> None:
        with _known():
            self._desk.acknowledge(alarm_id, who=who, note=note)

    def shelve(self, alarm_id: str, *, seconds: int, who: str, note: str) -> None:
        with _known():
            self._desk.shelve(alarm_id, seconds=seconds, who=who, note=note)

    def unshelve(self, alarm_id: str, *, who: str, note: str) -> None:
        with _known():
            self._desk.unshelve(alarm_id, who=who, note=note)

    def revision(self) -> int:
        """Return a number that grows with whatever happens to any alarm, by any hand."""
        with self._store.transaction() as sql:
            [last] = sql.execute("SELECT max(number) FROM trail").fetchone()
        return last or 0

    def _row(self, listed: Listed) -> AlarmRow:
        record, alarm = listed.record, listed.record.alarm
        nodes, links, sensors = self._members(alarm)
        return AlarmRow(
            id=record.id,
            kind=kind_of(alarm),
            severity=alarm.severity,
            subject=alarm.subject,
            message=alarm.message,
            raised=alarm.raised,
            cleared=alarm.cleared,
            expected=alarm.expected,
            acknowledged=record.acknowledged,
            shelved_until=listed.shelved_until,
            found_late=record.found_late,
            withdrawn=record.withdrawn,
            in_doubt=record.in_doubt,
            suspect=alarm.suspect,
            suspect_place=self._place(alarm.suspect),
            diagnosis=alarm.diagnosis and diagnosis_resource(self._site, alarm.diagnosis),
            nodes=nodes,
            links=links,
            sensors=sensors,
        )

    def _members(self, alarm: Alarm) -> tuple[list[str], list[str], list[str]]:
        """A tag, a node, a link and the site may all have one name, so the kind decides."""
        nodes, links = self._network.nodes.index, self._network.links.index
        if alarm.kind not in KINDS and (tags := [m for m in alarm.members if m in self._sensors]):
            return [], [], tags
        if alarm.kind in KINDS and not alarm.members:  # the bad water is all inside mains
            return [], [alarm.subject] if alarm.subject in links else [], []
        return [member for member in alarm.members if member in nodes], [], []

    def _place(self, suspect: str | None) -> Place | None:
        if suspect is None or suspect in self._sensors:
            return self._sensors.get(suspect or "")
        if suspect in self._network.links.index:
            return Place(on="link", element=suspect)
        return Place(on="node", element=suspect) if suspect in self._network.nodes.index else None


def _urgency(listed: Listed) -> tuple[bool, bool, bool, int, datetime]:
    """Acknowledging moves no alarm, or the next would slide under the operator's finger."""
    alarm = listed.record.alarm
    is_live, is_real = not alarm.cleared, not alarm.expected
    return not listed.shelved_until, is_live, is_real, rank(alarm.severity), alarm.raised


@contextmanager
def _known() -> Iterator[None]:
    try:
        yield
    except UnknownAlarmError as error:
        raise NotFoundError(str(error)) from None
