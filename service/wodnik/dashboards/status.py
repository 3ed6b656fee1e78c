"""The panels that say how things stand now, which several dashboards share."""

from wodnik.alarms.alarm import Severity
from wodnik.dashboards.queries import Queries
from wodnik_connectors.grafana.panels import (
    ORANGE,
    RED,
    SKY,
    Json,
    Steps,
    of_last,
    query,
    stat,
    table,
)

SEVERITY_COLOURS = {Severity.HIGH: RED, Severity.MEDIUM: ORANGE, Severity.LOW: SKY}


def last_step(queries: Queries) -> Json:
    """It leads each dashboard, for an empty alarm list means nothing while the twin is quiet."""
    about = "How long after its interval's end the last step was done. QUIET: none has come lately."
    steps = [(queries.interval + 60, ORANGE)]
    return twin_stat(queries, "Twin's lag", "lag", about, unit="s", steps=steps, missing="QUIET")


def twin_stat(
    queries: Queries,
    title: str,
    field: str,
    about: str,
    *,
    unit: str = "none",
    steps: Steps = (),
    missing: str = "Not known",
) -> Json:
    target = query(queries.select(f'last("{field}") AS "value"', "twin"), alias="$col")
    panel = stat(title, target, about=about, unit=unit, steps=steps, missing=missing)
    return of_last(queries.fresh, panel)


def alarm_list(queries: Queries, title: str, measurement: str, time: str, *, about: str) -> Json:
    by, columns = '"id", "kind"', f'"severity", "message", "{time}", "acknowledged", "shelved"'
    latest = queries.latest("active", columns, measurement, by=by)
    target = query(f'SELECT {columns} FROM ({latest}) WHERE "active" = true GROUP BY {by}')
    colours = {str(severity): colour for severity, colour in SEVERITY_COLOURS.items()}
    return of_last(queries.fresh, table(title, target, about=about, words={"severity": colours}))
