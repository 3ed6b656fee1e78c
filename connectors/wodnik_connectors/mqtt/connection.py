"""A broker, the way in, and the words for what goes wrong on it."""

import socket
import ssl
import time
from collections.abc import Callable
from typing import Any, Literal
from urllib.parse import unquote

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from wodnik_connectors.errors import InputError
from wodnik_connectors.mqtt.tls import Tls, plainly
from wodnik_connectors.urls import parse_mqtt_url

Version = Literal["3.1.1", "5"]

POLL = 0.1  # seconds for which a waiting thread may overlook a request to stop
_KEEPALIVE = 30  # seconds; a dead link is noticed within twice this
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_PROTOCOLS = {"3.1.1": MQTTProtocolVersion.MQTTv311, "5": MQTTProtocolVersion.MQTTv5}
_FOR_EVER = 0xFFFF_FFFF  # as the life of a session
_UNSUPPORTED_VERSION = 0x84


class RefusedError(Exception):
    """The broker is there, and says no. The message gives the cause and the cure."""


class Broker:
    """Raises `InputError` for settings that cannot work, and contacts nobody until `connect`."""

    def __init__(
        self,
        url: str,
        *,
        username: str | None = None,
        password: str | None = None,
        tls: Tls | None = None,
    ) -> None:
        parts = parse_mqtt_url(url)
        self._host, self._port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
        self._username = username or unquote(parts.username or "") or None
        if password and not self._username:
            raise InputError("There is an MQTT password but no user name. Give both or neither.")
        self._password = password
        self._tls = (tls or Tls()) if parts.scheme == "mqtts" else None
        if self._tls:
            self._tls.context()

    def __str__(self) -> str:
        return f"The MQTT broker at {self._host}, port {self._port},"

    def connect(
        self,
        client_id: str,
        version: Version,
        *,
        window: int | None = None,
        keepalive: int = _KEEPALIVE,
    ) -> Client:
        """Return a client that has asked to be let in. `exchange` brings the answer.

        With a `window`, the session outlives the connection, the caller acknowledges each message,
        and a broker of version 5 sends that many ahead.
        """
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version == "5" else not window,
            protocol=_PROTOCOLS[version],
            manual_ack=bool(window),
            reconnect_on_failure=False,
        )
        client.max_inflight_messages = 0  # those who publish wait for the answers themselves
        client.username_pw_set(self._username, self._password)
        if self._tls:
            client.tls_set_context(self._tls.context())
        client.on_socket_open = _send_without_delay
        client.on_connect = lambda _client, _data, _flags, reason, _: check_login(reason)
        if version == "5" and window:
            session = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            session.SessionExpiryInterval, session.ReceiveMaximum = _FOR_EVER, window
            client.connect(self._host, self._port, keepalive, clean_start=False, properties=session)
        else:
            client.connect(self._host, self._port, keepalive)
        return client

    def explain(self, error: Exception) -> str:
        """Return a sentence on why a connection failed, with the cure where there is one."""
        if isinstance(error, RefusedError):
            return f"{self} refused {error}"
        if isinstance(error, InputError):
            return f"{self} cannot be called. {error}"
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"{self} has a certificate that is not trusted ({plainly(error)}). Name its "
                "authority in ca_file, and use the host name that it was issued for."
            )
        if isinstance(error, ssl.SSLError):
            return (
                f"{self} broke off TLS ({plainly(error)}). Check that this port speaks TLS, and "
                "whether it wants a certificate_file."
            )
        if isinstance(error, NoLoginError):
            # In TLS 1.3 a client learns that its certificate was refused only in this way.
            doubt = "a valid certificate_file" if self._tls else "mqtts://"
            return f"{self} cannot be reached ({error}). It may want {doubt}, or another version."
        return f"{self} cannot be reached ({error})."


class NoLoginError(ConnectionError):
    """The broker took the connection, and gave no answer to the login."""


def check_login(reason: ReasonCode) -> None:
    if reason.value == _UNSUPPORTED_VERSION:
        raise RefusedError("this version of MQTT. Set the other as version under [mqtt].")
    if reason.is_failure:
        raise RefusedError(
            f"the connection ({reason}). Check the user name, password and client ID."
        )


def exchange(client: Client) -> None:
    """Read and write what is ready, which runs the client's callbacks."""
    was_in = client.is_connected()
    if client.socket() is None or client.loop(POLL) != MQTTErrorCode.MQTT_ERR_SUCCESS:
        if was_in:
            raise ConnectionError("the MQTT connection was closed")
        raise NoLoginError("it hung up before the login")


def exchange_until(client: Client, done: Callable[[], bool], timeout: float) -> None:
    deadline = time.monotonic() + timeout
    while not done():
        if time.monotonic() > deadline:
            raise TimeoutError(f"The MQTT broker has not answered in {timeout:g} s.")
        exchange(client)


def _send_without_delay(_client: Client, _data: Any, connection: Any) -> None:
    # Nagle's algorithm would hold back the acknowledgements for which the broker is waiting.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
