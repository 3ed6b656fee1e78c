"""What a destination is told of an alarm, and when. Each notice has the alarm's whole state."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Annotated, NamedTuple
from uuid import uuid4

from pydantic import BaseModel, PlainSerializer

from wodnik.alarms.alarm import Alarm, Severity, rank
from wodnik.alarms.diagnosis import Diagnosis
from wodnik.runtime.alarm_record import AlarmRecord, kind_of
from wodnik.site.clock import iso

_Time = Annotated[datetime, PlainSerializer(iso)]


class News(StrEnum):
    RAISED = "raised"
    ESCALATED = "escalated"
    DOWNGRADED = "downgraded"
    DIAGNOSED = "diagnosed"
    REMINDER = "reminder"
    ACKNOWLEDGED = "acknowledged"
    SHELVED = "shelved"
    UNSHELVED = "unshelved"
    CLEARED = "cleared"
    WITHDRAWN = "withdrawn"
    FULFILLED = "fulfilled"


class AlarmState(BaseModel, frozen=True, ser_json_inf_nan="strings"):
    id: str
    kind: str
    severity: Severity
    subject: str
    suspect: str | None
    located: _Time | None
    diagnosis: Diagnosis | None
    message: str
    raised: _Time
    cleared: _Time | None
    expected: _Time | None
    active: bool
    acknowledged: bool
    shelved: bool
    found_late: bool


class Notice(BaseModel, frozen=True, ser_json_inf_nan="strings"):
    """As JSON, it is the payload of a webhook and of an MQTT message."""

    id: str
    time: _Time
    site: str
    event: News
    alarm: AlarmState


class Standing(NamedTuple):
    """`shelved` is as of now, or of the alarm's end."""

    record: AlarmRecord
    shelved: bool

    def notice(self, event: News, *, site: str, now: datetime) -> Notice:
        record, alarm = self.record, self.record.alarm
        state = AlarmState(
            id=record.id,
            kind=kind_of(alarm),
            severity=alarm.severity,
            subject=alarm.subject,
            suspect=alarm.suspect,
            located=alarm.located,
            diagnosis=alarm.diagnosis,
            message=alarm.message,
            raised=alarm.raised,
            cleared=alarm.cleared,
            expected=alarm.expected,
            active=alarm.cleared is None,
            acknowledged=record.acknowledged is not None,
            shelved=self.shelved,
            found_late=record.found_late,
        )
        return Notice(id=uuid4().hex, time=now, site=site, event=event, alarm=state)

    @property
    def ending(self) -> News | None:
        """Only `cleared` may be taken to mean that all is well."""
        if self.record.alarm.cleared is None:
            return None
        if self.record.is_void:
            return News.WITHDRAWN
        return News.FULFILLED if self.record.alarm.expected else News.CLEARED


@dataclass(frozen=True)
class Route:
    """The rule of a [notify] table."""

    severity: Severity
    repeat: timedelta | None = None

    def news(self, alarm: Standing, last: Notice | None, now: datetime) -> News | None:
        """Return what a destination is owed that has had `last`, if anything."""
        if last is None or not last.alarm.active:
            return self._opening(alarm, last)
        if (sequel := self._sequel(alarm, last, now)) or alarm.shelved:
            return sequel
        real, told = alarm.record.alarm, last.alarm
        # A diagnosis is revised many times. Only the first, and a new suspect, are worth a call.
        if real.diagnosis and (not told.diagnosis or real.suspect not in (None, told.suspect)):
            return News.DIAGNOSED
        return News.DOWNGRADED if rank(real.severity) < rank(told.severity) else None

    def _sequel(self, alarm: Standing, last: Notice, now: datetime) -> News | None:
        record, told = alarm.record, last.alarm
        if alarm.ending:
            return alarm.ending
        if alarm.shelved:
            return None if told.shelved else News.SHELVED
        if told.shelved:
            return News.UNSHELVED
        if record.acknowledged:
            return None if told.acknowledged else News.ACKNOWLEDGED
        # Only a rise undoes an acknowledgement, and it may have been from a dip that was not told.
        if told.acknowledged or rank(record.alarm.severity) > rank(told.severity):
            return News.ESCALATED
        # A clock that was set back must not put the reminders off.
        is_due = self.repeat and abs(now - last.time) >= self.repeat
        return News.REMINDER if is_due and self._takes(record) and not record.in_doubt else None

    def _takes(self, record: AlarmRecord) -> bool:
        return rank(record.alarm.severity) >= rank(self.severity)

    def _opening(self, alarm: Standing, last: Notice | None) -> News | None:
        record = alarm.record
        if last and last.event == News.CLEARED and record.withdrawn and not alarm.shelved:
            return News.WITHDRAWN
        if alarm.shelved or not self._takes(record):
            return None
        if not alarm.ending:
            return News.RAISED
        # Late readings, or catching up, can bring one that is over before anyone has heard of it.
        is_unheard = last is None or last.event == News.WITHDRAWN
        is_news = is_unheard and alarm.ending == News.CLEARED and not record.acknowledged
        return News.CLEARED if is_news else None


class Chronicle:
    """The rule of annotations: every real alarm, shelved or not, whenever its picture changes."""

    def news(self, alarm: Standing, last: Notice | None, now: datetime) -> News | None:
        real, event = alarm.record.alarm, alarm.ending or News.RAISED
        if real.expected or (last is None and alarm.record.withdrawn):
            return None
        is_drawn = last and (last.event, *_picture(last.alarm)) == (event, *_picture(real))
        return None if is_drawn else event


def _picture(alarm: Alarm | AlarmState) -> tuple[object, ...]:
    return alarm.severity, alarm.raised, alarm.cleared, alarm.diagnosis and alarm.diagnosis.summary
