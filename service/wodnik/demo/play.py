"""Run the town and the live service side by side, on a fast clock."""

import json
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from wodnik.demo.journal import Scene
from wodnik.demo.loggers import Loggers
from wodnik.demo.story import Story
from wodnik.demo.story_routes import story_routes
from wodnik.demo.town import START, simulate_town
from wodnik.runtime.alarm_record import AlarmRecord
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.service import serving
from wodnik.runtime.stepper import Outcome
from wodnik.runtime.stop import Stop
from wodnik.runtime.timetable import Timetable
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.site.mqtt_settings import MqttSettings
from wodnik.site.web_settings import WebSettings
from wodnik_connectors.broker import embedded_broker
from wodnik_connectors.mqtt import Publisher
from wodnik_connectors.payloads import TopicPattern

_BROKER_TIMEOUT = 60.0  # seconds


@dataclass
class _TownClock:
    """It moves only when the town does, so a slow machine shows the same demo, more slowly."""

    time: datetime

    def __call__(self) -> datetime:
        return self.time


def play(
    site: Site,
    *,
    data_dir: Path,
    stop: Stop,
    speed: float,
    duration: float,
    web: WebSettings,
    tell_url: Callable[[str], None],
    show: Callable[[Scene], None],
) -> None:
    """Show each interval for `duration` seconds of the town's time, `speed` times as fast."""
    timetable, clock = Timetable(site.settings.interval), _TownClock(START)
    story, loggers = Story(), Loggers()

    def wait_for_broker(condition: Callable[[], bool]) -> None:
        if not stop.wait_for(condition, _BROKER_TIMEOUT):
            raise TimeoutError("The embedded MQTT broker has stopped answering.")

    with embedded_broker() as url:
        mqtt = MqttSettings(url=url)
        topics = TopicPattern(mqtt.topic)
        with (
            serving(
                site,
                mqtt=mqtt,
                web=web,
                secrets=Secrets(),
                data_dir=data_dir,
                stop=stop,
                clock=clock,
                demo=[story_routes(story)],
            ) as service,
            closing(Publisher(url)) as publisher,
            closing(simulate_town(site, story)) as town,
        ):
            assert service.url
            tell_url(service.url)
            # The broker holds nothing for a client that has never subscribed.
            wait_for_broker(service.subscriber.connected.is_set)
            steps, published = service.steps(), 0
            standing: list[AlarmRecord] = []
            for now, read in town:
                began, readings = time.monotonic(), loggers.send(read, story.happening)
                clock.time = now + timetable.grace
                for tag, taken, value, _ in readings:
                    payload = json.dumps({"time": iso(taken), "value": value})
                    publisher.publish(topics.topic(tag), payload)
                publisher.flush()
                published += len(readings)
                wait_for_broker(lambda: service.intake.accepted >= published)  # noqa: B023
                results = next(steps)
                records = service.predictions(ended_since=now - timetable.interval)
                show(scene := _scene(results, story.news, records, standing))
                standing = scene.predictions
                if (now - START).total_seconds() >= duration:
                    return
                if results.alarms or standing or now == START:
                    # In a real town a look-ahead or a rewind takes a small part of an interval.
                    stop.wait_for(lambda: not service.is_looking_ahead)
                stop.wait_for(lambda: not service.is_rewinding)
                stop.sleep(began + timetable.seconds / speed - time.monotonic())
                stop.wait_for(lambda: not story.is_paused)


def _scene(
    results: Outcome, news: list[str], records: list[AlarmRecord], before: list[AlarmRecord]
) -> Scene:
    stood = {record.id for record in before}
    standing = [record for record in records if not record.alarm.cleared]
    changes = [record for record in records if (record.id in stood) == bool(record.alarm.cleared)]
    return Scene(results, news, standing, changes)
