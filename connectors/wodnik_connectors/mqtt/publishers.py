"""Sending alarms, and the demo's readings."""

import threading
from collections.abc import Callable
from contextlib import suppress
from uuid import uuid4

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from wodnik_connectors.delivery import RejectedError, UnavailableError
from wodnik_connectors.errors import InputError
from wodnik_connectors.mqtt.connection import Broker, RefusedError, Version, exchange_until
from wodnik_connectors.mqtt.tls import Tls


class Publisher:
    """Sends the simulated town's readings at QoS 1, from one thread. Failures are OSErrors."""

    _MOST_UNACKNOWLEDGED = 1_000

    def __init__(self, url: str) -> None:
        self._unacknowledged = 0
        # Nothing runs between calls, so there is nobody to send pings.
        self._client = Broker(url).connect("", "3.1.1", keepalive=0)
        self._client.on_publish = self._on_publish
        self._wait(self._client.is_connected)

    def publish(self, topic: str, payload: bytes | str) -> None:
        if self._unacknowledged >= self._MOST_UNACKNOWLEDGED:
            self.flush()
        self._send(topic, payload)

    def flush(self) -> None:
        """Wait until the broker has acknowledged everything."""
        self._wait(lambda: self._unacknowledged == 0)

    def close(self) -> None:
        """Leave once the broker has passed everything on, or has gone."""
        # amqtt acknowledges first, and drops what it has yet to pass on when the sender leaves.
        # It keeps the order, so the echo of one last message shows that the rest are through.
        topic, echoed = f"wodnik/goodbye/{uuid4().hex}", threading.Event()
        self._client.on_subscribe = lambda *_: self._send(topic, b"")
        self._client.on_message = lambda *_: echoed.set()
        self._client.subscribe(topic)
        with suppress(OSError):
            self._wait(echoed.is_set, timeout=5.0)
        self._client.disconnect()

    def _send(self, topic: str, payload: bytes | str) -> None:
        self._client.publish(topic, payload, qos=1)
        self._unacknowledged += 1

    def _on_publish(self, *_: object) -> None:
        self._unacknowledged -= 1

    def _wait(self, done: Callable[[], bool], timeout: float = 30.0) -> None:
        exchange_until(self._client, done, timeout)


class Announcer:
    """Publishes at QoS 1, on a new connection each time, for alarms are few and far between."""

    _TIMEOUT = 10.0  # seconds
    _BAD_PAYLOAD = 0x99

    def __init__(
        self,
        url: str,
        *,
        username: str | None,
        password: str | None,
        tls: Tls | None = None,
    ) -> None:
        self._broker = Broker(url, username=username, password=password, tls=tls)

    def announce(self, topic: str, payload: str, *, stands: bool) -> None:
        """The broker retains what `stands`. Otherwise the topic is left empty afterwards.

        Raises UnavailableError or RejectedError.
        """
        try:
            client = self._connected()
            try:
                self._publish(client, topic, payload, retain=stands)
                if not stands:
                    self._publish(client, topic, "", retain=True)
            finally:
                client.disconnect()
        except (RefusedError, InputError, OSError) as error:
            raise UnavailableError(self._broker.explain(error)) from None

    def _connected(self) -> Client:
        # Only version 5 says that a message was refused. An older broker may just hang up on it.
        with suppress(RefusedError, ConnectionError):
            return self._connect_with("5")
        return self._connect_with("3.1.1")

    def _connect_with(self, version: Version) -> Client:
        client = self._broker.connect(f"wodnik{uuid4().hex[:16]}", version)
        exchange_until(client, client.is_connected, self._TIMEOUT)
        return client

    def _publish(self, client: Client, topic: str, payload: str, *, retain: bool) -> None:
        answers: list[ReasonCode] = []
        client.on_publish = lambda _client, _data, _mid, reason, _: answers.append(reason)
        client.publish(topic, payload, qos=1, retain=retain)
        exchange_until(client, lambda: bool(answers), self._TIMEOUT)
        if answers[0].value == self._BAD_PAYLOAD:
            raise RejectedError(f"{self._broker} rejected it ({answers[0]}).")
        if answers[0].is_failure:
            raise RefusedError(f'"{topic}" ({answers[0]}). Let this user write there.')
