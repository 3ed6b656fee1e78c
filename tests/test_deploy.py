"""The shipped broker configuration, on a real Mosquitto."""

import getpass
import subprocess
from pathlib import Path

import pytest
from paho.mqtt import MQTTException, publish

from tests.servers import HOST, Mosquitto, wait_until
from wodnik_connectors.delivery import UnavailableError
from wodnik_connectors.mqtt import Announcer, Subscriber

DEPLOY = Path(__file__).parents[1] / "deploy"


class ShippedMosquitto(Mosquitto):
    def _configure(self):
        passwords, config = self.folder / "passwords", self.folder / "mosquitto.conf"
        passwords.write_text("scada:gateway\nwodnik:twin\n")
        subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
        (self.folder / "acl").write_text((DEPLOY / "mosquitto.acl").read_text())
        shipped = (DEPLOY / "mosquitto.conf").read_text()
        moved = shipped.replace("/mosquitto/data", str(self.folder))
        moved = moved.replace("listener 1883", f"listener {self.port} {HOST}")
        config.write_text(f"user {getpass.getuser()}\n{moved}")
        return [self._binary, "-c", config]

    def send(self, payloads, username=None, password=None):
        auth = username and {"username": username, "password": password}
        messages = [("scada/P1", payload, 1, False) for payload in payloads]
        publish.multiple(messages, HOST, self.port, auth=auth)


def listen(broker, until):
    received = []
    twin = Subscriber(
        broker.url,
        subscription="scada/#",
        client_id="twin",
        username="wodnik",
        password="twin",
        keep=received.extend,
    )
    twin.start()
    try:
        wait_until(lambda: twin.connected.is_set() and len(received) >= until)
    finally:
        twin.stop()
    return [message.payload.decode() for message in received]


def test_the_broker_holds_the_gateways_readings_through_its_own_restart(tmp_path):
    readings = [str(number) for number in range(1500)]  # by default it would keep 1000
    with ShippedMosquitto(tmp_path) as broker:
        listen(broker, until=0)
        with pytest.raises(MQTTException, match=r"(?i)not authori[sz]ed"):
            broker.send(["from nobody"])
        broker.send(["from the twin, which may only listen"], "wodnik", "twin")
        broker.send(readings, "scada", "gateway")
        broker.restart_with("")
        assert listen(broker, until=len(readings)) == readings


def test_the_twin_may_publish_its_alarms_and_hears_of_any_refusal(tmp_path):
    with ShippedMosquitto(tmp_path) as broker:
        twin = Announcer(broker.url, username="wodnik", password="twin")
        twin.announce("wodnik/alarms/tank_low/1", "{}", stands=True)
        with pytest.raises(UnavailableError, match=r'"scada/P1" \(Not authorized\)'):
            twin.announce("scada/P1", "{}", stands=True)
        with pytest.raises(UnavailableError, match="Check the user name"):
            Announcer(broker.url, username="wodnik", password="no").announce("a", "", stands=True)
