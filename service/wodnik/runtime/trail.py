"""The audit trail: what happened to each alarm, when, and by whose hand."""

import logging
from collections.abc import Iterable
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from wodnik.runtime.logs import FACTS

log = logging.getLogger(__name__)


class Action(StrEnum):
    RAISED = "raised"
    FOUND_LATE = "found late"
    ESCALATED = "escalated"
    CLEARED = "cleared"
    WITHDRAWN = "withdrawn"
    REOPENED = "reopened"
    ACKNOWLEDGED = "acknowledged"
    SHELVED = "shelved"
    UNSHELVED = "unshelved"
    EXPIRED = "expired"
    # These are about no alarm, and their events have "" for it, its kind and its subject.
    RAN_SCENARIO = "ran scenario"
    CANCELLED_SCENARIO = "cancelled scenario"
    UPLOADED = "uploaded"
    RESTORED = "restored"


_CALLS = (Action.RAISED, Action.FOUND_LATE, Action.ESCALATED, Action.REOPENED)


class Event(NamedTuple):
    time: datetime  # on the clock, which for late data is not the alarm's own
    alarm: str
    kind: str
    subject: str
    action: Action
    who: str | None  # None is the twin
    note: str


def announce(events: Iterable[tuple[Event, bool]]) -> None:
    """Log events that are committed, each with whether its alarm is shelved."""
    for event, is_shelved in events:
        level = logging.WARNING if event.action in _CALLS and not is_shelved else logging.INFO
        what = "Shelving" if event.action == Action.EXPIRED else "Alarm"
        name = f"{event.kind} at {event.subject} ({event.alarm}{', shelved' * is_shelved})"
        facts = {key: str(getattr(event, key)) for key in ("alarm", "kind", "subject", "action")}
        message = f"{what} {event.action}: {name}. {event.note}".rstrip()
        log.log(level, "%s", message, extra={FACTS: facts})
