"""From MQTT messages to stored readings."""

import logging
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from wodnik.runtime.births import load_births, save_changes
from wodnik.runtime.store import Store
from wodnik.runtime.throttle import Throttle
from wodnik.runtime.timetable import Clock
from wodnik.site.clock import interval_end
from wodnik.site.load import Site
from wodnik.site.mqtt_settings import MqttSettings
from wodnik_connectors.mqtt import Message
from wodnik_connectors.payloads import Decoded, PayloadReader
from wodnik_connectors.payloads.decoded import shown
from wodnik_connectors.readings import Reading
from wodnik_connectors.sparkplug import Listener, is_sparkplug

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
    UNPLACED = "Sparkplug messages with values of no sure tag"
    GAP = "gaps in a Sparkplug sequence"


class _Refused(NamedTuple):
    refusal: Refusal
    topic: str
    why: str


class Intake:
    """`keep` is the subscriber's. Other threads may read the counts, which start at zero."""

    def __init__(self, site: Site, mqtt: MqttSettings, store: Store, clock: Clock) -> None:
        self._topics, self._store, self._clock = mqtt.topics, store, clock
        tags = {sensor.tag for sensor in site.sensors}
        self._payloads = PayloadReader(
            mqtt.shape, tags=tags, timezone=site.settings.timezone, good=mqtt.good_quality
        )
        self._hears_sparkplug = bool(mqtt.sparkplug)
        self._sparkplug = Listener(tags, load_births(store, mqtt.sparkplug))
        self._interval = site.settings.interval
        self._ahead: dict[str, int] = {}  # by tag, the messages in a row that were stamped ahead
        self._throttle = Throttle(log)
        self._began = clock()
        self._last_kept = 0.0
        self._is_live = False
        self.on_stamp: Callable[[datetime], None] = lambda _: None  # hears senders' own times
        self.accepted = 0
        self.refused = dict.fromkeys(Refusal, 0)

    def keep(self, messages: list[Message]) -> None:
        """Return once the readings are on disk. Only a failure to store them raises."""
        readings, refusals, is_live = list[Reading](), list[_Refused](), self._is_live
        ahead = dict(self._ahead)
        with self._sparkplug.batch() as changes:
            for message in messages:
                received = self._clock()
                decoded = self._read(message, received)
                refusals += _refusals(message.topic, decoded)
                if not (found := decoded.readings):
                    continue
                # A value that was stamped on receipt may have queued for any time.
                stamps = [reading.time for reading in found if reading.time != received]
                if stamps and not message.retained:
                    self.on_stamp(max(stamps))
                    received = self._clock()
                    is_live = is_live or any(self._began < stamp < received for stamp in stamps)
                readings += self._check_clock(found, received, ahead)
            with self._store.transaction():
                self._store.add_readings(readings)
                save_changes(self._store, changes)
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

    def _read(self, message: Message, received: datetime) -> Decoded:
        topic, payload, retained = message
        try:
            if self._hears_sparkplug and is_sparkplug(topic):
                return self._sparkplug.hear(topic, payload, received=received, retained=retained)
            if self._topics is None or (tag := self._topics.tag(topic)) is None:
                return Decoded(stranger=topic)
            return self._payloads.read(payload, tag=tag, received=received, retained=retained)
        except Exception as error:
            # The broker would send it again for ever, and hold back every reading behind it.
            return Decoded(mistake=f"reading it failed with {shown(repr(error))}")

    def _check_clock(
        self, readings: list[Reading], received: datetime, ahead: dict[str, int]
    ) -> list[Reading]:
        """Flag those of one message's readings whose stamps cannot be right."""
        newest: dict[str, datetime] = {}
        for tag, stamp, *_ in readings:
            newest[tag] = max(stamp, newest.get(tag, stamp))
        for tag, stamp in newest.items():
            is_ahead = stamp - received > _SLIGHT_SKEW
            if is_ahead and stamp != interval_end(received, self._interval):
                ahead[tag] = ahead.get(tag, 0) + 1
            else:
                ahead.pop(tag, None)
        if ahead.keys().isdisjoint(newest):
            return readings
        limit = latest_credible(received, self._interval)
        # A clock that is always ahead has also misplaced the readings that seem to be past.
        return [
            reading._replace(time=received, flag=reading.flag or "clock")
            if ahead.get(reading.tag, 0) >= _CONSISTENTLY or reading.time > limit
            else reading
            for reading in readings
        ]

    def _count(self, refused: _Refused) -> None:
        refusal, topic, why = refused
        self.refused[refusal] += 1
        self._throttle.warn(
            refusal,
            f"On {topic[:_LONGEST_TOPIC]!r}: {why.rstrip('.')}. "
            f"So far, {refusal}: {self.refused[refusal]:,}.",
        )


def _refusals(topic: str, decoded: Decoded) -> Iterator[_Refused]:
    if decoded.mistake:
        yield _Refused(Refusal.MALFORMED, topic, decoded.mistake)
    if decoded.unplaced:
        yield _Refused(Refusal.UNPLACED, topic, decoded.unplaced)
    if decoded.gap:
        yield _Refused(Refusal.GAP, topic, decoded.gap)
    # A gateway sends all that it has, so other names beside the site's own are no trouble.
    if decoded.stranger is not None and not (decoded.readings or decoded.unplaced):
        why = f"{shown(decoded.stranger)} is no tag of the sensor table"
        yield _Refused(Refusal.UNKNOWN_TAG, topic, why)
