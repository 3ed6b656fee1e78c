"""A notice in words, for people."""

from datetime import datetime
from html import escape
from typing import NamedTuple
from zoneinfo import ZoneInfo

from wodnik.alarms.diagnosis import with_diagnosis
from wodnik.runtime.notice import News, Notice

_HEADLINES = {
    News.RAISED: "{severity}",
    News.ESCALATED: "Now {severity}",
    News.DOWNGRADED: "Now only {severity}",
    News.DIAGNOSED: "Diagnosed, {severity}",
    News.REMINDER: "Not acknowledged, {severity}",
    News.ACKNOWLEDGED: "Acknowledged",
    News.SHELVED: "Shelved",
    News.UNSHELVED: "Off the shelf, {severity}",
    News.CLEARED: "Cleared",
    News.WITHDRAWN: "Withdrawn",
    News.FULFILLED: "Come about",
}
_REMARKS = {
    News.CLEARED: "This is over. At its worst: ",
    News.WITHDRAWN: "The twin no longer stands by this: ",
    News.FULFILLED: "This was foreseen, and has now happened: ",
}


class Worded(NamedTuple):
    title: str
    body: str


def as_message(notice: Notice, timezone: ZoneInfo) -> Worded:
    """The title alone says how bad, what and where, for a locked phone shows no more."""
    alarm = notice.alarm

    def local(time: datetime | None) -> str | None:
        return f"{time.astimezone(timezone):%Y-%m-%d %H:%M %Z}" if time else None

    facts = {
        "Severity": alarm.severity,
        "Suspect": alarm.suspect,
        "Raised": f"{local(alarm.raised)}{', found from late readings' * alarm.found_late}",
        "Expected": local(alarm.expected),
        "Ended": local(alarm.cleared),
        "Alarm": alarm.id,
    }
    headline = _HEADLINES[notice.event].format(severity=alarm.severity.upper())
    lines = [f"{label}: {fact}" for label, fact in facts.items() if fact]
    return Worded(
        f"[{notice.site}] {headline}: {_what(notice)}",
        "\n".join([_REMARKS.get(notice.event, "") + _story(notice), "", *lines]),
    )


def as_annotation(notice: Notice) -> str:
    """Grafana shows it as HTML."""
    state = "active" if notice.alarm.active else notice.event
    return escape(f"{_what(notice)} ({notice.alarm.severity}, {state}). {_story(notice)}")


def _story(notice: Notice) -> str:
    return with_diagnosis(notice.alarm.message, notice.alarm.diagnosis)


def _what(notice: Notice) -> str:
    return f"{notice.alarm.kind.replace('_', ' ')} at {notice.alarm.subject}"
