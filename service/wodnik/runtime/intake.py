"""From MQTT messages to stored readings."""

import logging
import time
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from wodnik.runtime.store import Store
from wodnik.runtime.throttle import Throttle
from wodnik.runtime.timetable import Clock
from wodnik.site.clock import interval_end
from wodnik.site.load import Site
from wodnik_connectors.mqtt import Message
from wodnik_connectors.payloads import MalformedMessageError, TopicPattern, parse_payload
from wodnik_connectors.readings import Reading

log = logging.getLogger(__name__)

# How far a sender's clock may be ahead, besides the interval whose end it may stamp.
_CLOCK_SKEW = timedelta(minutes=5)
_SLIGHT_SKEW = timedelta(minutes=1)
_CONSISTENTLY = 3  # messages in a row
_LULL = 1.0  # seconds without a message, after which the broker has no more in its queue
_LONGEST_TOPIC = 120  # characters, in the log


def latest_credible(now: datetime, interval: int) -> datetime:
    """Return the last time that a reading which arrives now can have."""
    return now + timedelta(seconds=interval) + _CLOCK_SKEW


class Refusal(StrEnum):
    MALFORMED = "malformed messages"
    UNKNOWN_TAG = "messages with an unknown tag"


class _Refused(NamedTuple):
    refusal: Refusal
    topic: str
    why: str


class Intake:
    """`keep` is the subscriber's. Other threads may read the counts, which start at zero."""

    def __init__(self, site: Site, topics: TopicPattern, store: Store, clock: Clock) -> None:
        self._topics, self._store, self._clock = topics, store, clock
        self._tags = {sensor.tag for sensor in site.sensors}
        self._timezone = site.settings.timezone
        self._interval = site.settings.interval
        self._ahead: dict[str, int] = {}  # by tag, the messages in a row that were stamped ahead
        self._throttle = Throttle(log)
        self._began = clock()
        self._last_kept = 0.0
        self._is_live = False
        self.accepted = 0
        self.refused = dict.fromkeys(Refusal, 0)

    def keep(self, messages: list[Message]) -> None:
        """Return once the readings are on disk. Only a failure to store them raises."""
        readings, refusals, is_live = [], [], self._is_live
        ahead = dict(self._ahead)
        for message in messages:
            received = self._clock()
            found = self._read(message, received)
            if isinstance(found, _Refused):
                refusals.append(found)
            elif found:
                found = self._check_clock(found, received, ahead)
                readings += found
                # A value that was stamped on receipt may have queued for any time.
                is_new = any(self._began < reading.time < received for reading in found)
                is_live |= is_new and not message.retained
        self._store.add_readings(readings)
        # Only now, for a batch that was not stored comes again.
        self._last_kept, self._is_live, self._ahead = time.monotonic(), is_live, ahead
        self.accepted += len(readings)
        for refused in refusals:
            self._count(refused)

    def has_backlog(self, subscribed: float) -> bool:
        """Say whether the broker may still hold messages from before that monotonic time."""
        # A queue keeps its order, so a reading taken since the start has none of them behind it.
        return not self._is_live and time.monotonic() - max(subscribed, self._last_kept) < _LULL

    def summary(self) -> str:
        refused = "".join(f"; {what}: {count:,}" for what, count in self.refused.items() if count)
        return f"Readings accepted: {self.accepted:,}{refused}."

    def _read(self, message: Message, received: datetime) -> list[Reading] | _Refused:
        topic, tag = message.topic, self._topics.tag(message.topic)
        if tag is None or tag not in self._tags:
            return _Refused(Refusal.UNKNOWN_TAG, topic, "it names no tag of the sensor table")
        try:
            return parse_payload(
                message.payload,
                tag=tag,
                received=received,
                retained=message.retained,
                timezone=self._timezone,
            )
        except MalformedMessageError as error:
            return _Refused(Refusal.MALFORMED, topic, str(error).rstrip("."))

    def _check_clock(
        self, readings: list[Reading], received: datetime, ahead: dict[str, int]
    ) -> list[Reading]:
        """Flag those of one message's readings whose stamps cannot be right."""
        tag, newest = readings[0].tag, max(reading.time for reading in readings)
        is_ahead = newest > received + _SLIGHT_SKEW
        is_ahead &= newest != interval_end(received, self._interval)
        ahead[tag] = ahead.get(tag, 0) + 1 if is_ahead else 0
        # A clock that is always ahead has also misplaced the readings that seem to be past.
        is_fast = ahead[tag] >= _CONSISTENTLY
        limit = latest_credible(received, self._interval)
        return [
            reading._replace(time=received, flag=reading.flag or "clock")
            if is_fast or reading.time > limit
            else reading
            for reading in readings
        ]

    def _count(self, refused: _Refused) -> None:
        refusal, topic, why = refused
        self.refused[refusal] += 1
        self._throttle.warn(
            refusal,
            f"Not using what came on {topic[:_LONGEST_TOPIC]!r}: {why}. "
            f"So far, {refusal}: {self.refused[refusal]:,}.",
        )
