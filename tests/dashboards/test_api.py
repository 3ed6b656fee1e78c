"""Installing and annotating, with every request checked against the description of the API."""

from copy import deepcopy

import pytest

from tests.dashboards.stand_in import TOKEN, StandIn
from tests.hamlet import write_site
from tests.runtime.plant import Plant, alarm
from tests.runtime.rig import at
from tests.servers import HOST, free_port
from wodnik.alarms.alarm import Severity
from wodnik.dashboards.build import build
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.store import Span, open_store
from wodnik_connectors.delivery import UnavailableError

INFLUX = '[influx]\nurl = "http://127.0.0.1:8086"\n'
START = 1_767_571_200_000  # 2026-01-05, in milliseconds


@pytest.fixture
def grafana(described, monkeypatch):
    monkeypatch.setenv("WODNIK_GRAFANA_TOKEN", TOKEN)
    with StandIn(described("http-api")) as server:
        yield server
    assert server.departures == []


@pytest.fixture
def install(wodnik, tmp_path, grafana):
    def install(*options, url=grafana.url, more=""):
        file = write_site(tmp_path, f'{INFLUX}[grafana]\nurl = "{url}"\n{more}')
        return wodnik("grafana", file, *options)

    return install


@pytest.fixture
def twin(tmp_path, grafana):
    with open_store(tmp_path / "data") as store:
        settings = f'{INFLUX}[grafana]\nurl = "{grafana.url}"'
        yield Plant(tmp_path, store, settings, Secrets(grafana_token=TOKEN))


def test_installing_twice_leaves_what_installing_once_does(install, grafana, monkeypatch):
    monkeypatch.setenv("WODNIK_INFLUX_TOKEN", "reader")
    first = install(more='influx_url = "http://influxdb:8086"')
    once = deepcopy(grafana.kept)
    assert first == install(more='influx_url = "http://influxdb:8086"')
    assert (first.code, first.out.count(f"{grafana.url}/d/"), grafana.kept) == (0, 5, once)
    assert [len(kept) for kept in once.values()] == [1, 1, 5, 0, 0]
    [source] = once["datasources"].values()
    assert source["url"] == "http://influxdb:8086"
    assert source["secureJsonData"] == {"httpHeaderValue1": "Token reader"}
    assert {saved["folderUid"] for saved in once["dashboards"].values()} == once["folders"].keys()


def test_the_rules_can_be_installed_twice_too(install, grafana):
    assert [install("--rules").code for _ in range(2)] == [0, 0]
    assert len(grafana.kept["alert-rules"]) == 3
    # The description has this duration as Go's integer. The server, and the schema, take text.
    assert set(grafana.departures) == {"$.for: '0s' is not of type 'integer'"}
    grafana.departures.clear()


def test_a_data_source_that_does_not_answer_is_a_warning(install, grafana):
    serve, refusal = grafana.answer, (400, {"message": "connection refused"})
    grafana.answer = lambda heard: refusal if heard.target.endswith("/health") else serve(heard)
    code, out, _ = install()
    assert (code, "did not reach InfluxDB (HTTP 400: connection refused)" in out) == (0, True)


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        ((200, "<html>Sign in</html>"), "not how Grafana answers"),
        ((302, "", ("Location", "/login")), "redirects"),
        ((403, {"message": "Access denied"}), "HTTP 403: Access denied). The service account"),
        ((502, "Bad gateway"), "HTTP 502"),
    ],
)
def test_a_failure_to_install_names_its_cause(install, grafana, reply, said):
    grafana.answer = lambda _: reply
    code, _, err = install()
    assert (code, said in err) == (2, True), err


@pytest.mark.parametrize(
    ("token", "said"),
    [("", "Set WODNIK_GRAFANA_TOKEN"), ("hunter2", "HTTP 401"), ("hunter2\nx", "Copy it again")],
)
def test_a_wrong_token_is_not_repeated(install, monkeypatch, token, said):
    monkeypatch.setenv("WODNIK_GRAFANA_TOKEN", token)
    code, _, err = install()
    assert (code, said in err, "hunter2" in err) == (2, True, False)


def test_what_the_command_lacks_is_named(install, wodnik, tmp_path):
    assert "that it is running" in install(url=f"http://{HOST}:{free_port()}").err
    assert "Set WODNIK_GRAFANA_TOKEN" in install(more='token = "x"').err
    assert "no [influx] table" in wodnik("grafana", write_site(tmp_path)).err
    assert "no [grafana] table" in wodnik("grafana", write_site(tmp_path, INFLUX)).err


def shown(twin, grafana):
    """Return the annotations that each of a dashboard's switches finds."""
    switches = build(twin.site, twin.site.settings.influx).dashboards[0]["annotations"]["list"]
    return [
        (switch["name"], mark["time"] - START, mark["timeEnd"] - START)
        for switch in switches
        for mark in grafana.kept["annotations"].values()
        if {*switch["target"]["tags"]} <= {*mark["tags"]}
    ]


def test_an_annotation_opens_closes_and_follows_the_corrected_history(twin, grafana):
    twin.step(0, alarm(severity=Severity.LOW, subject="<b>"))
    assert shown(twin, grafana) == [("Low alarms", 0, 0)]
    assert grafana.kept["annotations"]["1"]["text"].startswith(
        "chlorine low at &lt;b&gt; (low, act"
    )
    twin.desk.shelve("a1", seconds=3_600, who="operator")
    twin.step(4, alarm(cleared=at(4)))
    assert shown(twin, grafana) == [("High alarms", 0, 1_200_000)]
    twin.register.correct(
        Span(at(0), at(5)), {at(3): [alarm(raised=at(1), cleared=at(3))]}, now=at(5)
    )
    twin.send()
    assert shown(twin, grafana) == [("High alarms", 300_000, 900_000)]
    twin.register.correct(Span(at(0), at(5)), {}, now=at(5))
    twin.send()
    assert (shown(twin, grafana), len(grafana.kept["annotations"])) == ([], 1)


def test_a_reply_that_is_lost_makes_no_second_annotation(twin, grafana):
    serve = grafana.answer
    grafana.answer = lambda heard: (
        (504, serve(heard)[1]) if heard.method == "POST" else serve(heard)
    )
    with pytest.raises(UnavailableError, match="HTTP 504"):
        twin.step(0, alarm())
    twin.send()
    assert shown(twin, grafana) == [("High alarms", 0, 0)]
