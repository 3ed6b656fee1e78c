"""Put the live service together, and take it apart in order."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from wodnik.runtime.alarm_record import AlarmRecord
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.caretaker import Caretaker
from wodnik.runtime.clock import SteadyClock
from wodnik.runtime.deliveries import delivering
from wodnik.runtime.forecaster import Forecaster
from wodnik.runtime.intake import Intake
from wodnik.runtime.loop import Loop
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.stepper import Outcome, serve_in_background
from wodnik.runtime.stop import Stop
from wodnik.runtime.store import Store, open_store
from wodnik.runtime.subscription import subscription
from wodnik.runtime.timetable import Clock
from wodnik.runtime.worker import Worker
from wodnik.site.load import Site
from wodnik.site.mqtt_settings import MqttSettings
from wodnik.site.web_settings import WebSettings
from wodnik_connectors.mqtt import Subscriber

if TYPE_CHECKING:
    from fastapi import APIRouter

log = logging.getLogger(__name__)

_BROKER_WAIT = 20.0  # seconds; after a reboot, it may come up later than the twin
_BACKLOG_WAIT = 120.0


@dataclass(frozen=True)
class Service:
    """Readings come in and points go out by themselves. The twin moves as `steps` is iterated."""

    intake: Intake
    subscriber: Subscriber
    url: str | None  # of the console
    caretaker: Caretaker
    _store: Store
    _loop: Loop
    _stop: Stop

    def steps(self) -> Iterator[Outcome]:
        """Yield each interval's results once they are stored. Only `Stopped` ends it."""
        self._wait_for_backlog()
        yield from self._loop.steps()

    @property
    def data_dir(self) -> Path:
        return self._store.folder

    @property
    def is_looking_ahead(self) -> bool:
        return self._loop.forecaster.is_running

    @property
    def is_rewinding(self) -> bool:
        return self._loop.rewinder.is_behind

    def predictions(self, *, ended_since: datetime) -> list[AlarmRecord]:
        return AlarmTables(self._store).predictions(ended_since=ended_since)

    def _wait_for_backlog(self) -> None:
        """Catching up would otherwise overtake the readings that the broker has held."""
        if not self._stop.wait_for(self.subscriber.connected.is_set, _BROKER_WAIT):
            log.warning("Going on without the MQTT broker until it answers.")
            return
        subscribed = time.monotonic()
        self._stop.wait_for(lambda: not self.intake.has_backlog(subscribed), _BACKLOG_WAIT)


@contextmanager
def serving(
    site: Site,
    *,
    mqtt: MqttSettings,
    web: WebSettings | None,
    secrets: Secrets,
    data_dir: Path,
    stop: Stop,
    clock: Clock | None = None,
    demo: Sequence["APIRouter"] = (),
) -> Iterator[Service]:
    """Run the site's twin on the readings of this broker. Raises `InputError`."""
    clock = clock or SteadyClock(site.settings.interval)
    with ExitStack() as stack:
        store = stack.enter_context(open_store(data_dir))
        intake, subscriber = subscription(site, mqtt, secrets, store, clock)
        background = partial(Worker, site, target=serve_in_background, name="look-ahead")
        forecaster = Forecaster(site, store, background, clock)
        loop = Loop(site, store, partial(Worker, site), clock, stop, forecaster)
        stack.callback(loop.close)
        loop.vitals.follow(intake, subscriber)
        url = None
        if web:
            from wodnik.runtime.control_room import control_room

            room = control_room(
                site,
                store,
                loop,
                web=web,
                users=secrets.web_users,
                hire=partial(background, name="worker of the console"),
                broker_connected=subscriber.connected.is_set,
                demo=demo,
            )
            url = stack.enter_context(room)
        subscriber.start()
        stack.callback(lambda: log.info("Stopping. %s %s", intake.summary(), loop.summary()))
        stack.callback(subscriber.stop)
        stack.enter_context(delivering(site, secrets, store, loop))
        caretaker = Caretaker(site, store, loop)
        caretaker.start()
        stack.callback(caretaker.stop)
        yield Service(intake, subscriber, url, caretaker, store, loop, stop)
