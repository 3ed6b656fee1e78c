"""From an alarm in the store to a webhook, a broker and a mailbox."""

import io
import json
import logging
import math
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.hamlet import write_site
from tests.runtime.plant import Plant, alarm
from tests.runtime.rig import GRACE, SENSORS, Rig, at
from tests.servers import HOST, free_port, wait_until
from wodnik import InputError, Reading, load_site
from wodnik.alarms.alarm import Severity
from wodnik.alarms.diagnosis import Cause, Diagnosis, Explanation
from wodnik.runtime.deliveries import delivering
from wodnik.runtime.desk import Desk
from wodnik.runtime.notice_tables import NoticeTables
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.store import Span
from wodnik.site.review import review
from wodnik_connectors.delivery import UnavailableError

HOOK = '[notify.hook]\nvia = "webhook"\n'
MAIL = '[notify.mail]\nvia = "apprise"\n'
MARKUP = "<img src=x onerror=alert(1)> a/+/#"


def secrets(**urls):
    return Secrets(notify_urls={f"WODNIK_NOTIFY_{n.upper()}_URL": url for n, url in urls.items()})


@pytest.fixture
def plant(tmp_path, store, http, smtp):
    given = secrets(hook=f"{http.url}/hunter2", mail=smtp.url("duty@example.org"))
    return lambda settings, **urls: Plant(
        tmp_path, store, settings, secrets(**urls) if urls else given
    )


@pytest.fixture
def log(caplog):
    """What `wodnik run` would print. pytest's own capture also taps loggers that are cut off."""
    caplog.set_level(logging.INFO)
    handler = logging.StreamHandler(io.StringIO())
    logging.root.addHandler(handler)
    yield handler.stream.getvalue
    logging.root.removeHandler(handler)


def events(http):
    return [heard.body["event"] for heard in http.heard]


def subjects(smtp):
    return [message["Subject"] for _, message in smtp.mail]


def test_the_webhook_hears_an_alarms_life_once_even_across_restarts(plant, http):
    medium = alarm(severity=Severity.MEDIUM)
    plant(HOOK).step(0, medium)
    twin = plant(HOOK)
    twin.step(1, medium)
    twin.desk.acknowledge("a1", who="operator")
    twin.send()
    twin.step(2, alarm())
    twin.step(3, alarm(cleared=at(3)))
    twin.desk.acknowledge("a1", who="operator")
    plant(HOOK).step(4)
    assert events(http) == ["raised", "acknowledged", "escalated", "cleared"]
    assert len({heard.body.pop("id") for heard in http.heard}) == 4
    assert http.heard[-1].body == {
        "time": "2026-01-05T00:15:00Z",
        "site": "Dolna Wieś",
        "event": "cleared",
        "alarm": {
            "id": "a1",
            "kind": "chlorine_low",
            "severity": "high",
            "subject": "J2",
            "suspect": None,
            "located": None,
            "diagnosis": None,
            "message": "Chlorine is low at J2.",
            "raised": "2026-01-05T00:00:00Z",
            "cleared": "2026-01-05T00:15:00Z",
            "expected": None,
            "active": False,
            "acknowledged": False,
            "shelved": False,
            "found_late": False,
        },
    }


def test_a_diagnosis_is_stored_and_told_when_it_comes_and_when_it_moves(plant, http, smtp, store):
    def diagnosed(pipe, size, suspect=None):
        leak = Explanation(cause=Cause.LEAK, element=pipe, size=size, probability=0.9)
        found = Diagnosis(explanations=(leak,), area=(pipe,), summary=f"A leak near {pipe}.")
        return alarm(diagnosis=found, suspect=suspect, located=suspect and at(0))

    twin = plant(HOOK + MAIL)
    history = [alarm(), diagnosed("P1", math.inf), diagnosed("P2", 0.1), diagnosed("P3", 0.2, "P3")]
    for interval, standing in enumerate([*history, diagnosed("P3", 0.3, "P3")]):
        twin.step(interval, standing)
        assert twin.desk.alarm("a1").record.alarm == standing
    assert events(http) == ["raised", "diagnosed", "diagnosed"]
    told = http.heard[-1].body["alarm"]
    assert (told["suspect"], told["located"]) == ("P3", "2026-01-05T00:00:00Z")
    assert told["diagnosis"]["explanations"] == [
        {"cause": "leak", "element": "P3", "size": 0.2, "probability": 0.9, "hourly": False}
    ]
    assert subjects(smtp)[-1] == "[Dolna Wieś] Diagnosed, HIGH: chlorine low at J2"
    assert "Chlorine is low at J2. A leak near P3." in smtp.mail[-1][1].get_body().get_content()


def test_each_destination_hears_from_its_own_severity_up(plant, http, smtp):
    twin = plant(f'{HOOK}{MAIL}severity = "high"')
    low, medium = alarm("low", Severity.LOW, "J1"), alarm("medium", Severity.MEDIUM)
    twin.step(0, low, medium)
    assert ([heard.body["alarm"]["id"] for heard in http.heard], smtp.mail) == (["medium"], [])
    twin.step(1, replace(low, cleared=at(1)), replace(medium, severity=Severity.HIGH))
    assert events(http) == ["raised", "escalated"]
    assert subjects(smtp) == ["[Dolna Wieś] HIGH: chlorine low at J2"]


def test_a_program_follows_a_severity_that_comes_and_goes_and_people_are_called_once(
    plant, http, smtp
):
    twin = plant(HOOK + MAIL)
    for interval, severity in enumerate(["high", "low", "low", "high"]):
        twin.step(interval, alarm(severity=Severity(severity)))
    assert (events(http), len(smtp.mail)) == (["raised", "downgraded", "escalated"], 1)


def test_it_repeats_until_acknowledged_and_again_once_it_is_worse(plant, http):
    twin = plant(f'{HOOK}repeat = "15min"')
    for interval in range(16):
        if interval == 8:
            twin.desk.acknowledge("a1", who="operator")
        twin.step(interval, alarm(severity=Severity.MEDIUM if interval < 12 else Severity.HIGH))
    assert [(heard.body["time"][11:16], heard.body["event"]) for heard in http.heard] == [
        ("00:00", "raised"),
        ("00:15", "reminder"),
        ("00:30", "reminder"),
        ("00:40", "acknowledged"),
        ("01:00", "escalated"),
        ("01:15", "reminder"),
    ]


def test_a_shelved_alarm_calls_nobody_until_its_shelving_ends(plant, http, smtp):
    twin = plant(f'{HOOK}repeat = "5min"\n{MAIL}repeat = "5min"')
    twin.step(0, alarm(severity=Severity.MEDIUM))
    twin.desk.shelve("a1", seconds=1_800, who="operator")
    twin.step(1, alarm())
    twin.step(2, alarm(cleared=at(2)))
    twin.step(3, alarm("a2", raised=at(3), cleared=at(3)))
    twin.step(5, alarm("a3", raised=at(5)))
    assert (events(http), len(smtp.mail)) == (["raised", "shelved", "cleared"], 1)
    twin.step(6, alarm("a3", raised=at(5)))
    assert (events(http)[3:], len(smtp.mail)) == (["raised"], 2)


def test_shelving_takes_back_a_message_that_is_still_waiting(plant, smtp):
    twin = plant(MAIL)
    twin.step(0, alarm(), send=False)
    twin.desk.shelve("a1", seconds=600, who="operator")
    twin.step(1, alarm())
    assert smtp.mail == []
    twin.step(2, alarm())
    assert subjects(smtp) == ["[Dolna Wieś] Off the shelf, HIGH: chlorine low at J2"]


def test_late_readings_tell_of_what_was_missed_and_take_back_what_was_not_so(plant, http):
    twin = plant(HOOK)
    twin.step(1, alarm(raised=at(1)))
    missed = alarm("a2", subject="J1", raised=at(1), cleared=at(2))
    twin.register.correct(Span(at(0), at(3)), {at(2): [missed]}, now=at(3))
    twin.send()
    told = {
        (h.body["alarm"]["id"], h.body["event"], h.body["alarm"]["found_late"]) for h in http.heard
    }
    assert told == {("a1", "raised", False), ("a1", "withdrawn", False), ("a2", "cleared", True)}


def test_neither_a_prediction_come_true_nor_a_lost_state_passes_for_all_clear(plant, http):
    twin, warning = plant(HOOK), alarm("p1", expected=at(9))
    twin.register.foresee(at(0), [warning], [], made=at(0), now=at(0))
    twin.step(0, alarm())
    twin.register.foresee(at(9), [replace(warning, cleared=at(9))], ["p1"], made=at(9), now=at(9))
    twin.step(9)
    assert {(heard.body["alarm"]["kind"], heard.body["event"]) for heard in http.heard[2:]} == {
        ("predicted_chlorine_low", "fulfilled"),
        ("chlorine_low", "withdrawn"),
    }


def test_a_new_destination_hears_what_stands_and_none_of_the_past(plant, http, caplog):
    standing = alarm("a2", subject="J1")
    plant(MAIL).step(1, alarm(cleared=at(1)), standing, send=False)
    plant(HOOK).step(2, standing)
    assert [heard.body["alarm"]["id"] for heard in http.heard] == ["a2"]
    assert "notify.mail is no longer in the site file. Notices dropped: 2." in caplog.text


def test_after_an_outage_each_alarm_is_told_once_as_it_is_now(plant, http, store):
    twin = plant(f'{HOOK}repeat = "5min"')
    for interval in range(9):
        twin.step(interval, alarm(cleared=at(8) if interval == 8 else None), send=False)
    assert NoticeTables(store).backlog("notify.hook") == (1, at(0))
    twin.send()
    assert events(http) == ["cleared"]


@pytest.mark.parametrize(
    ("status", "is_kept"),
    [*((s, False) for s in (202, 400, 413, 422)), *((s, True) for s in (302, 401, 404, 429, 503))],
)
def test_only_a_status_that_blames_the_message_drops_it(
    plant, http, store, caplog, status, is_kept
):
    http.answer = lambda _: (status, {}, ("Retry-After", "7"), ("Location", "/elsewhere"))
    twin = plant(HOOK)
    if is_kept:
        with pytest.raises(UnavailableError, match=f"HTTP {status}") as failure:
            twin.step(0, alarm())
        assert failure.value.retry_after == 7
    else:
        twin.step(0, alarm())
        assert ("alarm a1 (raised) is dropped" in caplog.text) == (status != 202)
    assert (len(http.heard), NoticeTables(store).backlog("notify.hook").notices) == (1, is_kept)


def test_a_messenger_tries_again_by_itself(plant, http):
    http.answer = lambda _: (200 if http.heard else 503, {})
    twin = plant(HOOK)
    twin.step(0, alarm(), send=False)
    twin.messengers[0].start()
    wait_until(lambda: len(http.heard) == 2)
    twin.messengers[0].stop()
    assert NoticeTables(twin.store).backlog("notify.hook").notices == 0


def test_a_message_that_always_fails_blocks_no_other(plant, http):
    http.answer = lambda heard: (500 if heard.body["alarm"]["id"] == "a1" else 200, {})
    twin = plant(HOOK)
    for _ in range(2):
        with pytest.raises(UnavailableError):
            twin.step(0, alarm(), alarm("a2", subject="J1"))
    assert [heard.body["alarm"]["id"] for heard in http.heard] == ["a1", "a2", "a1"]
    assert http.heard[0].body == http.heard[2].body


def test_a_login_in_the_webhooks_url_goes_as_basic_authentication(plant, http):
    url = http.url.replace("//", "//Aladdin:open%20sesame@")
    plant(HOOK, hook=f"{url}/a b?key=ż").step(0, alarm())
    assert http.heard[0].target == "/a%20b?key=%C5%BC"
    assert (
        http.heard[0].headers["Authorization"] == "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="
    )  # RFC 7617


def test_mail_is_in_local_time_and_shows_names_as_text(plant, smtp):
    subject = f"{MARKUP}\r\nBcc: other@example.org"
    plant(f'timezone = "Europe/Warsaw"\n{MAIL}').step(0, alarm(subject=subject))
    [(recipient, message)] = smtp.mail
    assert (recipient, message["Bcc"]) == ("duty@example.org", None)
    assert MARKUP in message["Subject"]
    assert message.get_content_type() == "text/plain"
    assert MARKUP in message.get_content()
    assert "Raised: 2026-01-05 01:00 CET" in message.get_content()


def test_one_refused_recipient_does_not_repeat_the_mail_to_the_others(plant, smtp):
    smtp.refused.add("a@example.org")
    twin = plant(MAIL, mail=smtp.url("a@example.org,b@example.org"))
    with pytest.raises(UnavailableError):
        twin.step(0, alarm())
    smtp.refused.clear()
    twin.send()
    assert [recipient for recipient, _ in smtp.mail] == ["b@example.org", "a@example.org"]


def retained(broker):
    """A broker sends what it retains before any message that is published after subscribing."""
    client, messages = Client(CallbackAPIVersion.VERSION2), {}
    client.on_message = lambda _client, _data, m: messages.update({m.topic: m.payload})
    client.on_subscribe = lambda *_: client.publish("end", "end")
    client.connect(HOST, broker.port)
    client.subscribe("#")
    wait_until(lambda: client.loop(0.01) or "end" in messages)
    client.disconnect()
    return {topic: json.loads(text) for topic, text in messages.items() if topic != "end"}


def test_the_broker_retains_an_alarm_for_as_long_as_it_stands(plant, mosquitto):
    twin = plant(f'[mqtt]\nurl = "{mosquitto.url}"\n[notify.scada]\nvia = "mqtt"')
    twin.step(0, alarm(subject=MARKUP))
    [(topic, notice)] = retained(mosquitto).items()
    assert (topic, notice["alarm"]["subject"]) == ("wodnik/alarms/chlorine_low/a1", MARKUP)
    twin.step(1, alarm(subject=MARKUP, cleared=at(1)))
    assert retained(mosquitto) == {}


def test_a_running_twin_calls_past_dead_destinations_and_logs_no_secret(tmp_path, store, http, log):
    dead = f"user:hunter2@{HOST}:{free_port()}/hunter2"
    given = secrets(hook=http.url, gone=f"http://{dead}", mail=f"json://{dead}")
    tables = f'{MAIL}[notify.gone]\nvia = "webhook"\n{HOOK}[influx]\nurl = "http://{HOST}:1"'
    site = load_site(write_site(tmp_path, f"[alarms]\non_delay = 1\n{tables}", SENSORS))
    with ExitStack() as stack:
        rig = stack.enter_context(closing(Rig(site, store)))
        stack.enter_context(delivering(site, given, store, rig.loop))
        for interval in range(3):
            store.add_readings(
                [Reading("p", at(interval), 35), Reading("level", at(interval), 0.6)]
            )
            rig.run_until(interval + GRACE)
        wait_until(lambda: "tank_low" in [heard.body["alarm"]["kind"] for heard in http.heard])
        # An operator's action wakes nobody, for it can come from another process.
        desk = Desk(store, lambda: rig.now)
        desk.acknowledge(http.heard[0].body["alarm"]["id"], who="operator")
        wait_until(lambda: "acknowledged" in events(http))
        wait_until(lambda: all(f"notify.{n}: The" in log() for n in ("gone", "mail")))
    assert "hunter2" not in log()
    assert NoticeTables(store).backlog("notify.gone").notices > 0


@pytest.mark.parametrize(
    ("settings", "urls", "said"),
    [
        (HOOK, {"other": ""}, r"has no URL. Set WODNIK_NOTIFY_HOOK_URL"),
        (HOOK, {"hook": "ftp://hunter2"}, r"WODNIK_NOTIFY_HOOK_URL: .* must start with http"),
        (MAIL, {"mail": "nothing://hunter2"}, r"WODNIK_NOTIFY_MAIL_URL: Apprise cannot use"),
        (MAIL, {"mail": "json://localhost/hunter2 json://localhost/b"}, r"more than one URL"),
        (
            f'{HOOK}url = "http://hunter2"',
            {},
            r"line 6, notify.hook.url: .* WODNIK_NOTIFY_HOOK_URL",
        ),
        (f'{HOOK}topic = "a"', {}, r'topic is only for via = "mqtt"'),
        (f'{HOOK}severty = "low"', {}, r'Did you mean "severity"'),
        (f'{HOOK}repeat = "1s"', {}, r"from 1 ?min"),
        ('[notify]\nvia = "webhook"', {}, r"such as \[notify.duty\]"),
        ('[notify.Duty-1]\nvia = "webhook"', {}, r"line 4, notify.Duty-1: the name"),
        ('[notify.a]\nvia = "mqtt"', {}, r"under \[mqtt\]"),
        ('[notify.a]\nvia = "mqtt"\ntopic = "a/#"', {}, r"no wildcard"),
    ],
)
def test_a_mistake_is_named_without_the_secret(plant, log, settings, urls, said):
    with pytest.raises(InputError, match=said) as mistake:
        plant(settings, **urls)
    assert "hunter2" not in str(mistake.value) + log()


@pytest.mark.parametrize(("topic", "is_warned"), [("scada/alarms", True), ("twin/alarms", False)])
def test_alarms_among_the_readings_get_a_warning(plant, topic, is_warned):
    twin = plant(f'[mqtt]\nurl = "mqtt://{HOST}"\n[notify.a]\nvia = "mqtt"\ntopic = "{topic}"')
    assert any("unknown tags" in warning for warning in review(twin.site)) == is_warned
