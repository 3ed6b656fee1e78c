"""`wodnik run` as a process, on the real clock and with real servers."""

import json
import logging
import math
import os
import re
import signal
import time
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from benchmarks.validate.crashes import ordeal
from tests.hamlet import write_site
from tests.runtime.client import ask
from tests.runtime.process import COMPILING, Wodnik
from tests.servers import wait_until
from wodnik.cli import main
from wodnik.runtime import service
from wodnik.runtime.store import visit_store

SENSORS = "tag,quantity,element,unit\nP 3,pressure,J3,m\n"
TRUE_PRESSURE = 30.0


def configure(folder, mosquitto, influxdb=None, more=""):
    settings = f'name = "Dolna, Wieś"\ninterval = "1s"\n[mqtt]\nurl = "{mosquitto.url}"\n'
    if influxdb:
        settings += f'username = "twin"\n[influx]\nurl = "{influxdb.url}"\n'
    write_site(folder, settings + more, SENSORS)


@pytest.fixture
def wodnik(tmp_path):
    with closing(Wodnik(tmp_path)) as wodnik:
        yield wodnik


def publish(mosquitto, values, *, first):
    """Send a reading for each second from `first`, and return the last one's time."""
    batch = [{"time": first + n, "value": value} for n, value in enumerate(values)]
    mosquitto.publish("scada/P 3", json.dumps(batch))
    return batch[-1]["time"]


def soon():
    """Readings stamped ahead wait for their step, so a slow machine does not make them late."""
    return math.ceil(time.time()) + 2


def sensor_rows(influxdb, until):
    wait_until(lambda: influxdb.query("wodnik", f"SELECT * FROM sensor WHERE time > {until}s"), 90)
    return {row["time"]: row for row in influxdb.query("wodnik", "SELECT * FROM sensor")}


def has_ended(pid):
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


def test_a_pressure_5_m_off_raises_an_alarm_on_time_and_another_late(wodnik, mosquitto, influxdb):
    configure(wodnik.folder, mosquitto, influxdb)
    wodnik.start(WODNIK_MQTT_PASSWORD="hunter2", WODNIK_INFLUX_TOKEN="hunter3")
    wodnik.wait_for_log("The twin is running")
    mosquitto.publish("scada/P 3", b"\xff{")
    mosquitto.publish("scada/nobody", "1")
    first, errors = soon(), [0, -5, -5, -5, -5, 0]
    last = publish(mosquitto, [TRUE_PRESSURE + error for error in errors], first=first)

    rows = sensor_rows(influxdb, last)
    residuals = [rows[second]["residual"] for second in range(first, last + 1)]
    assert residuals == pytest.approx(errors, abs=0.01)
    assert (rows[last]["site"], rows[last]["id"]) == ("Dolna, Wieś", "P 3")
    alarms = influxdb.query("wodnik", "SELECT * FROM alarm")
    assert [(row["time"] - first, row["active"]) for row in alarms] == [
        (3, True),
        (4, True),
        (5, False),
    ]
    assert len({row["alarm_id"] for row in alarms}) == 1
    assert (alarms[0]["kind"], alarms[0]["id"]) == ("deviation", "P 3")
    [flow, *_] = influxdb.query("wodnik", "SELECT flow FROM link WHERE id = 'P3'")
    assert flow["flow"] == pytest.approx(10, abs=0.01)

    sensor_rows(influxdb, last + 2)
    publish(mosquitto, [TRUE_PRESSURE - 5] * 3, first=last + 1)
    wodnik.wait_for_log("Alarm found late")
    name = re.search(r"found late: deviation at P 3 \((\w+)\)", wodnik.log)[1]
    site, data = wodnik.folder / "site.toml", wodnik.folder / "wodnik-data"
    with pytest.raises(SystemExit, match="0"):
        main(["alarms", str(site), "--data-dir", str(data), "acknowledge", name])
    seen = "SELECT * FROM alarm WHERE acknowledged = true AND found_late = true"
    assert wait_until(lambda: influxdb.query("wodnik", seen))[0]["alarm_id"] == name
    assert sensor_rows(influxdb, last)[last + 1]["residual"] == pytest.approx(-5, abs=0.01)

    assert wodnik.stop() == 0
    assert "Rewinds: 1;" in wodnik.log
    assert "accepted: 9; malformed messages: 1; messages with an unknown tag: 1." in wodnik.log
    assert "hunter" not in wodnik.log
    assert "Traceback" not in wodnik.log


def test_nothing_is_lost_or_raised_twice_through_kills_and_outages(tmp_path):
    assert [str(figure) for figure in ordeal(tmp_path, kills=2, seed=1) if not figure.met] == []


def step_during_a_what_if(wodnik):
    """Run a long one, watch the twin go on, and cancel it."""
    url = re.search(r"HTTP API are at (\S+)\.", wodnik.log)[1]
    where = "/api/v1/scenarios"
    long = {"hours": 336, "step": "1min", "report": "1min"}
    run = wait_until(lambda: ask(url, "POST", where, long)[1].get("id"))
    wait_until(lambda: ask(url, "GET", f"{where}/{run}")[1]["progress"], COMPILING)
    runner = int(re.search(r"worker of the console is process (\d+)", wodnik.log)[1])
    assert os.getpriority(os.PRIO_PROCESS, runner) > os.getpriority(os.PRIO_PROCESS, wodnik.worker)
    # However fast the machine, it now stays in the middle of its run.
    os.kill(runner, signal.SIGSTOP)
    try:
        with visit_store(wodnik.folder / "wodnik-data") as store:
            goal = store.checkpoint_times()[-1] + timedelta(seconds=3)
            wait_until(lambda: store.checkpoint_times()[-1] >= goal, 60)
        assert ask(url, "GET", f"{where}/{run}")[1]["status"] == "running"
        assert ask(url, "DELETE", f"{where}/{run}")[1]["status"] == "cancelled"
        wait_until(lambda: has_ended(runner))
    finally:
        if not has_ended(runner):
            os.kill(runner, signal.SIGKILL)


def test_it_serves_http_without_influxdb_and_keeps_to_its_data_folder(wodnik, mosquitto):
    configure(wodnik.folder, mosquitto, more="[web]\nport = 0")
    before = {path.name for path in wodnik.folder.iterdir()}
    wodnik.start()
    wodnik.wait_for_log("The twin is running")
    step_during_a_what_if(wodnik)
    second = Wodnik(wodnik.folder)
    second.start()
    assert second.process.wait(timeout=60) == 2
    assert "another Wodnik is using this folder" in second.log
    assert wodnik.stop(signal.SIGINT) == 0
    assert {path.name for path in wodnik.folder.iterdir()} == before | {"log", "wodnik-data"}


def test_its_log_can_be_json_and_its_worker_dies_with_it(wodnik, mosquitto):
    configure(wodnik.folder, mosquitto)
    wodnik.start("--log", "json")
    wodnik.wait_for_log("Running Dolna")
    wodnik.stop(signal.SIGKILL)
    wait_until(lambda: has_ended(wodnik.worker), 60)
    first = json.loads(wodnik.log.splitlines()[0])
    assert (first["level"], first["site"]) == ("info", "Dolna, Wieś")


def test_its_last_words_are_json_too_and_hide_the_secrets(tmp_path, monkeypatch, capsys):
    def failing(*_, secrets, **__):
        raise ValueError(f"no use for {secrets.mqtt_password}")

    monkeypatch.setenv("WODNIK_MQTT_PASSWORD", "hunter2")
    monkeypatch.setattr(service, "serving", failing)
    for settings, code, words in [
        ("", 2, "no [mqtt] table"),
        ('[mqtt]\nurl = "mqtt://127.0.0.1:1"', 1, "no use for ***"),
    ]:
        with monkeypatch.context() as fresh:
            fresh.setattr(logging.root, "handlers", [])
            fresh.setattr(logging.root, "level", logging.root.level)
            with pytest.raises(SystemExit) as ending:
                main(["run", str(write_site(tmp_path, settings)), "--log", "json"])
        said = capsys.readouterr().err
        assert (ending.value.code, json.loads(said)["level"]) == (code, "critical")
        assert (words in said, "hunter" in said) == (True, False)


def test_a_site_without_a_broker_is_refused(wodnik):
    write_site(wodnik.folder)
    wodnik.start()
    assert wodnik.process.wait(timeout=60) == 2
    assert "site.toml: there is no [mqtt] table" in wodnik.log
    assert not (wodnik.folder / "wodnik-data").exists()
