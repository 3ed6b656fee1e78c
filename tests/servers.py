"""Real servers on free loopback ports."""

import getpass
import json
import os
import re
import shutil
import socket
import subprocess
import threading
import time
from abc import ABC, abstractmethod
from email import message_from_bytes, policy
from email.message import Message
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler, ThreadingTCPServer
from typing import Any, NamedTuple
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
from paho.mqtt.client import MQTT_ERR_SUCCESS, CallbackAPIVersion, Client

HOST = "127.0.0.1"


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def wait_until(predicate, timeout=20.0):
    """Return the first true result of `predicate`, or fail the test."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while not (result := predicate()):
        if time.monotonic() > deadline:
            pytest.fail(f"still waiting after {timeout:g} s")
        time.sleep(0.01)
    return result


class Server(ABC):
    """A process that keeps its port and its folder from one start to the next."""

    program: str
    scheme: str
    ready: str  # what it logs once it serves; an open port might be another test's

    def __init__(self, folder):
        path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])
        self._binary = shutil.which(self.program, path=path)
        if self._binary is None:
            pytest.skip(f"{self.program} is not installed")
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.settings = ""  # further lines of configuration, read at the next start
        self._process = None

    @property
    def url(self):
        return f"{self.scheme}://{HOST}:{self.port}"

    @property
    def log(self):
        """What the server has written since its last start."""
        return (self.folder / "log").read_text(errors="replace")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        # A free port can be taken for a moment, by any connection that happens to go out from it.
        for _ in range(3):
            with (self.folder / "log").open("w") as log:
                self._process = subprocess.Popen(self._configure(), stdout=log, stderr=log)
            wait_until(lambda: self.ready in self.log or self._process.poll() is not None)
            if self._process.poll() is None:
                return
            time.sleep(0.5)
        pytest.fail(f"{self.program} did not start:\n{self.log}")

    def stop(self):
        self._process.terminate()
        try:
            self._process.wait(timeout=20)
        finally:
            self._process.kill()

    def restart_with(self, settings):
        self.stop()
        self.settings = settings
        self.start()

    @abstractmethod
    def _configure(self):
        """Write the configuration, and return the command line."""


class Mosquitto(Server):
    program = "mosquitto"
    scheme = "mqtt"
    ready = " running"

    def publish(self, topic, payload, qos=1, retain=False):
        """Return once the broker has the message (at QoS 0, once it is sent)."""
        client = Client(CallbackAPIVersion.VERSION2)
        client.connect(HOST, self.port)
        sent = client.publish(topic, payload, qos, retain)
        while not (client.is_connected() and sent.is_published()):
            assert client.loop() == MQTT_ERR_SUCCESS, "the broker dropped the publisher"
        client.disconnect()

    def _configure(self):
        config = self.folder / "mosquitto.conf"
        # Started as root, it would otherwise become a user who cannot write to the folder.
        config.write_text(
            f"user {getpass.getuser()}\n"
            f"persistence true\n"
            f"persistence_location {self.folder}/\n"
            f"listener {self.port} {HOST}\n"
            f"allow_anonymous true\n"
            f"{self.settings}\n"
        )
        return [self._binary, "-c", config]


class InfluxDB(Server):
    program = "influxd"
    scheme = "http"
    ready = "Listening for signals"

    def query(self, database, influxql):
        """Return rows of tags and fields, with `time` in epoch seconds."""
        form = urlencode({"db": database, "q": influxql, "epoch": "s"}).encode()
        with build_opener(ProxyHandler({})).open(f"{self.url}/query", form, timeout=20) as reply:
            [result] = json.load(reply)["results"]
        # Tests poll for points that a writer has yet to send, along with their database.
        if "error" in result and not result["error"].startswith("database not found"):
            pytest.fail(f"{influxql}: {result['error']}")
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def _configure(self):
        config = self.folder / "influxdb.conf"
        # Debian's build names the switch for usage reports differently from InfluxData's.
        config.write_text(
            f"reporting-enabled = false\n"
            f"reporting-disabled = true\n"
            f"bind-address = '{HOST}:0'\n"
            f"[meta]\ndir = '{self.folder}/meta'\n"
            f"[data]\ndir = '{self.folder}/data'\nwal-dir = '{self.folder}/wal'\n"
            f"[monitor]\nstore-enabled = false\n"
            f"[http]\nbind-address = '{HOST}:{self.port}'\n"
            f"{self.settings}\n"
        )
        return [self._binary, "run", "-config", config]


@pytest.fixture
def mosquitto(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as server:
        yield server


@pytest.fixture
def influxdb(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


class Heard(NamedTuple):
    method: str
    target: str
    headers: Message
    body: Any


class _Loopback:
    """Serves from threads of this process."""

    def __init__(self, handler):
        self._server = ThreadingTCPServer((HOST, 0), handler)
        self._server.daemon_threads, self._server.owner = True, self
        self.port = self._server.server_address[1]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class _HttpHandler(BaseHTTPRequestHandler):
    def _serve(self):
        owner, text = self.server.owner, self.rfile.read(int(self.headers["Content-Length"] or 0))
        heard = Heard(self.command, self.path, self.headers, json.loads(text) if text else None)
        status, document, *headers = owner.answer(heard)
        owner.heard.append(heard)
        is_page = isinstance(document, str)
        body = (document if is_page else json.dumps(document)).encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/html" if is_page else "application/json")
        for header in [("Content-Length", len(body)), *headers]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = do_PUT = do_PATCH = _serve  # noqa: N815

    def log_message(self, *_):
        pass


class HttpServer(_Loopback):
    """`answer` gives a status, a body and any headers."""

    def __init__(self):
        super().__init__(_HttpHandler)
        self.url, self.heard = f"http://{HOST}:{self.port}", []

    def answer(self, heard):
        return 200, {}


class _SmtpHandler(StreamRequestHandler):
    def handle(self):
        owner, recipients = self.server.owner, []
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            verb, reply = line[:4].upper(), b"250 ok\r\n"
            if verb == b"RCPT":
                address = re.search(r"<(.*)>", line.decode())[1]
                recipients = [address]
                if address in owner.refused:
                    reply = b"450 try later\r\n"
            elif verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                owner.mail.append((*recipients, message_from_bytes(text, policy=policy.default)))
            self.wfile.write(b"221 bye\r\n" if verb == b"QUIT" else reply)


class SmtpServer(_Loopback):
    """`mail` has each recipient and message."""

    def __init__(self):
        super().__init__(_SmtpHandler)
        self.mail, self.refused = [], set()

    def url(self, to):
        return f"mailto://{HOST}:{self.port}?smtp={HOST}&from=twin@example.org&to={to}"


@pytest.fixture
def http():
    with HttpServer() as server:
        yield server


@pytest.fixture
def smtp():
    with SmtpServer() as server:
        yield server
