"""The twin's own health: its dashboard, and the alert rules that watch it from outside."""

from collections.abc import Iterator
from functools import partial

from wodnik.dashboards.queries import Queries
from wodnik.dashboards.status import last_step, twin_stat
from wodnik.units import DAY, MINUTE
from wodnik_connectors.grafana.bundle import alert_rule
from wodnik_connectors.grafana.names import as_title
from wodnik_connectors.grafana.panels import ORANGE, Json, chart, query

_LONGEST_DELAY = 10 * MINUTE  # of a notice


def health(queries: Queries) -> Iterator[Json]:
    settings = queries.site.settings
    yield last_step(queries)
    about, slow = "The twin falls behind once this passes the interval.", queries.interval / 2
    yield twin_stat(queries, "Last step", "step_seconds", about, unit="s", steps=[(slow, ORANGE)])
    yield twin_stat(queries, "Rewinds", "rewinds", "For late readings, since the launch.")
    about = "Older than `late_window`, since the launch. They correct no history."
    yield twin_stat(queries, "Readings too late", "too_late", about, steps=[(1, ORANGE)])

    def history(title: str, influxql: str, about: str, unit: str = "", alias: str = "$col") -> Json:
        target = query(influxql, alias=alias)
        return chart(title, [target], about=about, unit=unit, interval=queries.interval, width=24)

    times = queries.history('max("lag") AS "lag", max("step_seconds") AS "step"', "twin")
    yield history("Keeping up", times, "The lag includes the wait for readings.", "s")
    if queries.site.sensors:
        counts = 'count("measured") AS "with a reading", count("set_aside") AS "set aside"'
        each = queries.select(counts, "sensor", by=f"time({queries.interval}s) fill(none)")
        yield history("Sensors in each interval", each, "A step without any leaves a gap.")
    severities = ", ".join(f'max("alarms_{s}") AS "{s}"' for s in ("high", "medium", "low"))
    yield history("Alarm load", queries.history(severities, "twin"), "Active, and not shelved.")
    if settings.notify or settings.grafana:
        delays, about = queries.each_history('max("delay")', "delivery"), "Of the oldest notice."
        yield history("Wait in the outbox", delays, about, "s", "$tag_id")


def rules(queries: Queries, *, uid: str) -> Iterator[Json]:
    """Only the first fires for want of data, so that one outage makes one alert."""
    site = queries.site
    labels = {"source": "wodnik", "site": as_title(site.name)}
    rule = partial(alert_rule, source=uid, labels=labels, seconds=queries.fresh)
    yield rule(
        uid=f"{uid}-quiet",
        title="The twin has gone quiet",
        summary="No step has reached InfluxDB lately, so nobody may be told of alarms. "
        "Check the twin, its log and InfluxDB.",
        influxql=queries.select('count("lag")', "twin"),
        fires=("lt", 1),
        without_data="Alerting",
    )
    yield rule(
        uid=f"{uid}-high",
        title="A high alarm is active",
        summary="The network has an alarm of high severity that is not shelved. See the overview.",
        influxql=queries.select('last("alarms_high")', "twin"),
        seconds=DAY,  # or a twin that stopped would seem to have resolved it
        fires=("gt", 0),
        without_data="OK",
    )
    if site.settings.notify or site.settings.grafana:
        yield rule(
            uid=f"{uid}-undelivered",
            title="Notices are not getting through",
            summary="A notice has waited in the outbox for over ten minutes. See the twin's log.",
            influxql=queries.select('last("delay")', "delivery", by='"id"'),
            fires=("gt", _LONGEST_DELAY),
            without_data="OK",
        )
