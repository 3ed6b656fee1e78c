"""Durable intake beside a subscriber that stores nothing, on a real Mosquitto, by the clock."""

import asyncio
import json
import logging
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import cycle, islice
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import aiomqtt

from benchmarks.figures import Figure, best
from benchmarks.interval import instrumented
from benchmarks.models import SHARED, dosed
from benchmarks.town import Row, town_readings
from tests.servers import HOST, Mosquitto, wait_until
from wodnik.network.load import load_network
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.service import Service, serving
from wodnik.runtime.stop import Stop, Stopped
from wodnik.runtime.store import visit_store
from wodnik.runtime.timetable import Timetable
from wodnik.site.settings import Settings

_MESSAGES, _ROUNDS = 100_000, 3
_STAMPED_OVER = 20  # seconds from a flood's start, so that the steps during it have readings
_TIMETABLE = Timetable(1)
_PATIENCE = 600  # seconds
_QUEUE = "max_queued_messages 1000000\nmax_inflight_messages 1000"  # as in deploy/mosquitto.conf
_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"  # a clean session, with no keep-alive


def intake() -> Iterator[Figure]:
    """Floods of 100,000 JSON messages at QoS 1, while Net6 with 200 sensors steps each second."""
    logging.disable(logging.WARNING)  # the network's alarms would bury the figures
    site = instrumented(dosed(load_network(SHARED / "networks" / "Net6.inp")))
    row, delays = next(town_readings(site, 0)), list[float]()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = Mosquitto(folder / "mosquitto")
        broker.settings = _QUEUE
        stack.enter_context(broker)
        keys = {"network": "", "interval": "1s", "mqtt": {"url": broker.url}}
        quiet = {"chlorine": {"warm_up": "0h"}, "forecast": {"horizon": "0h"}}
        site, stop = replace(site, settings=Settings.model_validate(keys | quiet)), Stop()
        mqtt = site.settings.mqtt
        assert mqtt
        service = stack.enter_context(
            serving(site, mqtt=mqtt, web=None, secrets=Secrets(), data_dir=folder, stop=stop)
        )
        stepping = stack.enter_context(ThreadPoolExecutor(1)).submit(_step, service, delays)
        stack.callback(stop.request)
        # The peer has a process of its own, so that it shares no interpreter with the twin.
        apart = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
        wait_until(lambda: stepping.done() or (delays and delays[-1] < 0.5), _PATIENCE)
        delays.clear()
        bare, ours = best(
            lambda: apart.submit(_bare_seconds, broker.port, row).result(),
            lambda: _durable_seconds(service, broker.port, row),
            rounds=_ROUNDS,
        )
        stop.request()
        stepping.result()
        with visit_store(folder) as store:
            stored = store.rows_ever("readings")
    yield Figure("aiomqtt, which stores nothing", _MESSAGES / bare / 1e3, "k/s")
    yield Figure("Wodnik, each on disk before it is acknowledged", _MESSAGES / ours / 1e3, "k/s")
    yield Figure("Wodnik's rate over aiomqtt's", bare / ours, at_least=0.5)
    yield Figure("readings that are not in the store", _ROUNDS * _MESSAGES - stored, at_most=0)
    slowest = f"from due to stored, the slowest of {len(delays)} steps"
    yield Figure(slowest, max(delays), "s", at_most=_TIMETABLE.seconds)


def _step(service: Service, delays: list[float]) -> None:
    with suppress(Stopped):
        for outcome in service.steps():
            delays.append((datetime.now(UTC) - outcome.time - _TIMETABLE.grace).total_seconds())


def _durable_seconds(service: Service, port: int, row: Row) -> float:
    goal, last_stamp = service.intake.accepted + _MESSAGES, time.time() + _STAMPED_OVER
    with _flood(port, _packets("scada", row)) as began:
        wait_until(lambda: service.intake.accepted >= goal, _PATIENCE)
        seconds = time.perf_counter() - began
    # The twin is to be done with this flood before the peer is timed.
    wait_until(lambda: time.time() > last_stamp + 2 and not service.is_rewinding, _PATIENCE)
    return seconds


def _bare_seconds(port: int, row: Row) -> float:
    async def listen() -> float:
        async with asyncio.timeout(_PATIENCE), aiomqtt.Client(HOST, port) as client:
            await client.subscribe("bare/#", qos=1)
            with _flood(port, _packets("bare", row)) as began:
                for _ in range(_MESSAGES):
                    await anext(client.messages)
                return time.perf_counter() - began

    return asyncio.run(listen())


def _packets(prefix: str, row: Row) -> bytes:
    """They are encoded beforehand, for a client library would be slower than either subscriber."""
    packets, now = [_CONNECT], time.time()
    for number, (tag, value) in enumerate(islice(cycle(row.items()), _MESSAGES)):
        stamp = datetime.fromtimestamp(now + _STAMPED_OVER * number / _MESSAGES, UTC)
        topic, packet_id = f"{prefix}/{tag}".encode(), number % 0xFFFF + 1
        payload = json.dumps({"time": stamp.isoformat(), "value": round(value, 3)}).encode()
        body = len(topic).to_bytes(2) + topic + packet_id.to_bytes(2) + payload
        assert len(body) < 128  # a longer one takes two bytes to say so
        packets.append(bytes([0x32, len(body)]) + body)
    return b"".join(packets)


@contextmanager
def _flood(port: int, packets: bytes) -> Iterator[float]:
    """Send them from a thread, and yield when that began. The broker's answers are left unread."""
    with socket.create_connection((HOST, port)) as connection:
        sender = threading.Thread(target=connection.sendall, args=(packets,))
        began = time.perf_counter()
        sender.start()
        yield began
        sender.join()


CASES = (intake,)
