"""Whether the network is well."""

from collections.abc import Iterator

from wodnik.dashboards.nodes import Field, at_nodes
from wodnik.dashboards.queries import Queries
from wodnik.dashboards.status import SEVERITY_COLOURS, alarm_list, last_step, twin_stat
from wodnik_connectors.grafana.panels import ORANGE, Json, chart, query


def overview(queries: Queries) -> Iterator[Json]:
    site = queries.site
    yield last_step(queries)
    counts = [
        *((f"{s.title()} alarms", f"alarms_{s}", colour) for s, colour in SEVERITY_COLOURS.items()),
        ("Predictions", "predictions", ORANGE),
        ("Not acknowledged", "unacknowledged", ORANGE),
    ]
    for title, field, colour in counts:
        yield twin_stat(queries, title, field, "Active, and not shelved.", steps=[(1, colour)])
    caveat = "While the twin is quiet, this list is empty too."
    yield alarm_list(queries, "Active alarms", "alarm", "raised", about=caveat)
    if site.settings.forecast.horizon:
        about = f"What the look-ahead expects if nothing is done. {caveat}"
        yield alarm_list(queries, "Predictions", "prediction", "expected", about=about)
    level = Field("pressure", "Level", "m")
    yield from at_nodes(queries, "Tank levels", level, site.network.tank_nodes.tolist())
    yield chart(
        "Demand by zone",
        [query(queries.each_history('mean("estimated")', "zone"), alias="$tag_id")],
        about="The twin's estimate of what is drawn and lost, apart from metered customers.",
        unit="L/s",
        interval=queries.interval,
    )
