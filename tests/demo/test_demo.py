import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import islice

import pytest
from rich.console import Console

from tests.runtime.client import ask
from wodnik import Twin, load_site, replay
from wodnik.alarms.alarm import Alarm
from wodnik.cli import main
from wodnik.demo import town as town_module
from wodnik.demo.incidents import BURST, CHLORINATOR, LATE, STUCK
from wodnik.demo.journal import Scene
from wodnik.demo.riverside import demo_site
from wodnik.demo.story import Story
from wodnik.demo.town import START, simulate_town
from wodnik.demo.view import View
from wodnik.runtime.alarm_record import AlarmRecord
from wodnik.units import HOUR

DEMO = [sys.executable, "-c", "from wodnik.cli import main; main()", "demo"]
# The story in nine hours, where the demo takes its time.
ABRIDGED = [
    BURST._replace(cue=1 * HOUR, lasts=1 * HOUR),
    LATE._replace(cue=3 * HOUR, lasts=1 * HOUR),
    STUCK._replace(cue=5 * HOUR, lasts=2 * HOUR),
    CHLORINATOR._replace(cue=8 * HOUR),
]
ABRIDGE = f"""
from wodnik.demo import play, story
from wodnik.demo.incidents import Incident
play.Story = lambda: story.Story({ABRIDGED})
"""


@pytest.fixture
def place(tmp_path):
    """Where the demo runs, and keeps its temporary files too."""
    environment = {"TMPDIR": str(tmp_path), "TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    # A password that is meant for a real broker is nothing to the demo.
    return {"cwd": tmp_path, "env": os.environ | environment | {"WODNIK_MQTT_PASSWORD": "x"}}


def first_deficit(folder, node, monkeypatch):
    """Return when EPANET's own chlorine at the node, without noise, falls under the minimum."""
    demo_site(folder)
    (folder / "sensors.csv").write_text(f"tag,quantity,element,unit\ncl,chlorine,{node},mg/L\n")
    monkeypatch.setattr(town_module, "_NOISE", {})
    site = load_site(folder / "site.toml")
    day = islice(simulate_town(site, Story(ABRIDGED)), 288)
    return next(time for time, [cl] in day if cl.value < site.settings.chlorine.minimum)


def test_each_incident_raises_its_alarm_and_the_deficit_is_foretold(place, monkeypatch):
    command = [*DEMO, "--hours", "9", "--speed", "inf", "--port", "0"]
    command[2] = ABRIDGE + command[2]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=300, **place)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert re.findall(r"(?m)^Day 1 \S+ +(\w+) +(.*?)\.(?: |$)", ended.stdout) == [
        ("twin", "Following 16 sensors"),
        ("town", "A main bursts on the hill"),
        ("ALARM", "deviation at hill.pressure"),
        ("town", "The main is repaired"),
        ("cleared", "deviation at hill.pressure"),
        ("town", "The logger in the south loses its signal"),
        ("ALARM", "sensor_silent at south.pressure"),
        ("town", "The logger dials in with three hours of readings"),
        ("cleared", "sensor_silent at south.pressure"),
        ("town", "The level logger of tank 3 freezes"),
        ("ALARM", "sensor_fault at tank3.level"),
        ("town", "The logger is reset"),
        ("cleared", "sensor_fault at tank3.level"),
        ("town", "The chlorinator at the river works fails"),
        ("ALARM", "chlorine_low at River"),
        ("ahead", "Predicted chlorine_low at 123"),
    ]
    assert list(place["cwd"].iterdir()) == []
    said = re.search(r"Day 1 (\S+) +ahead .* around 123 at about (\d\d:\d\d)\.", ended.stdout)
    shown, expected = (datetime.fromisoformat(f"{START:%F}T{t}Z") for t in said.groups())
    came = first_deficit(place["cwd"], "123", monkeypatch)
    assert came - shown >= timedelta(hours=2)
    assert abs(came - expected) <= timedelta(minutes=30)


def test_a_terminal_gets_the_live_view_a_button_tells_and_ctrl_c_ends_it(place):
    ours, theirs = pty.openpty()
    command = [*DEMO, "--hours", "24", "--speed", "inf", "--port", "0", "--no-browser"]
    demo = subprocess.Popen(command, stdout=theirs, stderr=theirs, process_group=0, **place)
    os.close(theirs)
    screen, pressed, interrupted = b"", None, False
    # Linux reports the closing of a terminal's other end as an error.
    with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            screen += chunk
            if not pressed and (url := re.search(rb"console is at (http://[\d.:]+)\s", screen)):
                pressed, _ = ask(url[1].decode(), "POST", "/demo/story/chlorinator", {})
            if b"Active alarms: 1" in screen and not interrupted:
                os.killpg(demo.pid, signal.SIGINT)
                interrupted = True
    assert (demo.wait(timeout=60), pressed, interrupted) == (0, 200, True)
    assert b"south.pressure" in screen
    assert b"chlorine_low at River" in screen
    assert b"Day 2" not in screen
    assert b"Traceback" not in screen
    assert list(place["cwd"].iterdir()) == []


def test_the_view_shows_a_prediction_as_one(tmp_path):
    site = demo_site(tmp_path)
    _, results = Twin(site).start(START)
    message = "Predicted: tank [red]1 runs empty at about 09:00."
    alarm = Alarm(
        id="p1",
        kind="tank_low",
        severity="medium",
        subject="1",
        raised=START,
        message=message,
        expected=START + timedelta(hours=3),
    )
    ahead = [AlarmRecord(id="p1", alarm=alarm)]
    screen = Console(width=80, record=True)
    screen.print(View(site).after(Scene(results, [], ahead, ahead)))
    assert screen.export_text().splitlines()[-4:] == [
        "Day 1 06:00  ahead    Predicted tank_low at 1.",
        "",
        "No active alarms   Predicted: 1",
        message,
    ]


def test_the_town_is_near_its_model_but_is_not_the_model(tmp_path):
    site = demo_site(tmp_path)
    calm = 3 * HOUR // site.settings.interval
    town, again = (list(islice(simulate_town(site, Story()), calm)) for _ in range(2))
    assert town == again
    steps = replay(Twin(site), [reading for _, readings in town for reading in readings])
    compared = [results.comparisons["west.pressure"] for _, results in steps]
    bias = sum(c.measured - c.modelled for c in compared) / calm
    assert 0.1 < abs(bias) < 0.75


@pytest.mark.parametrize("option", [("--speed", "0"), ("--hours", "nan"), ("--hours", "-1")])
def test_a_pace_or_length_that_is_not_positive_is_refused(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["demo", *option])
    assert option[0] in capsys.readouterr().err
