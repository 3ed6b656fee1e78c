"""An alarm as operators know it, and which of a corrected history's alarms they know already."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from pydantic import ConfigDict, with_config

from wodnik.alarms.alarm import Alarm


@with_config(ConfigDict(ser_json_inf_nan="constants"))  # as null, it could not be read back
@dataclass(frozen=True, kw_only=True)
class AlarmRecord:
    """`id` is the one that was first sent. A rewind can give `alarm` another."""

    id: str
    alarm: Alarm
    acknowledged: datetime | None = None
    found_late: bool = False
    withdrawn: bool = False  # the corrected history does not have it, or the forecasts do not
    abandoned: bool = False  # it was closed along with the state that held it
    foreseen: datetime | None = None  # of a prediction: the start of the last forecast that had it
    in_doubt: bool = False  # a later forecast does not have it

    @property
    def is_void(self) -> bool:
        return self.withdrawn or self.abandoned


class Report(NamedTuple):
    """How an alarm stood at the end of an interval."""

    time: datetime
    record: AlarmRecord
    alarm: Alarm
    acknowledged: bool
    shelved: bool


def kind_of(alarm: Alarm) -> str:
    """Return the kind as it is shown and shelved, where a prediction is not the real thing."""
    return f"predicted_{alarm.kind}" if alarm.expected else str(alarm.kind)


def match(
    sent: Iterable[AlarmRecord], found: Iterable[Alarm], *, until: datetime
) -> dict[str, AlarmRecord]:
    """Return the record of each found alarm that has one, by the alarm's ID."""

    def overlap(one: Alarm, other: Alarm) -> timedelta:
        return min(one.cleared or until, other.cleared or until) - max(one.raised, other.raised)

    def is_same(one: Alarm, other: Alarm) -> bool:
        shares = one.subject == other.subject or not set(one.members).isdisjoint(other.members)
        return one.kind == other.kind and shares and overlap(one, other) >= timedelta()

    def likeness(pair: tuple[AlarmRecord, Alarm]) -> tuple[bool, bool, bool, bool, timedelta]:
        record, alarm = pair
        old = record.alarm
        # Where alarms split or merge, the one on the operator's screen is the one to keep.
        stands = not (old.cleared or alarm.cleared) and old.subject == alarm.subject
        same_id, same_subject = old.id == alarm.id, old.subject == alarm.subject
        return stands, not record.withdrawn, same_id, same_subject, overlap(old, alarm)

    alarms = list(found)
    pairs = [(record, alarm) for record in sent for alarm in alarms if is_same(record.alarm, alarm)]
    matched: dict[str, AlarmRecord] = {}
    taken: set[str] = set()
    for record, alarm in sorted(pairs, key=likeness, reverse=True):
        if alarm.id not in matched and record.id not in taken:
            matched[alarm.id] = record
            taken.add(record.id)
    return matched
