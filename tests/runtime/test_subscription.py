import json

from tests.hamlet import write_site
from tests.runtime.rig import SENSORS, at
from wodnik import Reading, load_site
from wodnik.runtime.clock import SteadyClock
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.subscription import subscription
from wodnik_connectors.mqtt import Message


def test_a_senders_stamp_bears_out_a_jump_of_the_clock(tmp_path, store):
    site = load_site(write_site(tmp_path, '[mqtt]\nurl = "mqtt://127.0.0.1:1"', SENSORS))
    wall = at(0)
    clock = SteadyClock(site.settings.interval, wall=lambda: wall, uptime=lambda: 0.0)
    intake, _ = subscription(site, site.settings.mqtt, Secrets(), store, clock)
    wall = at(100)
    assert clock() == at(0)
    payload = json.dumps({"time": wall.timestamp(), "value": 35}).encode()
    intake.keep([Message("scada/p", payload, False)])
    assert clock() == wall
    assert store.readings(at(0), wall, late_since=None).readings == [Reading("p", wall, 35.0)]
