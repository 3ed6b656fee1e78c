"""Put in the outbox what each destination is owed, and take it out to that destination."""

import logging
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from wodnik.runtime.alarm_record import AlarmRecord
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.carrier import Carrier
from wodnik.runtime.notice import Chronicle, News, Notice, Route, Standing
from wodnik.runtime.notice_tables import NoticeTables
from wodnik.runtime.store import Store
from wodnik.runtime.timetable import Clock
from wodnik_connectors.delivery import RejectedError

log = logging.getLogger(__name__)

_POLL = 1.0  # seconds; an operator's process and the passing of time wake nobody


class Destination(NamedTuple):
    name: str
    rule: Route | Chronicle
    send: Callable[[Notice], None]  # raises UnavailableError or RejectedError
    # People are spared what calls for nothing. A program that missed it would show a wrong state.
    is_person: bool = False


class Messenger(Carrier):
    """Each destination has its own, so that its outage holds up no other."""

    hurries = True

    def __init__(self, destination: Destination, store: Store) -> None:
        super().__init__(destination.name)
        self.destination, self._notices = destination, NoticeTables(store)

    def carry(self) -> bool:
        if (waiting := self._notices.next_waiting(self.name)) is None:
            return False
        try:
            notice = Notice.model_validate_json(waiting.body)
            self.destination.send(notice)
        except RejectedError as error:
            what = f"{notice.alarm.id} ({notice.event})"
            log.error("%s: the notice of alarm %s is dropped. %s", self.name, what, error)
        except Exception:
            self._notices.mark_failed(waiting)
            raise
        self._notices.remove(waiting)
        return True


class Dispatcher(Carrier):
    """Compares the stored alarms with what was told of them, so a crash loses no notice."""

    def __init__(
        self, messengers: Sequence[Messenger], store: Store, clock: Clock, *, site: str
    ) -> None:
        super().__init__("dispatcher", poll=_POLL)
        self._messengers, self._store, self._clock, self._site = messengers, store, clock, site
        self._alarms, self._notices = AlarmTables(store), NoticeTables(store)
        for name, count in self._notices.keep_only([m.name for m in messengers]).items():
            if count:
                log.warning("%s is no longer in the site file. Notices dropped: %d.", name, count)

    def carry(self) -> bool:
        for messenger in self._messengers:
            with self._store.transaction():
                has_posted = self._post_news(messenger.destination, self._clock())
            if has_posted:
                messenger.wake()
        return False

    def _post_news(self, destination: Destination, now: datetime) -> bool:
        has_posted = False
        for record in self._alarms.active_or_revised(self._notices.catch_up(destination.name)):
            alarm = self._standing(record, now)
            last = self._notices.last_told(destination.name, record.id)
            event = destination.rule.news(alarm, last, now)
            if event and not (event == News.DOWNGRADED and destination.is_person):
                notice = alarm.notice(event, site=self._site, now=now)
                is_quiet = alarm.shelved and destination.is_person
                self._notices.post(destination.name, notice, silently=is_quiet)
                has_posted = True
        return has_posted

    def _standing(self, record: AlarmRecord, now: datetime) -> Standing:
        times = {now, record.alarm.cleared or now}
        return Standing(record, any(self._alarms.shelved_until(record.alarm, t) for t in times))
