"""What has happened: in the town, and in the twin's alarms and predictions."""

from collections.abc import Iterator
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from wodnik.demo.town import START
from wodnik.runtime.alarm_record import AlarmRecord
from wodnik.runtime.stepper import Outcome


class Label(StrEnum):
    TOWN = "town"
    TWIN = "twin"
    ALARM = "ALARM"
    CLEARED = "cleared"
    AHEAD = "ahead"


class Scene(NamedTuple):
    """What there is to show after an interval."""

    results: Outcome
    news: list[str]  # from the town
    predictions: list[AlarmRecord]  # those that stand
    changes: list[AlarmRecord]  # predictions that are new, or have just ended


class Entry(NamedTuple):
    time: datetime
    label: Label
    headline: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{town_time(self.time)}  {self.label:<7}  {self.headline} {self.detail}".rstrip()


def entries(scene: Scene) -> Iterator[Entry]:
    results, time = scene.results, scene.results.time
    if time == START:
        yield Entry(time, Label.TWIN, f"Following {len(results.comparisons)} sensors.")
    for text in scene.news:
        yield Entry(time, Label.TOWN, text)
    for alarm in results.alarms:
        name = f"{alarm.kind} at {alarm.subject}."
        if alarm.cleared:
            yield Entry(time, Label.CLEARED, name)
        elif alarm.raised == time:
            yield Entry(time, Label.ALARM, name, alarm.message)
    for record in scene.changes:
        name = f"Predicted {record.alarm.kind} at {record.alarm.subject}"
        if record.alarm.cleared:
            ending = "is withdrawn" if record.withdrawn else "has come about"
            yield Entry(time, Label.AHEAD, f"{name} {ending}.")
        else:
            detail = record.alarm.message.replace("Predicted:", "If nothing changes,", 1)
            yield Entry(time, Label.AHEAD, f"{name}.", detail)


def town_time(time: datetime) -> str:
    return f"Day {(time.date() - START.date()).days + 1} {time:%H:%M}"
