"""Every query, on a real InfluxDB that the twin has filled from the demo's town."""

import csv
import re
from contextlib import closing
from datetime import timedelta
from itertools import islice

import pytest

from tests.dashboards.documents import panels
from tests.dashboards.town import write_town
from tests.runtime.rig import GRACE, Rig, at
from tests.servers import HttpServer, InfluxDB, wait_until
from wodnik import load_site
from wodnik.dashboards.build import build
from wodnik.demo.story import Story
from wodnik.demo.town import simulate_town
from wodnik.runtime.deliveries import delivering
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.store import open_store
from wodnik_connectors.influx import InfluxWriter
from wodnik_connectors.line_protocol import Point, encode

NAME = 'Wieś\'s $timeFilter [[x]] /"a",\\'
TAG = "hill's $__interval/(1) \\,"
STEPS, FLAGGED = 19, range(2, 6)  # the last step is on a multiple of `network_interval`


class Filled:
    """Does to a query what Grafana does, with the clock at `now`."""

    def __init__(self, influxdb, site, now, readings):
        self.influxdb, self.site, self.now, self.readings = influxdb, site, now, readings
        self.bundle = build(site, site.settings.influx)
        self.panels = [panel for page in self.bundle.dashboards for panel in panels(page)]

    def rows(self, influxql, *, back, ahead=0, step="300s", later=0):
        now = int(self.now.timestamp()) + later
        during = f"time >= {now - back}000ms and time <= {now + ahead}000ms"
        influxql = influxql.replace("$timeFilter", during).replace("$__interval", step)
        assert not re.search(r"\$[\w{]|\[\[", influxql)
        return self.influxdb.query("wodnik", influxql)

    def of_panel(self, panel, target=0, later=0):
        span = {"back": 86_400, "ahead": 86_400, "step": panel.get("interval", "")}
        if "timeFrom" in panel:
            span = {"back": int(panel["timeFrom"].removesuffix("s"))}
        return self.rows(panel["targets"][target]["query"], later=later, **span)

    def titled(self, start, kind="", **options):
        panel = next(p for p in self.panels if p["title"].startswith(start) and kind in p["type"])
        return self.of_panel(panel, **options)

    def of_rule(self, rule, later=0):
        first = rule["data"][0]
        return self.rows(
            first["model"]["query"], back=first["relativeTimeRange"]["from"], later=later
        )


def spoil(reading, step):
    """Each sensor is flagged for a while, and the river's chlorinator fails."""
    if step in FLAGGED:
        return reading._replace(flag="quality")
    return reading._replace(value=0.02) if reading.tag == "river.chlorine" and step > 9 else reading


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    with InfluxDB(folder) as influxdb, HttpServer() as hook, open_store(folder / "data") as store:
        file = write_town(
            folder,
            name=NAME,
            influx={"url": influxdb.url, "bucket": "wodnik/autogen", "network_interval": "30min"},
            forecast={"horizon": "6h", "every": "6h"},
            chlorine={"bulk_decay": "0.15/day", "warm_up": "60d"},  # to know the tanks' water
            thm={"rate": "0.02 L/mg/h", "ceiling": "120 ug/L"},
            notify={"hook": {"via": "webhook"}},
        )
        with (folder / "sensors.csv").open("a", newline="") as table:
            csv.writer(table).writerow([TAG, "pressure", "141", "m"])
        site, secrets = load_site(file), Secrets(notify_urls={"WODNIK_NOTIFY_HOOK_URL": hook.url})
        with (
            closing(Rig(site, store, looks_ahead=True)) as rig,
            delivering(site, secrets, store, rig.loop),
            closing(simulate_town(site, Story())) as town,
        ):
            for step, (time, readings) in enumerate(islice(town, STEPS)):
                store.add_readings(spoil(reading, step) for reading in readings)
                rig.run_until((time - at(0)) / timedelta(minutes=5) + GRACE)
            stranger = Point("twin", {"site": f"{NAME} 2"}, {"lag": 1e3}, int(time.timestamp()) + 1)
            store.post(encode([stranger]))
            rig.loop.on_commit()
            wait_until(lambda: not store.unsent(1).last_number, 60)
        yield Filled(influxdb, site, rig.now, {reading.tag: reading.value for reading in readings})


def test_every_column_of_every_panel_and_rule_has_values(filled):
    answers = [(rule["title"], filled.of_rule(rule)) for rule in filled.bundle.rules]
    for panel in filled.panels:
        answers += [
            (panel["title"], filled.of_panel(panel, n)) for n in range(len(panel["targets"]))
        ]
    assert [title for title, rows in answers if not rows] == []
    empty = {c for _, rows in answers for c in rows[0] if all(row[c] is None for row in rows)}
    assert empty <= {"provisional", "set_aside"}  # of a sensor that is sound, and trusted at once


def test_the_overview_has_the_alarms_that_stand_and_no_others(filled):
    listed = {(row["kind"], row["severity"]) for row in filled.titled("Active alarms")}
    assert ("chlorine_low", "high") in listed
    ever = filled.influxdb.query("wodnik", "SELECT active FROM alarm GROUP BY kind")
    assert "sensor_fault" in {row["kind"] for row in ever} - {kind for kind, _ in listed}
    panel = next(panel for panel in filled.panels if panel["title"] == "Active alarms")
    assert filled.of_panel(panel | {"timeFrom": "86400s"}) == filled.titled("Active alarms")
    highs = sum(row["severity"] == "high" for row in filled.titled("Active alarms"))
    assert [row["value"] for row in filled.titled("High alarms")] == [highs]
    assert [row["value"] for row in filled.titled("Twin's lag")] == [60]


def test_a_sensors_chart_has_its_own_readings_and_the_tolerance(filled):
    rows = [row for row in filled.titled("hill's") if row["measured"] is not None]
    assert (len(rows), rows[-1]["measured"]) == (STEPS, filled.readings[TAG])
    assert rows[-1]["high"] - rows[-1]["low"] == pytest.approx(2 * 1.5)
    assert [row["time"] for row in filled.titled("hill's", target=1) if row["set aside"]] == [
        rows[step]["time"] for step in FLAGGED
    ]


def test_the_map_has_the_models_nodes_and_links_in_their_places(filled):
    nodes = {row["id"]: row for row in filled.titled("Chlorine", "geomap")}
    edges = {row["id"]: row for row in filled.titled("Chlorine", "geomap", target=1)}
    assert (len(nodes), len(edges)) == (97, 119)  # as Net3.inp has them
    assert {edge[end] for edge in edges.values() for end in ("source", "target")} == set(nodes)
    assert (edges["60"]["source"], edges["60"]["target"]) == ("River", "60")
    river, lake = nodes["River"], nodes["Lake"]  # at 24.15, 31.06 and 8.00, 27.53
    assert (river["y"] - lake["y"]) / (river["x"] - lake["x"]) == pytest.approx(3.53 / 16.15, 1e-3)
    assert river["chlorine"] == pytest.approx(0.02)
    least = sorted(node["chlorine"] for node in nodes.values() if node["chlorine"] is not None)
    assert sorted(row["mg/L"] for row in filled.titled("Least chlorine")) == least[:10]


def test_a_value_that_is_no_longer_known_does_not_show_its_last(filled):
    time = int(filled.now.timestamp()) + 86_400 * 7
    points = [
        Point("node", {"site": NAME, "id": "10"}, {"x": 0, "y": 0} | fields, time - ago)
        for ago, fields in ((1_800, {"chlorine": 0.5}), (0, {}))
    ]
    with closing(InfluxWriter(filled.influxdb.url, bucket="wodnik")) as writer:
        writer.write(encode(points))
    [row] = filled.titled("Chlorine", "geomap", later=86_400 * 7)
    assert row["chlorine"] is None


def test_once_the_twin_is_quiet_the_present_is_blank_and_its_rule_fires(filled):
    quiet = filled.bundle.rules[0]
    evaluator = quiet["data"][-1]["model"]["conditions"][0]["evaluator"]
    assert (evaluator, quiet["noDataState"]) == ({"type": "lt", "params": [1]}, "Alerting")
    assert [row["count"] for row in filled.of_rule(quiet, later=600)] == [1]
    assert filled.of_rule(quiet, later=900) == []
    assert filled.of_rule(filled.bundle.rules[1], later=3_600)[0]["last"] > 0  # the high alarm
    present = [panel for panel in filled.panels if panel["type"] != "timeseries"]
    assert [p["title"] for p in present if filled.of_panel(p, later=3_600)] == []
