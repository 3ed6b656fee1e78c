"""A step's results as InfluxDB points, in the units that users read."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import lru_cache

import numpy as np

from wodnik.network.model import LinkKind, Network
from wodnik.runtime.alarm_record import Report
from wodnik.scenarios.outcome import Outcome
from wodnik.sensors.theil import Theil
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.site.sensor import ON_LINKS
from wodnik.twin.results import Comparison, NodeResults, Results
from wodnik.units import HOUR, LITRE, MICROGRAM_PER_LITRE
from wodnik.web.layout import node_places
from wodnik_connectors.line_protocol import Point, as_stored, encode

MEASUREMENTS = ("sensor", "zone", "node", "link", "alarm")  # the history, which a rewind erases
FORECAST = "forecast"

_Fields = dict[str, float | bool | str]


def result_lines(site: Site, results: Results, *, is_first: bool) -> list[str]:
    settings = site.settings
    if settings.influx is None:
        return []
    is_due = results.time.timestamp() % settings.influx.network_interval < settings.interval
    return encode(points(site, results, whole_network=is_first or is_due))


def alarm_lines(site: Site, reports: Iterable[Report]) -> list[str]:
    if site.settings.influx is None:
        return []
    # Of two alarms of one kind and subject, InfluxDB keeps the last: let that be the active one.
    return encode(
        Point(
            "prediction" if report.alarm.expected else "alarm",
            {"site": site.name, "id": report.alarm.subject, "kind": str(report.alarm.kind)},
            _alarm(report),
            int(report.time.timestamp()),
        )
        for report in sorted(reports, key=lambda report: (report.time, not report.alarm.cleared))
    )


def forecast_lines(site: Site, outcome: Outcome) -> list[str]:
    """`made` is a field, for as a tag it would add series with each forecast, without end."""
    if site.settings.influx is None:
        return []
    network, times = site.network, int(outcome.start.timestamp()) + outcome.seconds
    watched = {sensor.index for sensor in site.sensors if sensor.quantity not in ON_LINKS}
    nodes = sorted({*network.tank_nodes.tolist(), *network.sources.tolist(), *watched})
    return encode(
        Point(
            FORECAST,
            {"site": site.name, "id": network.nodes.ids[node]},
            _water(outcome, (row, node))
            | {"supplied": bool(outcome.supplied[row, node]), "made": iso(outcome.start)},
            int(times[row]),
        )
        for row in np.flatnonzero((times % HOUR == 0) & (outcome.seconds > 0)).tolist()
        for node in nodes
    )


def points(site: Site, results: Results, *, whole_network: bool) -> Iterator[Point]:
    """Without `whole_network`, the only elements are tanks and sources. NaN stays in."""
    network, time = site.network, int(results.time.timestamp())

    def point(measurement: str, name: str, fields: _Fields) -> Point:
        return Point(measurement, {"site": site.name, "id": name}, fields, time)

    theil = results.theil if whole_network else {}
    for tag, comparison in results.comparisons.items():
        yield point("sensor", tag, _sensor(comparison) | _fit(theil.get(tag)))
    for zone, balance in results.zones.items():
        terms = asdict(balance).items()
        yield point("zone", zone, {name: flow / LITRE for name, flow in terms if flow is not None})
    is_drawn = whole_network and results.solved
    always = np.union1d(network.tank_nodes, network.sources).tolist()
    for node in range(len(network.nodes)) if whole_network else always:
        place = _places(network)[node] if is_drawn else {}
        yield point("node", network.nodes.ids[node], _node(results, node) | place)
    for link in range(len(network.links)) if whole_network else ():
        fields = _link(results, link, network.links.kind[link])
        yield point(
            "link", network.links.ids[link], fields | (_ends(network, link) if is_drawn else {})
        )


@lru_cache(maxsize=1)
def _places(network: Network) -> list[_Fields]:
    """Return each node's place in the unit square: a model does not name its map's projection."""
    places, _ = node_places(network)
    places = places - places.min(axis=0)
    return [{"x": x, "y": y} for x, y in (places / (places.max() or 1)).round(6).tolist()]


def _ends(network: Network, link: int) -> _Fields:
    """Spelled as the nodes' tags are, which a map joins them to."""
    ids, links = network.nodes.ids, network.links
    return {"from": as_stored(ids[links.start[link]]), "to": as_stored(ids[links.end[link]])}


def _sensor(comparison: Comparison) -> _Fields:
    fields: _Fields = {"trusted": comparison.trusted}
    measured, modelled = comparison.measured, comparison.modelled
    if measured is not None:
        fields["measured"] = measured
    if modelled is not None:
        # A chart of `modelled` does not look at `trusted`, so a guess goes by another name.
        fields["modelled" if comparison.trusted else "provisional"] = modelled
        if comparison.trusted and measured is not None:
            fields["residual"] = measured - modelled
    if comparison.uncertainty is not None:
        fields["uncertainty"] = comparison.uncertainty
    if comparison.set_aside:
        fields["set_aside"] = comparison.set_aside
    return fields


def _fit(theil: Theil | None) -> _Fields:
    if theil is None:
        return {}
    return {
        "bias": theil.bias,
        "rmse": theil.rmse,
        "bias_share": theil.bias_share,
        "variance_share": theil.variance_share,
        "covariance_share": theil.covariance_share,
        "verdict": "systematic" if theil.systematic else "unsystematic",
    }


def _alarm(report: Report) -> _Fields:
    """Always the same fields, so that a point written over another leaves nothing of it."""
    alarm, record = report.alarm, report.record
    origin: _Fields = {"suspect": alarm.suspect or "", "found_late": record.found_late}
    if alarm.expected:
        origin = {"expected": iso(alarm.expected), "in_doubt": record.in_doubt}
    return origin | {
        "active": alarm.cleared is None,
        "alarm_id": record.id,
        "severity": str(alarm.severity),
        "message": alarm.message,
        "raised": iso(alarm.raised),
        "acknowledged": report.acknowledged,
        "shelved": report.shelved,
        "withdrawn": record.withdrawn,
    }


def _water(nodes: NodeResults | Outcome, at: int | tuple[int, int]) -> _Fields:
    return {
        "head": nodes.head[at],
        "pressure": nodes.pressure[at],
        "demand": nodes.demand[at] / LITRE,
        "chlorine": nodes.chlorine[at],
        "thm": nodes.thm[at] / MICROGRAM_PER_LITRE,
        "age": nodes.age[at] / HOUR,
    }


def _node(results: Results, at: int) -> _Fields:
    fields = _water(results.nodes, at)
    if results.solved:
        fields["supplied"] = bool(results.nodes.supplied[at])
    return fields


def _link(results: Results, at: int, kind: int) -> _Fields:
    links = results.links
    fields: _Fields = {"flow": links.flow[at] / LITRE, "chlorine": links.chlorine[at]}
    if results.solved:
        fields["open"] = bool(links.is_open[at])
        fields["setting"] = links.setting[at] / (LITRE if kind == LinkKind.FCV else 1)
    return fields
