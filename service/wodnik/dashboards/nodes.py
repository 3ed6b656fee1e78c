"""Charts of a quantity at nodes: at a few with their forecast, or over the whole network."""

from collections.abc import Sequence
from typing import NamedTuple

from wodnik.dashboards.queries import WHOLE_NETWORK, Queries
from wodnik.site.load import Site
from wodnik.site.waters import models_thm
from wodnik.units import HOUR, MICROGRAM_PER_LITRE
from wodnik_connectors.grafana.panels import BLUE, GREY, SKY, Json, chart, query, style
from wodnik_connectors.influxql import tag_is
from wodnik_connectors.line_protocol import as_stored


class Field(NamedTuple):
    key: str
    title: str
    unit: str
    limit: float | None = None
    worst: str = "max"


def quality_fields(site: Site) -> list[Field]:
    settings = site.settings
    chlorine = Field("chlorine", "Chlorine", "mg/L", settings.chlorine.minimum, "min")
    thm = Field("thm", "THM", "ug/L", round(settings.thm.limit / MICROGRAM_PER_LITRE, 6))
    return [chlorine, *[thm] * models_thm(settings), Field("age", "Water age", "h")]


def at_nodes(queries: Queries, title: str, field: Field, nodes: Sequence[int]) -> list[Json]:
    """Return a chart of these tanks or sources, or nothing if there are none."""
    ids = [queries.site.network.nodes.ids[node] for node in nodes]
    if not ids:
        return []
    mean = f'mean("{field.key}")'
    targets = [query(queries.each_history(mean, "node", ids), alias="$tag_id")]
    if queries.site.settings.forecast.horizon:
        by = f'time({HOUR}s), "id" fill(null)'
        ahead = queries.select(mean, "forecast", tag_is("id", ids), by=by)
        targets.append(query(ahead, alias="$tag_id forecast"))
    panel = chart(
        title,
        targets,
        about="A gap is where the twin does not know, as in a large tank for days after a cold "
        "start. Dashed: the forecast, and in the past the last that was made.",
        unit=field.unit,
        interval=queries.interval,
        limit=field.limit,
        styles=[style([f"{as_stored(name)} forecast" for name in ids], dashed=True)],
    )
    return [panel]


def over_network(queries: Queries, field: Field) -> Json:
    key, (worst, percent) = field.key, ("lowest", 5) if field.worst == "min" else ("highest", 95)
    tail = f"{percent}th percentile"
    columns = (
        f'{field.worst}("{key}") AS "{worst}", percentile("{key}", {percent}) AS "{tail}", '
        f'median("{key}") AS "median"'
    )
    return chart(
        f"{field.title} over the network",
        [query(queries.history(columns, "node", WHOLE_NETWORK), alias="$col")],
        about="Of all nodes at which it is known, with customers or without.",
        unit=field.unit,
        interval=queries.network_interval,
        limit=field.limit,
        styles=[
            style([worst], colour=BLUE),
            style([tail], colour=SKY),
            style(["median"], colour=GREY),
        ],
    )
