"""Kill `wodnik run` at random moments, with outages of Mosquitto and InfluxDB between."""

import json
import math
import os
import random
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.figures import Figure
from tests.hamlet import MODEL, write_site
from tests.runtime.process import Wodnik
from tests.servers import HttpServer, InfluxDB, Mosquitto, wait_until
from wodnik import Reading, Twin, load_site, replay
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.store import Checkpoint, Store, stored_telemetry, visit_store
from wodnik.runtime.trail import Action
from wodnik.site.clock import utc
from wodnik_connectors.mqtt import Publisher

_PATIENCE = 600  # seconds, for anything on a busy machine
_MODEL = MODEL.replace("[OPTIONS]", "[QUALITY]\nR1 0.8\n[OPTIONS]\nQuality Chlorine mg/L")
_SENSORS = "tag,quantity,element,unit\nlevel,level,T1,m\nflow,flow,P3,L/s\np,pressure,J3,m\n"
_TRUTH = {"level": 3.0, "flow": 10.0, "p": 30.0}
_SETTINGS = """\
interval = "1s"
[chlorine]
warm_up = "1h"
[forecast]
horizon = 0
[mqtt]
url = "{mqtt}"
[influx]
url = "{influx}"
[notify.hook]
via = "webhook"
severity = "low"
"""


def figures() -> Iterator[Figure]:
    """50 kills of the service, with restarts of the broker and outages of InfluxDB."""
    with TemporaryDirectory() as folder:
        yield from ordeal(Path(folder), kills=50, seed=1)


def ordeal(folder: Path, *, kills: int, seed: int) -> list[Figure]:
    with ExitStack() as stack:
        mosquitto, influxdb = Mosquitto(folder / "mosquitto"), InfluxDB(folder / "influxdb")
        mosquitto.settings = "max_queued_messages 100000"
        for server in (mosquitto, influxdb):
            stack.enter_context(server)
        hook = stack.enter_context(HttpServer())
        settings = _SETTINGS.format(mqtt=mosquitto.url, influx=influxdb.url)
        twin = Twin(load_site(write_site(folder, settings, _SENSORS, _MODEL)))
        wodnik = stack.enter_context(closing(Wodnik(folder, WODNIK_NOTIFY_HOOK_URL=hook.url)))
        began = time.monotonic()
        wodnik.start()
        wodnik.wait_for_log("The twin is running")
        launch = time.monotonic() - began
        with visit_store(data := folder / "wodnik-data") as store:
            first = store.checkpoint_times()[1]
        with closing(_Plant(mosquitto.url, seed)) as plant:
            outages = _disturb(wodnik, mosquitto, influxdb, kills, launch, random.Random(seed))
        with visit_store(data) as store:
            last = _settled(store, plant.readings)
            alarms = AlarmTables(store).lasting_past(first)
            trail = AlarmTables(store).trail(None, 10**9)
        stored = stored_telemetry(data, tags=_TRUTH).between(first, last.time)
        points = {
            name: influxdb.query("wodnik", f"SELECT * FROM {name}") for name in ("sensor", "twin")
        }

    states, results = zip(*replay(twin, plant.readings, start=first, end=last.time), strict=True)
    due = {
        (int(result.time.timestamp()), tag): (compared.measured, compared.modelled)
        for result in results
        for tag, compared in result.comparisons.items()
    }
    written = {(row["time"], row["id"]): _values(row) for row in points["sensor"]}
    missing = {second for second, _ in due} - {row["time"] for row in points["twin"]}
    missing |= {second for second, _ in due.keys() - written.keys()}
    real = {alarm.id: alarm for result in results for alarm in result.alarms}
    kept = Counter(r.alarm for r in alarms if not r.withdrawn and r.alarm.raised <= last.time)
    raised = Counter(e.alarm for e in trail if e.action in (Action.RAISED, Action.FOUND_LATE))
    # A notice that a crash makes go out twice has the same ID, by which its receiver knows it.
    notices = {heard.body["id"]: heard.body for heard in hook.heard if heard.body}.values()
    called = Counter(notice["alarm"]["id"] for notice in notices if notice["event"] == "raised")
    faults = {
        "readings lost": len(set(plant.readings) - set(stored)),
        "intervals missing in InfluxDB": len(missing),
        "points unlike an undisturbed run's": sum(written.get(k) != v for k, v in due.items()),
        "alarms raised twice": sum(count > 1 for count in (raised | called).values()),
        "alarms unlike an undisturbed run's": _unlike(kept, Counter(real.values())),
        "final states unlike an undisturbed run's": last.state != states[-1].to_bytes(),
    }
    return [
        Figure("kills", kills),
        *(Figure(name, count) for name, count in outages.items()),
        Figure("readings", len(plant.readings)),
        Figure("alarms of the undisturbed run", len(real), at_least=1),
        *(Figure(name, count, at_most=0) for name, count in faults.items()),
    ]


class _Plant:
    """Publishes each second, and holds its readings until the broker has acknowledged them."""

    def __init__(self, url: str, seed: int) -> None:
        self._url, self._random = url, random.Random(seed)
        self.readings: list[Reading] = []
        self._sent, self._closing = 0, threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_PATIENCE)

    def _run(self) -> None:
        first = second = math.ceil(time.time()) + 1
        while not self._closing.wait(max(0, second - time.time())):
            values = {tag: true + self._random.gauss(0, 0.001) for tag, true in _TRUTH.items()}
            values["p"] -= 5 if (second - first) % 60 < 6 else 0
            self.readings += [Reading(tag, utc(second), value) for tag, value in values.items()]
            self._send()
            second += 1
        wait_until(self._send, _PATIENCE)

    def _send(self) -> bool:
        with suppress(OSError), closing(Publisher(self._url)) as publisher:
            for tag, taken, value, _ in self.readings[self._sent :]:
                payload = json.dumps({"time": taken.timestamp(), "value": value})
                publisher.publish(f"scada/{tag}", payload)
            publisher.flush()
            self._sent = len(self.readings)
        return self._sent == len(self.readings)


def _disturb(
    wodnik: Any, mosquitto: Any, influxdb: Any, kills: int, launch: float, dice: random.Random
) -> Counter[str]:
    """Most kills fall while the twin catches up or steps, some in a launch, some in a rewind."""
    done: Counter[str] = Counter()
    is_away = False
    for kill in range(kills):
        if kill == 0 or dice.random() < 0.3:
            (influxdb.start if is_away else influxdb.stop)()
            is_away = not is_away
            done["outages of InfluxDB"] += is_away
        if kill == 0 or dice.random() < 0.85:
            _wait_for_a_step(wodnik)
            if kill == 0 or dice.random() < 0.1:
                os.kill(wodnik.worker, signal.SIGKILL)
                done["kills of a worker alone"] += 1
            if kill == 0 or dice.random() < 0.3:
                mosquitto.stop()
                time.sleep(dice.uniform(1, 4))
                mosquitto.start()
                done["restarts of the broker"] += 1
            time.sleep(dice.uniform(0, launch if dice.random() < 0.25 else 2))
        else:
            time.sleep(dice.uniform(0, launch))
        if (code := wodnik.stop(signal.SIGKILL)) != -signal.SIGKILL:
            raise RuntimeError(f"the service ended by itself, with code {code}:\n{wodnik.log}")
        wodnik.start()
    if is_away:
        influxdb.start()
    return done


def _wait_for_a_step(wodnik: Any) -> None:
    with visit_store(wodnik.folder / "wodnik-data") as store:
        before = _last(store).time
        _wait(lambda: _last(store).time > before)


def _settled(store: Store, readings: list[Reading]) -> Checkpoint:
    """Return a state from after the last reading that owes no rewind, once its points are out."""
    end: datetime = readings[-1].time

    def is_settled() -> Checkpoint | None:
        last, heard = _last(store), store.readings(readings[0].time, end, late_since=None)
        has_all = heard.last_arrival == last.last_arrival and readings[-1] in heard.readings
        return last if last.time > end and has_all and not last.late_from else None

    last: Checkpoint = _wait(is_settled)
    _wait(lambda: not store.unsent(1).last_number)
    return last


def _wait(condition: Callable[[], object]) -> Any:
    def after_a_rest() -> object:
        time.sleep(0.1)  # so that looking does not keep the service from its store
        return condition()

    return wait_until(after_a_rest, _PATIENCE)


def _last(store: Store) -> Checkpoint:
    with store.transaction():
        return store.checkpoint(store.checkpoint_times()[-1])


def _values(row: dict[str, Any]) -> tuple[float | None, float | None]:
    return row.get("measured"), row.get("modelled" if row["trusted"] else "provisional")


def _unlike(ours: Counter[Any], theirs: Counter[Any]) -> int:
    return ((ours - theirs) + (theirs - ours)).total()
