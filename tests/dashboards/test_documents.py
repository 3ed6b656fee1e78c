"""The dashboards against Grafana's schemas, and the provisioning files."""

import re
from itertools import combinations

import pytest
import yaml

from tests.dashboards.documents import mistakes, panels
from tests.dashboards.town import AS_IN_COMPOSE, SHIPPED, write_town
from tests.hamlet import write_site
from wodnik import load_site
from wodnik.dashboards import maps
from wodnik.dashboards.build import build
from wodnik_connectors.grafana.names import site_uid

INFLUX = '[influx]\nurl = "http://127.0.0.1:8086"\n'


def built(file):
    site = load_site(file)
    return build(site, site.settings.influx)


def tree(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text("utf-8") for file in files}


@pytest.fixture(params=["town", "no sensors", "too many links"])
def bundle(request, tmp_path, monkeypatch):
    if request.param == "town":
        return built(write_town(tmp_path, **AS_IN_COMPOSE))
    if request.param == "too many links":
        monkeypatch.setattr(maps, "MOST_LINKS_DRAWN", 4)
    return built(write_site(tmp_path, f"[forecast]\nhorizon = 0\n{INFLUX}"))


def test_every_dashboard_and_panel_passes_its_schema(bundle, described):
    schemas = {n: described(n) for n in ("dashboard", "common", "stat", "timeseries", "geomap")}
    assert len(bundle.dashboards) == 5
    for dashboard in bundle.dashboards:
        found = mistakes(dashboard, schemas["dashboard"], "Dashboard")
        for marks in dashboard["annotations"]["list"]:
            found += mistakes(marks["target"], schemas["dashboard"], "AnnotationTarget")
        for panel in panels(dashboard):
            kind, custom = panel["type"], panel["fieldConfig"]["defaults"].get("custom")
            if kind == "table":
                found += mistakes(custom, schemas["common"], "TableFieldOptions")
            else:
                found += mistakes(panel["options"], schemas[kind], "Options")
            if kind == "timeseries":
                found += mistakes(custom, schemas[kind], "FieldConfig")
        assert found == []


def test_every_rule_passes_its_schema(bundle, described):
    place = {"folderUID": "folder", "ruleGroup": "group", "orgID": 1}
    assert "The twin has gone quiet" in [rule["title"] for rule in bundle.rules]
    for rule in bundle.rules:
        assert mistakes(rule | place, described("alerting"), "Rule") == []


def test_no_panel_covers_another(bundle):
    def cells(panel):
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        assert x + w <= 24
        return {(i, j) for i in range(x, x + w) for j in range(y, y + h)}

    for dashboard in bundle.dashboards:
        assert not any(a & b for a, b in combinations(map(cells, dashboard["panels"]), 2))
        ids = [panel["id"] for panel in panels(dashboard)]
        assert len(ids) == len(set(ids))


def test_sites_of_any_name_get_uids_of_their_own_that_grafana_takes():
    names = ["Łódź", "Lodz", "水道", "a" * 99, "a" * 100, "-- $x/.."]
    uids = {f"{site_uid(name)}-undelivered" for name in names}
    assert len(uids) == len(names)
    assert all(re.fullmatch(r"[a-z0-9-]{1,40}", uid) for uid in uids)


def test_the_shipped_files_are_those_of_the_demos_town(wodnik, tmp_path):
    site_file = write_town(tmp_path, **AS_IN_COMPOSE)
    assert wodnik("grafana", site_file, "--out", tmp_path / "out").code == 0
    is_current = tree(tmp_path / "out") == tree(SHIPPED)
    assert is_current, "renew them with: python -m tests.dashboards.town"


def test_the_files_agree_and_hold_no_secret_and_no_name_as_a_variable(
    wodnik, tmp_path, monkeypatch
):
    monkeypatch.setenv("WODNIK_INFLUX_PASSWORD", "hunter2")
    settings = f'name = "$HOME/{{{{{{x}}}}}} [[y]]"\n{INFLUX}bucket = "a$b/year"\nusername = "twin"'
    wodnik("grafana", write_site(tmp_path, settings), "--out", tmp_path / "out")
    files = tree(tmp_path / "out")
    alerting, dashboards, sources = (
        yaml.safe_load(files[n]) for n in sorted(files) if ".yaml" in n
    )
    [group], [provider], [source] = (
        alerting["groups"],
        dashboards["providers"],
        sources["datasources"],
    )
    assert source["jsonData"]["dbName"] == "a$$b"
    assert source["secureJsonData"] == {"basicAuthPassword": "$WODNIK_INFLUX_PASSWORD"}
    assert group["folder"] == provider["folder"]
    assert {rule["data"][0]["datasourceUid"] for rule in group["rules"]} == {source["uid"]}
    folder = provider["options"]["path"].removeprefix("/etc/grafana/provisioning/")
    assert sum(name.startswith(f"{folder}/") for name in files) == 5
    assert not re.search(r"hunter2|\$HOME|\{\{|\[\[", "".join(files.values()))
