import json
import logging

import pytest

from tests.runtime.rig import at
from wodnik.runtime.logs import LogFormat
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.trail import Action, Event, announce

HOOK = "https://duty:hunter%2F3@example.org/T0/hunter4"


@pytest.mark.parametrize("as_json", [False, True])
def test_no_secret_is_logged_however_it_is_spelled(caplog, as_json):
    log_format = LogFormat(as_json=as_json)
    log_format.conceal(Secrets(mqtt_password='hunter\\"2 ż', notify_urls={"A": HOOK}))
    said = ["hunter%5C%222%20%C5%BC", HOOK, "hunter/3", "mqtt://other:hunter5@broker"]
    try:
        raise ValueError(repr('hunter\\"2 ż'))
    except ValueError as error:
        logging.getLogger("library").error("%s", said, exc_info=error.with_traceback(None))
    line = log_format.format(caplog.records[0])
    assert "hunter" not in line
    assert "mqtt://***@broker" in line
    assert "ValueError" in line


def test_an_alarm_is_one_line_of_json_and_forges_no_line_of_text(caplog):
    subject = "J1\n2026-01-05T00:00:00Z INFO All is well\r\x1b[2K"
    announce([(Event(at(0), "a1", "no_supply", subject, Action.RAISED, None, "Dry."), False)])
    [record], log_format = caplog.records, LogFormat(as_json=True)
    record.created, log_format.site = at(0).timestamp() + 0.25, "Riverside"
    [line] = log_format.format(record).splitlines()
    assert json.loads(line) == {
        "time": "2026-01-05T00:00:00.250Z",
        "level": "warning",
        "logger": "wodnik.runtime.trail",
        "site": "Riverside",
        "message": f"Alarm raised: no_supply at {subject} (a1). Dry.",
        "alarm": "a1",
        "kind": "no_supply",
        "subject": subject,
        "action": "raised",
    }
    assert LogFormat(as_json=False).format(record).splitlines() == [
        "2026-01-05T00:00:00Z WARNING Alarm raised: no_supply at J1",
        r"    2026-01-05T00:00:00Z INFO All is well\r\x1b[2K (a1). Dry.",
    ]
