"""Receiving MQTT messages without losing any."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from wodnik_connectors.errors import InputError
from wodnik_connectors.limits import MESSAGE_BYTES
from wodnik_connectors.mqtt.connection import (
    POLL,
    Broker,
    NoLoginError,
    RefusedError,
    Version,
    check_login,
    exchange,
)
from wodnik_connectors.mqtt.tls import Tls

log = logging.getLogger(__name__)

QUEUE_LENGTH = 1_000  # messages, and so the largest batch
QUEUE_BYTES = MESSAGE_BYTES  # it takes no further message once it holds this much
FIRST_PAUSE = 0.5  # seconds before another try, doubling up to the longest
LONGEST_PAUSE = 30.0
LOGIN_TIMEOUT = 20.0


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class _Delivery(NamedTuple):
    """A packet, and the connection on which alone its ID means anything."""

    client: Client
    packet: MQTTMessage


class Subscriber:
    """Hands each message to `keep` at least once, and acknowledges it only when that has returned.

    One thread holds the connection and another calls `keep`, so that a slow disk does not look
    like a dead client. `connected` is set for as long as the subscription stands. The broker may
    refuse those in `if_allowed`.
    """

    def __init__(
        self,
        url: str,
        *,
        subscription: str | Sequence[str],
        if_allowed: Sequence[str] = (),
        client_id: str,
        username: str | None = None,
        password: str | None = None,
        tls: Tls | None = None,
        version: Version = "3.1.1",
        keep: Callable[[list[Message]], None],
    ) -> None:
        self._broker = Broker(url, username=username, password=password, tls=tls)
        if not client_id:
            raise InputError("The MQTT client ID is empty. The broker needs one to hold messages.")
        self._needed = [subscription] if isinstance(subscription, str) else list(subscription)
        self._if_allowed = if_allowed
        self._client_id, self._version = client_id, version
        self._keep = keep
        self.connected = threading.Event()
        self._stopping = threading.Event()
        self._reported: str | None = None
        self._had_session = False
        self._queue: list[_Delivery] = []
        self._queued_bytes = 0
        self._queue_changed = threading.Condition()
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
            except Exception as error:  # whatever a broker sends, this thread must go on
                self._report(error)
            if self.connected.is_set():
                self.connected.clear()
                pause = FIRST_PAUSE
            self._stopping.wait(pause)
            pause = min(2 * pause, LONGEST_PAUSE)

    def _report(self, error: Exception) -> None:
        explanation = self._broker.explain(error)
        # One outage shows as several errors.
        problem = "outage" if isinstance(error, ConnectionError | TimeoutError) else explanation
        if problem != self._reported:
            log.warning("%s Trying again until that changes.", explanation)
        self._reported = problem

    def _serve_connection(self) -> None:
        """Return when stopped, and raise if the connection ends before that."""
        # Each connection has its own client, so a late acknowledgement meets a closed socket.
        # On the next connection, its packet ID could stand for a message that is not yet kept.
        client = self._broker.connect(self._client_id, self._version, window=QUEUE_LENGTH)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        # With this set, paho leaves all writing to the thread that calls `loop`, and wakes it.
        client.on_socket_register_write = lambda *_: None
        deadline = time.monotonic() + LOGIN_TIMEOUT
        try:
            while self._keeper.is_alive():
                exchange(client)
                # A broker that takes version 5 for 3.1.1 waits for bytes that never come.
                if not client.is_connected() and time.monotonic() > deadline:
                    raise NoLoginError("it does not answer the login")
        finally:
            client.disconnect()
            client.loop_write()

    def _on_connect(
        self, client: Client, _data: Any, flags: ConnectFlags, reason: ReasonCode, _: Any
    ) -> None:
        check_login(reason)
        if self._had_session and not flags.session_present:
            log.warning(
                "%s has forgotten this client, and with it any messages that it held. Turn on its "
                "persistence, and give the readings of the outage to wodnik backfill.",
                self._broker,
            )
        self._had_session = True
        # Even if the session is still there, it may date from another subscription.
        client.subscribe([(topic, 1) for topic in (*self._needed, *self._if_allowed)])

    def _on_subscribe(
        self, _client: Client, _data: Any, _mid: int, granted: list[ReasonCode], _: Any
    ) -> None:
        for topic, answer in zip(self._needed, granted, strict=False):
            if answer.is_failure:
                raise RefusedError(f'the subscription "{topic}". Let this user read it.')
            if answer.value == 0:
                log.warning("%s grants only QoS 0, so an outage will lose messages.", self._broker)
            log.info('%s delivers "%s".', self._broker, topic)
        self._reported = None
        self.connected.set()

    def _on_message(self, client: Client, _data: Any, packet: MQTTMessage) -> None:
        with self._queue_changed:
            # Waiting for room stops the reading, which leaves the backlog with the broker.
            while not self._stopping.is_set():
                if len(self._queue) < QUEUE_LENGTH and self._queued_bytes < QUEUE_BYTES:
                    self._queue.append(_Delivery(client, packet))
                    self._queued_bytes += len(packet.payload)
                    self._queue_changed.notify()
                    return
                self._queue_changed.wait(POLL)

    def _next_batch(self) -> list[_Delivery]:
        """Return all that is waiting, which is nothing only once stopped."""
        with self._queue_changed:
            while not (self._queue or self._stopping.is_set()):
                self._queue_changed.wait(POLL)
            batch, self._queue, self._queued_bytes = self._queue, [], 0
            self._queue_changed.notify()
        return batch

    def _keep_all(self) -> None:
        while batch := self._next_batch():
            if not self._keep_until_stopped([_message(packet) for _, packet in batch]):
                return
            for client, packet in batch:
                client.ack(packet.mid, packet.qos)

    def _keep_until_stopped(self, messages: list[Message]) -> bool:
        """Return whether they were kept."""
        pause = FIRST_PAUSE
        while True:
            try:
                self._keep(messages)
            except Exception:
                log.exception(
                    "Cannot keep %d MQTT messages. Next try in %g s.", len(messages), pause
                )
            else:
                return True
            if self._stopping.wait(pause):
                return False
            pause = min(2 * pause, LONGEST_PAUSE)


def _message(packet: MQTTMessage) -> Message:
    try:
        topic = packet.topic
    except UnicodeDecodeError:  # a broker should not pass it on, and would send it for ever
        topic = "\ufffd"
    return Message(topic, bytes(packet.payload), bool(packet.retain))
