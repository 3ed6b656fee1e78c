"""The twin's own health, as InfluxDB points that follow each step."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

from wodnik.alarms.alarm import Severity
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.loop import Loop
from wodnik.runtime.notice_tables import NoticeTables
from wodnik.runtime.store import Store
from wodnik_connectors.line_protocol import Point, encode


class Pulse:
    """Only a step makes it beat, so a twin that runs and does not step is as quiet as one dead."""

    def __init__(self, store: Store, loop: Loop, *, site: str, destinations: Sequence[str]) -> None:
        self._store, self._loop, self._site = store, loop, site
        self._alarms, self._notices = AlarmTables(store), NoticeTables(store)
        self._destinations = destinations

    def beat(self, time: datetime) -> None:
        """Call it in the transaction of each step."""
        self._store.post(encode(self._points(time, self._loop.clock())))

    def _points(self, time: datetime, now: datetime) -> Iterator[Point]:
        loop, stamp = self._loop, int(time.timestamp())
        calling = [r for r in self._alarms.active() if not self._alarms.shelved_until(r.alarm, now)]
        real = Counter(record.alarm.severity for record in calling if not record.alarm.expected)
        fields: dict[str, float] = {
            "lag": (now - time).total_seconds(),
            "rewinds": loop.rewinder.finished,
            "too_late": loop.too_late,
            **{f"alarms_{severity}": real[severity] for severity in Severity},
            "predictions": len(calling) - real.total(),
            "unacknowledged": sum(not record.acknowledged for record in calling),
        }
        if loop.step_seconds is not None:
            fields["step_seconds"] = loop.step_seconds
        yield Point("twin", {"site": self._site}, fields, stamp)
        for name in self._destinations:
            waiting, since = self._notices.backlog(name)
            backlog = {"waiting": waiting, "delay": (now - (since or now)).total_seconds()}
            yield Point("delivery", {"site": self._site, "id": name}, backlog, stamp)
