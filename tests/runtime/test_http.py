"""The HTTP API on a real server, over a loop on the test's clock."""

import threading
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.hamlet import write_site
from tests.runtime.client import ask
from tests.runtime.rig import GRACE, SENSORS, Rig, at
from tests.servers import wait_until
from wodnik import State, Twin, load_site
from wodnik.runtime import tasks, what_ifs
from wodnik.runtime.what_ifs import MOST_QUEUED
from wodnik.scenarios.run import ScenarioError
from wodnik.scenarios.scenario import load_scenario
from wodnik.scenarios.what_if import what_if
from wodnik.site.web_settings import WebSettings
from wodnik.web.guard import LARGEST_BODY
from wodnik_connectors.errors import InputError

SCENARIOS = "/api/v1/scenarios"
SHUT = {"name": "<b>Wieś</b>", "hours": 2, "action": [{"type": "close", "element": "P3"}]}


@pytest.fixture
def served(tmp_path, store):
    """No what-if runs until `go` is set."""
    site, go = load_site(write_site(tmp_path, sensors=SENSORS)), threading.Event()
    with ExitStack() as stack:
        rig = stack.enter_context(closing(Rig(site, store)))
        url = stack.enter_context(rig.serving(may_run=go.wait))
        stack.callback(go.set)

        def submit(body=SHUT, **headers):
            return ask(url, "POST", SCENARIOS, body, headers)

        def ended(run):
            path = f"{SCENARIOS}/{run['id']}"
            wait_until(lambda: ask(url, "GET", path)[1]["status"] not in ("queued", "running"), 240)
            return ask(url, "GET", path)[1]

        yield SimpleNamespace(site=site, rig=rig, go=go, url=url, submit=submit, ended=ended)


def contents(store):
    with store.transaction() as sql:
        return list(sql.iterdump())


def test_a_what_if_runs_from_the_live_state_and_leaves_it_unchanged(served, store):
    served.rig.run_until(GRACE)
    start = served.rig.loop.present()
    status, run = served.submit()
    assert (status, run["start"], run["summary"]) == (202, "2026-01-05T00:00:00Z", None)
    assert [step.time for step in served.rig.run_until(2 + GRACE)] == [at(1), at(2)]
    before, present = contents(store), served.rig.loop.present()

    served.go.set()
    done = served.ended(run)
    assert (done["status"], done["progress"], done["name"]) == ("done", 1, SHUT["name"])
    assert done["summary"]["unserved_m3"] == pytest.approx(10 * 3.6 * 2)
    alone = what_if(
        Twin(served.site), State.from_bytes(start.state), load_scenario(served.site, SHUT)
    )
    assert done["summary"]["tanks"] == alone.summary["tanks"]
    assert (contents(store), served.rig.loop.present()) == (before, present)
    assert ask(served.url, "DELETE", f"{SCENARIOS}/{run['id']}") == (200, done)
    listed = ask(served.url, "GET", SCENARIOS)[1]["items"]
    assert listed == [done | {"summary": None, "course": None}]
    assert done["course"]["served"] == {"scenario": [5] * 3, "baseline": [15] * 3}
    levels = done["course"]["levels"]["T1"]
    assert levels["scenario"][0] == levels["baseline"][0] == 3
    assert levels["scenario"][-1] > levels["baseline"][-1]


def test_there_is_no_what_if_without_a_state_of_the_present(served):
    assert served.submit()[0] == 503
    served.rig.run_until(GRACE)
    served.rig.now = at(12)
    assert served.submit()[0] == 503


def test_the_queue_is_bounded_and_outlives_cancelling_and_failing(served, monkeypatch):
    def fail(*_, **__):
        raise ScenarioError("the model has no solution after 1 h.")

    monkeypatch.setattr(tasks, "what_if", fail)
    monkeypatch.setattr(what_ifs, "MOST_KEPT", MOST_QUEUED)
    served.rig.run_until(GRACE)
    runs = [served.submit()[1] for _ in range(MOST_QUEUED)]
    assert served.submit()[0] == 429
    for run in runs[:2]:
        assert ask(served.url, "DELETE", f"{SCENARIOS}/{run['id']}")[1]["status"] == "cancelled"
    status, last = served.submit()
    served.go.set()
    assert (status, served.ended(last)["error"]) == (202, "the model has no solution after 1 h.")
    statuses = [run["status"] for run in ask(served.url, "GET", SCENARIOS)[1]["items"]]
    assert statuses == ["cancelled", *["failed"] * (MOST_QUEUED - 1)]
    assert ask(served.url, "GET", f"{SCENARIOS}/{runs[0]['id']}")[0] == 404


def test_bad_requests_are_refused_before_anything_runs(served):
    served.rig.run_until(GRACE)
    mistaken = {"action": [{"type": "close", "element": "P33"}]}
    with pytest.raises(InputError) as error:
        load_scenario(served.site, mistaken)
    assert served.submit(mistaken) == (422, {"detail": str(error.value)})
    too_large = b" " * (LARGEST_BODY + 1)
    for status, body, headers in [
        (422, {"hours": 1_000}, {}),
        (422, {"name": "n" * 201}, {}),
        (422, {"action": [{"type": None, "at": []}]}, {}),
        (422, '"site.toml"', {}),
        (400, "", {}),
        (400, b"\xff{", {}),
        (400, '{"hours": NaN}', {}),
        (400, '{"name": "\\ud800"}', {}),
        (400, "[" * 50_000, {}),
        (400, '{"name": ' + "[" * 500 + "]" * 500 + "}", {}),
        (413, too_large, {}),
        (413, iter([too_large]), {}),
        (415, SHUT, {"Content-Type": "text/plain"}),
        (403, SHUT, {"Origin": "http://example.org"}),
        (403, SHUT, {"Origin": "null"}),
        (403, SHUT, {"Sec-Fetch-Site": "same-site"}),
        (421, SHUT, {"Host": "localhost.example.org"}),
    ]:
        answer, reply = served.submit(body, **headers)
        assert (answer, type(reply["detail"])) == (status, str)
    assert ask(served.url, "GET", SCENARIOS, headers={"Host": "example.org"})[0] == 421
    assert ask(served.url, "DELETE", f"{SCENARIOS}/x", headers={"Origin": "null"})[0] == 403
    assert ask(served.url, "GET", SCENARIOS)[1]["items"] == []
    assert served.submit(Origin=served.url, **{"Sec-Fetch-Site": "same-origin"})[0] == 202


def test_it_describes_itself_and_keeps_its_port(served):
    assert served.url.startswith("http://127.0.0.1:")
    paths = ask(served.url, "GET", "/openapi.json")[1]["paths"]
    assert {"/healthz", SCENARIOS, "/api/v1/alarms/{alarm_id}/shelve"} <= set(paths)
    assert [ask(served.url, "GET", page)[0] for page in ("/docs", "/redoc")] == [404, 404]
    taken = int(served.url.rpartition(":")[2])
    second = served.rig.serving(web=WebSettings(port=taken))
    with pytest.raises(InputError, match=f"Port {taken} cannot be used"), second:
        pass


def test_it_is_ready_only_while_the_twin_keeps_up(served):
    def probes():
        return [ask(served.url, "GET", path)[0] for path in ("/healthz", "/readyz")]

    assert probes() == [200, 503]
    served.rig.run_until(GRACE)
    assert probes() == [200, 200]
    served.rig.now = at(12)
    assert probes() == [200, 503]
    status, text = ask(served.url, "GET", "/metrics")
    lags = [s for f in text_string_to_metric_families(text) for s in f.samples if "lag" in s.name]
    assert (status, [sample.value for sample in lags]) == (200, [3_600])
