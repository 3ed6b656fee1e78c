"""What the HTTP API tells of the twin, on a real server, over a loop on the test's clock."""

import csv
import io
from contextlib import ExitStack, closing
from urllib.parse import urlencode

import jsonschema
import pytest

from tests.hamlet import MODEL, write_site
from tests.runtime.client import ask
from tests.runtime.rig import GRACE, Rig, at
from wodnik import Reading, load_site
from wodnik.runtime import frames
from wodnik.runtime.rewind import PACE
from wodnik.site.clock import iso

SENSORS = "tag,quantity,element,unit\n=1+1,pressure,40,bar\nlevel,level,T1,ft\n"
P, BAR = "=1+1", 10.19716  # metres
# V1 holds J3 at a head of 42 m, and 10 L/s lose 0.076 m in P3, by Hazen-Williams.
AT_40 = 42 - 0.076 - 7
SOUND, LOW = 3.4, 2.8  # bar
SIGNED = {"who": "night shift"}


class Served:
    def __init__(self, rig, url):
        self.rig, self.url = rig, url

    def play(self, steps, pressure=SOUND):
        for n in steps:
            values = {"level": 10 + n / 100} | ({P: pressure + n % 3 / 1000} if pressure else {})
            self.rig.store.add_readings(Reading(tag, at(n), v) for tag, v in values.items())
            self.rig.run_until(n + GRACE)

    def ask(self, path, body=None, **query):
        method = "GET" if body is None else "POST"
        return ask(self.url, method, f"/api/v1/{path}?{urlencode(query)}", body)

    def get(self, path, body=None, **query):
        status, reply = self.ask(path, body, **query)
        assert status == 200, reply
        return reply.get("items", reply) if isinstance(reply, dict) else reply

    def table(self, path, **query):
        return list(csv.DictReader(io.StringIO(self.get(path, format="csv", **query))))


@pytest.fixture
def launch(tmp_path, store):
    """Start the twin, or start it again."""
    with ExitStack() as stack:

        def launch(settings="", sensors=SENSORS, model=MODEL, serving=None, **options):
            stack.close()
            site = load_site(write_site(tmp_path, settings, sensors, model))
            rig = stack.enter_context(closing(Rig(site, store, **options)))
            return Served(rig, stack.enter_context(rig.serving(**serving or {})))

        yield launch


def test_the_present_is_given_in_the_units_that_people_read(launch):
    twin = launch()
    assert twin.ask("sensors")[0] == 503
    assert (twin.get("status")["time"], twin.get("status")["is_current"]) == (None, False)
    twin.play(range(13))
    pressure, _ = twin.get("sensors")
    assert (pressure["measured"], pressure["unit"], pressure["health"]) == (3.4, "bar", "ok")
    assert pressure["modelled"] == pytest.approx(AT_40 / BAR, abs=1e-3)
    assert pressure["residual"] == pytest.approx(3.4 - AT_40 / BAR, abs=1e-3)
    assert pressure["tolerance"] == pytest.approx(1.5 / BAR, rel=1e-4)
    assert pressure["verdict"] == "systematic, but within tolerance"
    [tank] = twin.get("tanks")
    assert (tank["level"], tank["is_measured"]) == (pytest.approx(10.12 * 0.3048, abs=1e-4), True)
    assert tank["volume"] == pytest.approx(tank["level"] * 314.159, rel=1e-4)
    network = twin.get("network")
    assert set(network["layers"]) == {"pressure", "age", "source", "velocity", "deviation"}
    speeds = dict(
        zip(network["links"]["id"], twin.get("map", layer="velocity")["values"], strict=True)
    )
    drawn = twin.get("series/node", id="40", quantity="demand")[-1]["modelled"]
    assert (speeds["P3"], speeds["PU1"]) == (pytest.approx(drawn / 31.4159, rel=1e-3), None)
    assert twin.get("series/link", id="P3", quantity="velocity")[-1]["modelled"] == speeds["P3"]
    sources = {row["id"]: row["source"] for row in twin.table("map", layer="source")}
    assert sources["J1"] == "R1"
    overview = twin.get("overview")
    assert overview["lowest_pressure"]["node"] == "40"
    assert overview["lowest_chlorine"] == {"value": None, "node": None, "unknown": 2}


def test_a_late_upload_fills_the_gap_that_it_left(launch):
    twin = launch()
    twin.play(range(6))
    twin.play(range(6, 12), pressure=None)
    sensor = twin.get("sensors")[0]
    assert (sensor["health"], sensor["measured"], sensor["residual"]) == ("silent", None, None)
    assert sensor["last_heard"] == iso(at(5))
    assert twin.get("map", layer="deviation")["values"][0] is None

    def heard():
        return [row["measured"] is not None for row in twin.get("series/sensor", id=P)]

    twin.rig.held = True
    twin.rig.store.add_readings(Reading(P, at(n), SOUND) for n in range(6, 12))
    twin.play(range(12, 13 + PACE))
    assert heard() == [True] * 6 + [False] * 6 + [True] * (1 + PACE)
    before, twin.rig.held = twin.get("status")["revision"], False
    twin.rig.run_until(12 + PACE + GRACE)
    assert heard() == [True] * (13 + PACE)
    assert twin.get("status")["revision"] != before
    assert twin.get("map", layer="deviation", time=iso(at(8)))["values"][0] is not None


def test_history_outlives_a_restart_but_not_another_network(launch, store):
    launch().play(range(3))
    twin = launch()
    assert (twin.get("status")["time"], twin.get("status")["is_current"]) == (iso(at(2)), False)
    twin.play([3])
    assert twin.get("overview")["times"] == [iso(at(n)) for n in range(4)]
    twin = launch(model=MODEL.replace("J1", "J9"))
    assert twin.ask("overview")[0] == 503
    with store.transaction() as sql:
        assert sql.execute("SELECT count(*) FROM frames").fetchone() == (0,)


def test_a_time_without_a_twin_is_a_gap(launch, store):
    launch().play(range(2))
    store.forget_checkpoints(store.checkpoint_times())
    twin = launch()
    twin.play([9])
    rows = twin.get("series/node", id="J3", quantity="pressure")
    assert [row["modelled"] for row in rows] == [30, 30, None, 30]


def test_frames_that_would_not_fit_are_kept_sparser_and_old_ones_go(launch, monkeypatch):
    monkeypatch.setattr(frames, "_ROOM", 50_000)  # room for one every 15 minutes
    monkeypatch.setattr("wodnik.runtime.frame_table.PAST", 3_600)
    twin = launch()
    twin.play(range(18))
    assert twin.get("overview")["times"] == [iso(at(n)) for n in (6, 9, 12, 15, 17)]
    assert None not in [row["measured"] for row in twin.get("series/sensor", id=P)]
    assert twin.ask("map", layer="age", time=iso(at(16)))[0] == 404


def test_the_forecast_follows_the_present_until_it_is_too_old(launch):
    twin = launch('[forecast]\nhorizon = "2h"', looks_ahead=True)
    twin.play([0])
    times = twin.get("overview")["times"]
    assert times == [iso(at(n)) for n in range(0, 25, 3)]
    ahead = twin.get("map", layer="source", time=times[-1])
    assert (ahead["is_forecast"], ahead["sources"][0]) == (True, "R1")
    assert twin.get("map", layer="deviation", time=times[-1])["values"] == [None, None]
    last = twin.get("series/sensor", id=P)[-1]
    assert (last["forecast"], last["modelled"]) == (pytest.approx(AT_40 / BAR, abs=1e-3), None)
    twin = launch()  # in which no look-ahead ends
    twin.play(range(1, 12))
    assert twin.get("status")["forecast_made"] == iso(at(0))
    twin.play([12])
    assert twin.get("status")["forecast_made"] is None
    assert twin.get("overview")["times"][-1] == iso(at(12))


def test_an_alarm_has_a_place_and_is_acknowledged_and_shelved(launch):
    twin = launch('name = "J1"\n[supply]\nminimum_pressure = "40 m"')
    twin.play(range(5), LOW)
    alarms = {alarm["kind"]: alarm for alarm in twin.get("alarms")}
    assert (alarms["pressure_low"]["nodes"], alarms["pressure_low"]["sensors"]) == (
        ["J3", "40"],
        [],
    )
    assert (alarms["deviation"]["nodes"], alarms["deviation"]["sensors"]) == ([], [P])
    path, before = f"alarms/{alarms['deviation']['id']}", twin.get("status")["revision"]
    assert twin.get(f"{path}/acknowledge", SIGNED)["acknowledged"] == "2026-01-05T00:21:00Z"
    assert twin.get("status")["revision"] != before
    shelved = twin.get(f"{path}/shelve", SIGNED | {"for": "2h", "note": "@crew"})
    assert shelved["shelved_until"] == "2026-01-05T02:21:00Z"
    assert twin.get("alarms")[-1] == shelved
    assert twin.get(f"{path}/unshelve", SIGNED)["shelved_until"] is None
    assert [(row["action"], row["who"]) for row in twin.table(f"{path}/trail")] == [
        ("raised", ""),
        *((action, "night shift") for action in ("acknowledged", "shelved", "unshelved")),
    ]
    twin.play(range(5, 10))
    assert "deviation" not in [alarm["kind"] for alarm in twin.get("alarms")]
    assert "deviation" in [alarm["kind"] for alarm in twin.get("alarms", since=iso(at(4)))]
    assert "deviation" not in [alarm["kind"] for alarm in twin.get("alarms", since=iso(at(9)))]


def test_lists_come_in_pages_or_as_text_for_a_spreadsheet(launch):
    twin = launch()
    twin.play(range(5), LOW)
    pages = [twin.ask("series/sensor", id=P, limit=2, offset=n)[1] for n in (0, 2, 4)]
    assert [(page["total"], page["next_offset"]) for page in pages] == [(5, 2), (5, 4), (5, None)]
    assert [row["time"] for page in pages for row in page["items"]] == [
        iso(at(n)) for n in range(5)
    ]
    first, second = twin.table("sensors", limit=1)
    assert (first["tag"], first["measured"], first["bias"]) == ("'=1+1", "2.801", "")
    assert (float(first["residual"]) < 0, second["tag"]) == (True, "level")
    [alarm] = twin.table("alarms")
    assert alarm["subject"] == alarm["sensors"] == "'=1+1"


def test_each_mistake_is_refused_with_its_cause(launch):
    twin = launch()
    twin.play(range(5), LOW)
    path = f"alarms/{twin.get('alarms')[0]['id']}"
    for status, cause, (answer, reply) in [
        (404, 'Did you mean "J3"', twin.ask("series/node", id="J33", quantity="age")),
        (404, 'Did you mean "level"', twin.ask("series/sensor", id="levl")),
        (404, "no alarm 'x'", twin.ask("alarms/x/acknowledge", SIGNED)),
        (422, "quantity: Input should be 'flow'", twin.ask("series/link", id="P1", quantity="x")),
        (422, "limit: ", twin.ask("sensors", limit=0)),
        (422, "since: Input should have timezone", twin.ask("alarms", since="2026-01-05T00:00")),
        (422, "who: Field required", twin.ask(f"{path}/acknowledge", {})),
        (422, "who: ", twin.ask(f"{path}/acknowledge", '{"who": NaN}')),
        (422, "The name is empty", twin.ask(f"{path}/acknowledge", {"who": " "})),
        (422, "1s to 24h", twin.ask(f"{path}/shelve", SIGNED | {"for": "1e300 w"})),
        (422, "a number and a unit", twin.ask(f"{path}/shelve", SIGNED | {"for": "8"})),
        (400, "not JSON", twin.ask(f"{path}/shelve", "{")),
    ]:
        assert (answer, cause in reply["detail"]) == (status, True), reply
    foreign = {"Origin": "http://example.org"}
    assert ask(twin.url, "POST", f"/api/v1/{path}/acknowledge", SIGNED, foreign)[0] == 403
    assert [row["action"] for row in twin.get(f"{path}/trail")] == ["raised"]


def test_every_reply_is_as_the_description_says(launch):
    twin = launch(looks_ahead=True)
    twin.play(range(5), LOW)
    described = ask(twin.url, "GET", "/openapi.json")[1]
    queries = {
        "map": {"layer": "source"},
        "series/sensor": {"id": P},
        "series/node": {"id": "T1", "quantity": "age"},
        "series/link": {"id": "PU1", "quantity": "velocity"},
        "series/zone": {"id": twin.get("zones")[0]["id"]},
    }
    alarm, checked = twin.get("alarms")[0]["id"], 0
    for path, methods in described["paths"].items():
        if "get" in methods and path.startswith("/api/") and "run_id" not in path:
            name = path.removeprefix("/api/v1/").format(alarm_id=alarm)
            status, reply = twin.ask(name, **queries.get(name, {}))
            schema = methods["get"]["responses"][str(status)]["content"]["application/json"]
            jsonschema.validate(reply, schema["schema"] | {"components": described["components"]})
            checked += bool(schema["schema"])
    assert checked == 16
