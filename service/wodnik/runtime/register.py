"""Keep the alarms' records in step with the twin, in the present, after a rewind and ahead."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from wodnik.alarms.alarm import NO_ALARM, Alarm, Docket, Finding, rank
from wodnik.runtime.alarm_record import AlarmRecord, Report, match
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.store import Span, Store
from wodnik.runtime.trail import Action, Event
from wodnik.site.clock import iso

History = dict[datetime, Sequence[Alarm]]  # each interval's alarms, in order of time


@dataclass
class Entered:
    now: datetime
    reports: list[Report] = field(default_factory=list)
    events: list[tuple[Event, bool]] = field(default_factory=list)  # and whether it is shelved


class Register:
    """Call it in the transaction that saves the state, so that the two never differ."""

    def __init__(self, store: Store) -> None:
        self._tables = AlarmTables(store)

    def enter(
        self, time: datetime, alarms: Iterable[Alarm], *, now: datetime, is_cold: bool = False
    ) -> Entered:
        """Take in the alarms of a step of the present."""
        entered = Entered(now, events=[(e, False) for e in self._tables.expire_shelves(now)])
        self._report_endings(self._tables.take_unreported(), entered)
        # Those that cleared at this very time too: after a damaged state, a step is done again.
        lasting = self._tables.lasting_past(time - timedelta.resolution)
        known = {record.alarm.id: record for record in lasting if not record.is_void}
        for alarm in alarms:
            old = known.pop(alarm.id, None)
            if old is None:
                record = self._add(alarm, entered)
            elif old.alarm.cleared and old.alarm.cleared > time and not alarm.cleared:
                record = old  # this step is done again, and the alarm's end is yet to come
            else:
                record = self._update(old, alarm, entered)
            entered.reports.append(self._report(time, record, alarm))
        # A state that was given up takes its alarms along: no later step would clear them.
        for old in known.values():
            if old.alarm.cleared is None and (is_cold or old.alarm.raised <= time):
                record = replace(old, alarm=replace(old.alarm, cleared=time), abandoned=True)
                self._tables.save(record)
                self._note(record, Action.CLEARED, "Its state was given up.", entered)
                self._report_endings([record], entered)
        entered.reports += [
            self._report(time, fault, fault.alarm) for fault in self._tables.faults()
        ]
        return entered

    def enter_faults(
        self, findings: Iterable[Finding], *, stepped: datetime | None, now: datetime
    ) -> Entered:
        """Take in all that is wrong with the service. The steps that follow report it."""
        entered, known = Entered(now), self._tables.faults()
        numbers = {record.alarm.subject: number for number, record in enumerate(known)}
        docket = Docket((record.alarm for record in known), now.replace(microsecond=0))
        for finding in findings:
            docket.enter(finding, numbers.get(finding.subject, NO_ALARM))
        alarms, _ = docket.close()
        for old, alarm in zip(known, alarms, strict=False):
            if not alarm.cleared:
                self._update(old, alarm, entered)
                continue
            # Whatever the clock has done, its last point must not come before another.
            end = max(alarm.cleared, alarm.raised, stepped or alarm.raised)
            record = self._update(old, replace(alarm, cleared=end), entered)
            self._tables.save(record, unreported=True)
        for alarm in alarms[len(known) :]:
            self._add(alarm, entered)
        return entered

    def correct(self, span: Span, history: History, *, now: datetime) -> Entered:
        """Take in the alarms of a rewind, and report the whole span anew."""
        entered, lasting = Entered(now), self._tables.lasting_past(span.after)
        sent = [record for record in lasting if not record.abandoned]
        found = {alarm.id: alarm for alarms in history.values() for alarm in alarms}
        matched = match(sent, found.values(), until=span.until)
        records = {
            name: self._update(matched[name], alarm, entered)
            if name in matched
            else self._add(alarm, entered, is_late=True)
            for name, alarm in found.items()
        }
        kept = {record.id for record in matched.values()}
        why = "The corrected history does not have it."
        void = [self._withdraw(old, span.until, entered, why) for old in sent if old.id not in kept]
        self._report_endings([*void, *(old for old in lasting if old.abandoned)], entered)
        self._report_endings(self._tables.faults(ended_after=span.after), entered)
        for time, alarms in history.items():
            entered.reports += [self._report(time, records[alarm.id], alarm) for alarm in alarms]
        return entered

    def foresee(
        self,
        time: datetime,
        warnings: Iterable[Alarm],
        fulfilled: Collection[str],
        *,
        made: datetime,
        now: datetime,
    ) -> Entered:
        """Take in a forecast's warnings. One that it lacks is only in doubt, or it would flap."""
        entered = Entered(now)
        known = {record.alarm.id: record for record in self._tables.predictions()}
        for warning in warnings:
            old = known.get(warning.id)
            if old is None and warning.cleared:
                continue  # it lapsed while the forecast was being made
            if old is None:
                record = self._add(replace(warning, raised=time), entered, foreseen=made)
            elif warning.cleared and warning.id not in fulfilled:
                self._tables.save(record := replace(old, in_doubt=True))
            else:
                # A severity that fell and rose again would undo the acknowledgement each time.
                severity = max(old.alarm.severity, warning.severity, key=rank)
                alarm = replace(warning, severity=severity, cleared=warning.cleared and time)
                upheld = replace(old, foreseen=made, in_doubt=False)
                self._tables.save(record := self._update(upheld, alarm, entered))
            entered.reports.append(self._report(time, record, record.alarm))
        return entered

    def carry_predictions(self, time: datetime, *, life: timedelta, now: datetime) -> Entered:
        """Report the predictions for a step, and withdraw those that no forecast has upheld."""
        entered = Entered(now)
        for record in self._tables.predictions():
            if time - (record.foreseen or time) >= life:
                why = "It is no longer expected." if record.in_doubt else "No forecast has come."
                record = self._withdraw(record, time, entered, why)
            entered.reports.append(self._report(time, record, record.alarm))
        return entered

    def _add(
        self,
        alarm: Alarm,
        entered: Entered,
        *,
        is_late: bool = False,
        foreseen: datetime | None = None,
    ) -> AlarmRecord:
        name, repeat = alarm.id, 1
        while self._tables.record(name):  # a rewind has given that record to another alarm
            repeat += 1
            name = f"{alarm.id}-{repeat}"
        record = AlarmRecord(id=name, alarm=alarm, found_late=is_late, foreseen=foreseen)
        self._tables.save(record)
        if is_late:
            note = f"It was due at {iso(alarm.raised)}. {alarm.message}"
            self._note(record, Action.FOUND_LATE, note, entered)
        else:
            self._note(record, Action.RAISED, alarm.message, entered)
        if alarm.cleared:
            self._note(record, Action.CLEARED, f"As of {iso(alarm.cleared)}.", entered)
        return record

    def _update(self, old: AlarmRecord, alarm: Alarm, entered: Entered) -> AlarmRecord:
        record = replace(old, alarm=alarm, withdrawn=False)
        if old.withdrawn or (old.alarm.cleared and not alarm.cleared):
            self._note(record, Action.REOPENED, "The corrected history has it.", entered)
        if rank(alarm.severity) > rank(old.alarm.severity):
            record = replace(record, acknowledged=None)
            note = f"From {old.alarm.severity} to {alarm.severity}. {alarm.message}"
            self._note(record, Action.ESCALATED, note, entered)
        if alarm.cleared and (old.withdrawn or not old.alarm.cleared):
            note = "It has come about." if alarm.expected else f"As of {iso(alarm.cleared)}."
            self._note(record, Action.CLEARED, note, entered)
        if record != old:
            self._tables.save(record)
        return record

    def _withdraw(
        self, old: AlarmRecord, time: datetime, entered: Entered, why: str
    ) -> AlarmRecord:
        if old.withdrawn:
            return old
        alarm = replace(old.alarm, cleared=old.alarm.cleared or time)
        record = replace(old, alarm=alarm, withdrawn=True)
        self._tables.save(record)
        self._note(record, Action.WITHDRAWN, why, entered)
        return record

    def _note(self, record: AlarmRecord, action: Action, note: str, entered: Entered) -> None:
        is_shelved = self._tables.shelved_until(record.alarm, entered.now) is not None
        entered.events.append((self._tables.note(record, action, entered.now, note), is_shelved))

    def _report_endings(self, records: Iterable[AlarmRecord], entered: Entered) -> None:
        entered.reports += [
            self._report(record.alarm.cleared, record, record.alarm)
            for record in records
            if record.alarm.cleared
        ]

    def _report(self, time: datetime, record: AlarmRecord, alarm: Alarm) -> Report:
        """An alarm's last point also tells of an acknowledgement that came after it."""
        seen = record.acknowledged
        is_seen = seen is not None and (seen <= time or alarm.cleared is not None)
        is_shelved = self._tables.shelved_until(alarm, time) is not None
        return Report(time, record, alarm, is_seen, is_shelved)
