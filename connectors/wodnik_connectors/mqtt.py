"""Receiving MQTT messages without losing any, and sending alarms and the demo's readings."""

import logging
import queue
import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote
from uuid import uuid4

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from wodnik_connectors.delivery import RejectedError, UnavailableError
from wodnik_connectors.errors import InputError
from wodnik_connectors.urls import parse_mqtt_url

log = logging.getLogger(__name__)

QUEUE_LENGTH = 1_000  # messages, and so the largest batch
FIRST_PAUSE = 0.5  # seconds before another try, doubling up to the longest
LONGEST_PAUSE = 30.0
_KEEPALIVE = 30  # seconds; a dead link is noticed within twice this
_POLL = 0.1  # seconds for which a waiting thread may overlook a request to stop
_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class _Broker(NamedTuple):
    scheme: str
    host: str
    port: int
    username: str | None

    def __str__(self) -> str:
        return f"The MQTT broker at {self.host}, port {self.port},"


class _Delivery(NamedTuple):
    """A packet, and the connection on which alone its ID means anything."""

    client: Client
    packet: MQTTMessage


class _RefusedError(Exception):
    """The broker is there, and says no. The message gives the cause and the cure."""


class Subscriber:
    """Hands each message to `keep` at least once, and acknowledges it only when that has returned.

    One thread holds the connection and another calls `keep`, so that a slow disk does not look
    like a dead client. `connected` is set for as long as the subscription stands.
    """

    def __init__(
        self,
        url: str,
        *,
        subscription: str,
        client_id: str,
        username: str | None = None,
        password: str | None = None,
        keep: Callable[[list[Message]], None],
    ) -> None:
        self._broker = _parse_broker(url)
        self._username = username or self._broker.username
        if password and not self._username:
            raise InputError("There is an MQTT password but no user name. Give both or neither.")
        if not client_id:
            raise InputError("The MQTT client ID is empty. The broker needs one to hold messages.")
        self._password = password
        self._subscription = subscription
        self._client_id = client_id
        self._keep = keep
        self.connected = threading.Event()
        self._stopping = threading.Event()
        self._reported: str | None = None
        self._queue: queue.Queue[_Delivery] = queue.Queue(QUEUE_LENGTH)
        self._keeper = threading.Thread(target=self._keep_all, name="mqtt-keep", daemon=True)
        self._network = threading.Thread(target=self._stay_connected, name="mqtt", daemon=True)

    def start(self) -> None:
        """Connect in the background, and go on trying until stopped. Call it once."""
        self._keeper.start()
        self._network.start()

    def stop(self) -> None:
        """Keep and acknowledge what has arrived, then leave. The broker holds what comes later."""
        self._stopping.set()
        for thread in (self._keeper, self._network):
            if thread.is_alive():
                thread.join()

    def _stay_connected(self) -> None:
        pause = FIRST_PAUSE
        while not self._stopping.is_set():
            try:
                self._serve_connection()
            except _RefusedError as refusal:
                self._report(str(refusal), f"refused {refusal}")
            except ssl.SSLCertVerificationError as error:
                self._report("certificate", f"has a certificate that is not trusted ({error}).")
            except Exception as error:  # whatever a broker sends, this thread must go on
                self._report("outage", f"cannot be reached ({error}).")
            if self.connected.is_set():
                self.connected.clear()
                pause = FIRST_PAUSE
            self._stopping.wait(pause)
            pause = min(2 * pause, LONGEST_PAUSE)

    def _report(self, problem: str, description: str) -> None:
        if problem != self._reported:
            log.warning("%s %s Trying again until that changes.", self._broker, description)
        self._reported = problem

    def _serve_connection(self) -> None:
        """Return when stopped, and raise if the connection ends before that."""
        # Each connection has its own client, so a late acknowledgement meets a closed socket.
        # On the next connection, its packet ID could stand for a message that is not yet kept.
        client = Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=False,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        client.username_pw_set(self._username, self._password)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        # With this set, paho leaves all writing to the thread that calls `loop`, and wakes it.
        client.on_socket_register_write = lambda *_: None
        _connect(client, self._broker, keepalive=_KEEPALIVE)
        try:
            while self._keeper.is_alive():
                _exchange(client)
        finally:
            client.disconnect()
            client.loop_write()

    def _on_connect(
        self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _: Any
    ) -> None:
        _check_login(reason)
        # Even if the session is still there, it may date from another subscription.
        client.subscribe(self._subscription, qos=1)

    def _on_subscribe(
        self, _client: Client, _data: Any, _mid: int, granted: list[ReasonCode], _: Any
    ) -> None:
        if granted[0].is_failure:
            raise _RefusedError(f'the subscription "{self._subscription}". Let this user read it.')
        if granted[0].value == 0:
            log.warning("%s grants only QoS 0, so an outage will lose messages.", self._broker)
        log.info('%s delivers "%s".', self._broker, self._subscription)
        self._reported = None
        self.connected.set()

    def _on_message(self, client: Client, _data: Any, packet: MQTTMessage) -> None:
        # Waiting for room stops the reading, which leaves the backlog with the broker.
        while not self._stopping.is_set():
            with suppress(queue.Full):
                self._queue.put(_Delivery(client, packet), timeout=_POLL)
                return

    def _keep_all(self) -> None:
        while not (self._stopping.is_set() and self._queue.empty()):
            try:
                batch = [self._queue.get(timeout=_POLL)]
            except queue.Empty:
                continue
            batch += [self._queue.get() for _ in range(min(self._queue.qsize(), QUEUE_LENGTH - 1))]
            if not self._keep_until_stopped([packet for _, packet in batch]):
                return
            for client, packet in batch:
                client.ack(packet.mid, packet.qos)

    def _keep_until_stopped(self, packets: list[MQTTMessage]) -> bool:
        """Return whether they were kept."""
        pause = FIRST_PAUSE
        while True:
            try:
                self._keep([Message(p.topic, bytes(p.payload), bool(p.retain)) for p in packets])
            except Exception:
                log.exception(
                    "Cannot keep %d MQTT messages. Next try in %g s.", len(packets), pause
                )
            else:
                return True
            if self._stopping.wait(pause):
                return False
            pause = min(2 * pause, LONGEST_PAUSE)


class Publisher:
    """Sends the simulated town's readings at QoS 1, from one thread. Failures are OSErrors."""

    _MOST_UNACKNOWLEDGED = 1_000

    def __init__(self, url: str) -> None:
        self._unacknowledged = 0
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.max_inflight_messages = self._MOST_UNACKNOWLEDGED
        self._client.on_publish = self._on_publish
        # Nothing runs between calls, so there is nobody to send pings.
        _connect(self._client, _parse_broker(url), keepalive=0)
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
        _exchange_until(self._client, done, timeout)


class Announcer:
    """Publishes at QoS 1, on a new connection each time, for alarms are few and far between."""

    _TIMEOUT = 10.0  # seconds
    _BAD_PAYLOAD = 0x99

    def __init__(self, url: str, *, username: str | None, password: str | None) -> None:
        self._broker = _parse_broker(url)
        self._login = username or self._broker.username, password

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
        except _RefusedError as refusal:
            raise UnavailableError(f"{self._broker} refused {refusal}") from None
        except OSError as error:
            raise UnavailableError(f"{self._broker} cannot be reached ({error}).") from None

    def _connected(self) -> Client:
        # Only version 5 says that a message was refused. An older broker may just hang up on it.
        with suppress(_RefusedError, ConnectionError):
            return self._connect_with(MQTTProtocolVersion.MQTTv5)
        return self._connect_with(MQTTProtocolVersion.MQTTv311)

    def _connect_with(self, protocol: MQTTProtocolVersion) -> Client:
        name = f"wodnik{uuid4().hex[:16]}"
        client = Client(
            CallbackAPIVersion.VERSION2, name, protocol=protocol, reconnect_on_failure=False
        )
        client.username_pw_set(*self._login)
        client.on_connect = lambda _client, _data, _flags, reason, _: _check_login(reason)
        _connect(client, self._broker, keepalive=_KEEPALIVE)
        _exchange_until(client, client.is_connected, self._TIMEOUT)
        return client

    def _publish(self, client: Client, topic: str, payload: str, *, retain: bool) -> None:
        answers: list[ReasonCode] = []
        client.on_publish = lambda _client, _data, _mid, reason, _: answers.append(reason)
        client.publish(topic, payload, qos=1, retain=retain)
        _exchange_until(client, lambda: bool(answers), self._TIMEOUT)
        if answers[0].value == self._BAD_PAYLOAD:
            raise RejectedError(f"{self._broker} rejected it ({answers[0]}).")
        if answers[0].is_failure:
            raise _RefusedError(f'"{topic}" ({answers[0]}). Let this user write there.')


def _check_login(reason: ReasonCode) -> None:
    if reason.is_failure:
        raise _RefusedError(
            f"the connection ({reason}). Check the user name, password and client ID."
        )


def _parse_broker(url: str) -> _Broker:
    parts = parse_mqtt_url(url)
    port = parts.port or _PORTS[parts.scheme]
    return _Broker(parts.scheme, parts.hostname or "", port, unquote(parts.username or "") or None)


def _connect(client: Client, broker: _Broker, *, keepalive: int) -> None:
    if broker.scheme == "mqtts":
        client.tls_set_context(ssl.create_default_context())
    client.on_socket_open = _send_without_delay
    client.connect(broker.host, broker.port, keepalive)


def _send_without_delay(_client: Client, _data: Any, connection: Any) -> None:
    # Nagle's algorithm would hold back the acknowledgements for which the broker is waiting.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _exchange(client: Client) -> None:
    """Read and write what is ready, which runs the client's callbacks."""
    if client.socket() is None or client.loop(_POLL) != MQTTErrorCode.MQTT_ERR_SUCCESS:
        raise ConnectionError("the MQTT connection was closed")


def _exchange_until(client: Client, done: Callable[[], bool], timeout: float) -> None:
    deadline = time.monotonic() + timeout
    while not done():
        if time.monotonic() > deadline:
            raise TimeoutError(f"The MQTT broker has not answered in {timeout:g} s.")
        _exchange(client)
