"""The live service through 100,000 intervals on a fast clock, with Mosquitto and InfluxDB."""

import json
import logging
import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.figures import Figure
from benchmarks.town import Row, town_readings
from tests.borough import write_borough
from tests.servers import InfluxDB, Mosquitto
from wodnik import load_site
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.service import Service, serving
from wodnik.runtime.stop import Stop
from wodnik_connectors.mqtt import Publisher

_INTERVALS, _WARM_UP = 100_000, 20_000
_START = datetime(2026, 1, 5, tzinfo=UTC)
_INTERVAL, _GRACE = timedelta(minutes=5), timedelta(minutes=1)
_UPLOAD, _DAY, _WEEK = 20, 288, 2_000  # intervals; the last is nearly one
_SENSORS = """\
level,level,Tower,m
pump,status,PU1,
flow,flow,P1,L/s
near,pressure,C,m
far,pressure,I,m
chlorine,chlorine,E,mg/L
"""
_SETTINGS = """\
interval = "5min"
[retention]
readings = "30d"
alarms = "30d"
[forecast]
horizon = "6h"
every = "6h"
[mqtt]
url = "{mqtt}"
[influx]
url = "{influx}"
"""


class Sample(NamedTuple):
    interval: int
    memory: int  # resident bytes of the service and its workers
    store: int  # bytes in the data folder
    files: int  # that those processes have open


def figures() -> Iterator[Figure]:
    """100,000 intervals of 5 minutes, with a daily alarm and a weekly late upload."""
    logging.disable(logging.WARNING)  # a year's alarms would bury the figures
    settled = np.array([sample[1:] for sample in soak(_INTERVALS) if sample.interval >= _WARM_UP])
    growth = 100 * (settled.max(axis=0) / settled[0] - 1)
    yield Figure("memory after the warm-up", settled[0, 0] / 1e6, "MB")
    yield Figure("its most growth from there", growth[0], "%", at_most=5)
    yield Figure("the data folder after the warm-up", settled[0, 1] / 1e6, "MB")
    yield Figure("its most growth from there", growth[1], "%", at_most=5)
    yield Figure("files open at the end, less those then", settled[-1, 2] - settled[0, 2])


def soak(intervals: int) -> Iterator[Sample]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        mosquitto = stack.enter_context(Mosquitto(folder / "mosquitto"))
        influxdb = stack.enter_context(InfluxDB(folder / "influxdb"))
        settings = _SETTINGS.format(mqtt=mosquitto.url, influx=influxdb.url)
        site, now = load_site(write_borough(folder, _SENSORS, settings)), _START + _GRACE
        assert site.settings.mqtt
        service = stack.enter_context(
            serving(
                site,
                mqtt=site.settings.mqtt,
                web=None,
                secrets=Secrets(),
                data_dir=folder / "data",
                stop=Stop(),
                clock=lambda: now,
            )
        )
        publisher = stack.enter_context(closing(Publisher(mosquitto.url)))
        steps, town = service.steps(), enumerate(town_readings(site, intervals))
        stepped = next(steps).time
        held_back: dict[int, Row] = {}
        next(town)
        while rows := dict(islice(town, _UPLOAD)):
            now = _time(last := max(rows)) + _GRACE
            late, held_back = held_back, {}
            if last % _WEEK == _WEEK // 2:
                held_back = {step: {"level": row.pop("level")} for step, row in rows.items()}
            for upload in (late, rows):
                _send(publisher, service, upload)
            while stepped < _time(last):
                stepped = next(steps).time
            if late:
                _wait(lambda: not service.is_rewinding)
            if last % _WEEK == 0:
                _wait(lambda: not service.is_looking_ahead)
                yield _sample(last, folder / "data")


def _time(step: int) -> datetime:
    return _START + step * _INTERVAL


def _send(publisher: Publisher, service: Service, rows: dict[int, Row]) -> None:
    batches: dict[str, list[dict[str, float]]] = {}
    for step, row in rows.items():
        for tag, value in row.items():
            error = 5 if tag == "far" and 100 <= step % _DAY < 124 else 0
            reading = {"time": _time(step).timestamp(), "value": value - error}
            batches.setdefault(tag, []).append(reading)
    goal = service.intake.accepted + sum(map(len, batches.values()))
    for tag, batch in batches.items():
        publisher.publish(f"scada/{tag}", json.dumps(batch))
    publisher.flush()
    _wait(lambda: service.intake.accepted >= goal)


def _wait(is_done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 600
    while not is_done():
        if time.monotonic() > deadline:
            raise TimeoutError("the service has stalled")
        time.sleep(0.002)


def _sample(interval: int, data: Path) -> Sample:
    pids = [os.getpid(), *(child.pid for child in multiprocessing.active_children())]
    processes = [Path("/proc", str(pid)) for pid in pids]
    pages = sum(int((process / "statm").read_text().split()[1]) for process in processes)
    return Sample(
        interval,
        memory=pages * os.sysconf("SC_PAGE_SIZE"),
        store=sum(file.stat().st_size for file in data.iterdir()),
        files=sum(len([*(process / "fd").iterdir()]) for process in processes),
    )
