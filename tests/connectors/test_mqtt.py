import logging
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, closing

import pytest

from tests.servers import free_port, wait_until
from wodnik_connectors.broker import embedded_broker
from wodnik_connectors.errors import InputError
from wodnik_connectors.mqtt import Announcer, Message, Publisher, Subscriber
from wodnik_connectors.mqtt import subscriber as mqtt


class Store:
    """A `keep` that fails while `broken` is true."""

    def __init__(self, broken=False):
        self.broken = broken
        self.failed, self.batches = [], []

    def __call__(self, batch):
        if self.broken:
            self.failed.append(batch)
            raise OSError("disk full")
        self.batches.append(batch)

    @property
    def numbers(self):
        return [int(message.payload) for batch in self.batches for message in batch]


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(mqtt, "FIRST_PAUSE", 0.01)
    monkeypatch.setattr(mqtt, "LONGEST_PAUSE", 0.05)


@pytest.fixture
def version():
    return "3.1.1"


in_both_versions = pytest.mark.parametrize("version", ["3.1.1", "5"])


@pytest.fixture
def subscribe(version):
    with ExitStack() as stack:

        def start(url, keep, wait=True, **login):
            login |= {"client_id": "twin", "version": version}
            subscriber = Subscriber(url, subscription="s/#", keep=keep, **login)
            stack.callback(subscriber.stop)
            subscriber.start()
            if wait:
                wait_until(subscriber.connected.is_set)
            return subscriber

        yield start


def publish(url, numbers):
    with closing(Publisher(url)) as publisher:
        for number in numbers:
            publisher.publish("s/a", str(number))
        publisher.flush()


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


@in_both_versions
def test_messages_arrive_with_their_topic_and_retained_flag(mosquitto, subscribe):
    mosquitto.publish("s/old", b"1", retain=True)
    subscribe(mosquitto.url, store := Store())
    mosquitto.publish("other", b"2")
    mosquitto.publish("s/new", b"3", qos=0)
    wait_until(lambda: len(store.numbers) == 2)
    assert [message for batch in store.batches for message in batch] == [
        Message("s/old", b"1", True),
        Message("s/new", b"3", False),
    ]


@in_both_versions
def test_what_was_sent_while_away_arrives_once_in_order_and_in_batches(mosquitto, subscribe):
    first = subscribe(mosquitto.url, before := Store())
    publish(mosquitto.url, range(5))
    wait_until(lambda: len(before.numbers) == 5)
    first.stop()
    assert not first.connected.is_set()
    wait_until(lambda: "Client twin disconnected" in mosquitto.log)
    publish(mosquitto.url, range(5, 900))
    subscribe(mosquitto.url, after := Store())
    wait_until(lambda: 899 in after.numbers)
    assert after.numbers == list(range(5, 900))
    assert max(map(len, after.batches)) > 1


def test_a_batch_that_was_not_kept_is_tried_again(mosquitto, subscribe, caplog):
    subscribe(mosquitto.url, store := Store(broken=True))
    publish(mosquitto.url, range(50))
    wait_until(lambda: len(store.failed) >= 2)
    store.broken = False
    wait_until(lambda: 49 in store.numbers)
    assert store.numbers == list(range(50))
    assert store.failed[0] == store.failed[1] == store.batches[0]
    assert "disk full" in caplog.text


@in_both_versions
def test_what_was_never_kept_stays_with_the_broker(mosquitto, subscribe):
    first = subscribe(mosquitto.url, broken := Store(broken=True))
    publish(mosquitto.url, range(50))
    wait_until(lambda: broken.failed)
    first.stop()
    subscribe(mosquitto.url, store := Store())
    wait_until(lambda: 49 in store.numbers)
    assert store.numbers == list(range(50))


def test_a_full_queue_loses_nothing(mosquitto, subscribe, monkeypatch):
    monkeypatch.setattr(mqtt, "QUEUE_LENGTH", 3)
    subscribe(mosquitto.url, store := Store(broken=True))
    publish(mosquitto.url, range(50))
    wait_until(lambda: store.failed)
    store.broken = False
    wait_until(lambda: 49 in store.numbers)
    assert store.numbers == list(range(50))
    assert max(map(len, store.batches)) <= 3


@in_both_versions
def test_nothing_is_lost_when_the_broker_restarts(mosquitto, subscribe):
    subscriber = subscribe(mosquitto.url, store := Store(broken=True))
    publish(mosquitto.url, range(50))
    wait_until(lambda: store.failed)
    mosquitto.stop()
    wait_until(lambda: not subscriber.connected.is_set())
    mosquitto.start()
    publish(mosquitto.url, range(50, 100))
    store.broken = False
    wait_until(lambda: 99 in store.numbers)
    assert set(store.numbers) == set(range(100))


def test_an_old_packet_id_acknowledges_nothing_on_a_new_connection(mosquitto, subscribe):
    entered, release, broken = threading.Event(), threading.Event(), Store(broken=True)

    def keep_only_the_first(batch):
        if entered.is_set():
            broken(batch)
        entered.set()
        release.wait(20)

    first = subscribe(mosquitto.url, keep_only_the_first)
    publish(mosquitto.url, [1])
    wait_until(entered.is_set)
    mosquitto.stop()
    wait_until(lambda: not first.connected.is_set())
    (mosquitto.folder / "mosquitto.db").unlink()  # so it counts packet IDs from 1 again
    mosquitto.start()
    wait_until(first.connected.is_set)
    publish(mosquitto.url, [2])
    release.set()
    wait_until(lambda: broken.failed)
    first.stop()
    subscribe(mosquitto.url, store := Store())
    assert wait_until(lambda: store.numbers) == [2]


def test_an_outage_is_logged_once(mosquitto, subscribe, caplog):
    mosquitto.stop()
    with socket.create_server(("127.0.0.1", mosquitto.port)) as rude:
        rude.settimeout(20)
        subscriber = subscribe(mosquitto.url, Store(), wait=False)
        for _ in range(3):
            rude.accept()[0].close()
    mosquitto.start()
    wait_until(subscriber.connected.is_set)
    assert ["cannot be reached" in warning for warning in warnings(caplog)] == [True]
    mosquitto.stop()
    wait_until(lambda: len(warnings(caplog)) == 2)


def test_it_starts_and_stops_with_no_broker(subscribe, caplog):
    subscriber = subscribe(f"mqtt://127.0.0.1:{free_port()}", Store(), wait=False)
    wait_until(lambda: warnings(caplog))
    subscriber.stop()
    assert not subscriber.connected.is_set()


@in_both_versions
def test_a_wrong_password_is_logged_once_and_the_right_one_works(mosquitto, subscribe, caplog):
    passwords = mosquitto.folder / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "twin", "right"], check=True)
    mosquitto.restart_with(f"password_file {passwords}")
    refused = subscribe(mosquitto.url, Store(), wait=False, username="twin", password="s3cr3t")
    wait_until(lambda: mosquitto.log.count("not authorised") >= 3)
    refused.stop()
    [warning] = warnings(caplog)
    assert "Check the user name, password" in warning
    assert "s3cr3t" not in warning
    assert subscribe(mosquitto.url, Store(), username="twin", password="right").connected.is_set()


def test_a_refused_subscription_is_not_a_connection(subscribe, caplog):
    # Mosquitto's access lists grant any subscription and then deliver nothing, hence a script.
    accept_connection, refuse_subscription = b"\x20\x02\x00\x00", b"\x90\x03\x00\x01\x80"
    with socket.create_server(("127.0.0.1", 0)) as broker:
        broker.settimeout(20)
        subscriber = subscribe(f"mqtt://127.0.0.1:{broker.getsockname()[1]}", Store(), wait=False)
        with broker.accept()[0] as connection:
            for reply in (accept_connection, refuse_subscription):
                connection.recv(1000)
                connection.sendall(reply)
            wait_until(lambda: warnings(caplog))
    assert 'refused the subscription "s/#"' in warnings(caplog)[0]
    assert not subscriber.connected.is_set()


@pytest.mark.parametrize(("version", "logged"), [("3.1.1", "(p2, c0"), ("5", "(p5, c0")])
def test_the_broker_sees_the_chosen_version_and_a_lasting_session(mosquitto, subscribe, logged):
    subscribe(mosquitto.url, Store())
    assert f"as twin {logged}" in mosquitto.log


@pytest.mark.parametrize("version", ["5"])
def test_a_broker_without_version_5_is_named_as_such(subscribe, caplog, monkeypatch):
    monkeypatch.setattr(mqtt, "LOGIN_TIMEOUT", 0.2)
    with embedded_broker() as url:
        subscriber = subscribe(url, Store(), wait=False)
        wait_until(lambda: "version" in caplog.text)
        subscriber.stop()


@in_both_versions
def test_a_broker_that_has_lost_the_session_is_reported(mosquitto, subscribe, caplog):
    subscriber = subscribe(mosquitto.url, Store())
    for is_lost in (False, True):
        mosquitto.stop()
        wait_until(lambda: not subscriber.connected.is_set())
        if is_lost:
            (mosquitto.folder / "mosquitto.db").unlink()
        mosquitto.start()
        wait_until(subscriber.connected.is_set)
        assert ("has forgotten this client" in caplog.text) == is_lost


def test_large_messages_fill_the_queue_by_their_size(mosquitto, subscribe, monkeypatch):
    monkeypatch.setattr(mqtt, "QUEUE_BYTES", 10)
    subscribe(mosquitto.url, store := Store(broken=True))
    publish(mosquitto.url, range(10_000, 10_050))
    wait_until(lambda: len(store.failed) > 1)
    store.broken = False
    wait_until(lambda: len(store.numbers) == 50)
    assert max(map(len, store.batches)) == 2


@pytest.mark.parametrize(
    "settings",
    [
        {"url": "127.0.0.1:1883"},
        {"url": "http://127.0.0.1"},
        {"url": "mqtt://"},
        {"url": "mqtt://127.0.0.1:99999"},
        {"url": "mqtt://127..1"},
        {"url": "mqtt://127.0.0.1/scada"},
        {"url": "mqtt://me:s3cr3t@127.0.0.1"},
        {"password": "s3cr3t"},
        {"client_id": ""},
    ],
)
def test_bad_settings_are_input_errors_without_the_secret(settings):
    good = {"url": "mqtt://127.0.0.1", "subscription": "#", "client_id": "twin", "keep": Store()}
    with pytest.raises(InputError) as caught:
        Subscriber(**good | settings)
    assert "s3cr3t" not in str(caught.value)


def test_the_publisher_says_when_its_broker_has_gone(mosquitto):
    with closing(Publisher(mosquitto.url)) as publisher:
        mosquitto.stop()
        publisher.publish("s/a", b"1")
        with pytest.raises(ConnectionError):
            publisher.flush()


def test_the_embedded_broker_carries_messages(subscribe):
    with embedded_broker() as url:
        subscriber = subscribe(url, store := Store())
        publish(url, range(1100))
        wait_until(lambda: len(store.numbers) == 1100)
    assert store.numbers == list(range(1100))
    wait_until(lambda: not subscriber.connected.is_set())


def test_the_embedded_broker_leaves_no_trace(tmp_path):
    script = """
import logging, threading
from wodnik_connectors.broker import embedded_broker
from wodnik_connectors.mqtt import Publisher
logging.basicConfig(level=logging.INFO)
with embedded_broker() as url:
    Publisher(url).close()
    still_connected = Publisher(url)
    still_connected.publish("s/a", b"1")
assert threading.active_count() == 1
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert not list(tmp_path.iterdir())


def test_an_alarm_and_its_end_reach_a_broker_that_has_no_version_5():
    received = []
    with embedded_broker() as url:
        listener = Subscriber(url, subscription="alarms/#", client_id="a", keep=received.extend)
        listener.start()
        try:
            wait_until(listener.connected.is_set)
            Announcer(url, username=None, password=None).announce("alarms/1", "over", stands=False)
            wait_until(lambda: received)
        finally:
            listener.stop()
    assert received[0][:2] == ("alarms/1", b"over")
