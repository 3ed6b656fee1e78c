"""Chlorine, THM and the water's age."""

from collections.abc import Iterator

from wodnik.dashboards.nodes import at_nodes, over_network, quality_fields
from wodnik.dashboards.queries import Queries
from wodnik.dashboards.sensors import against_model
from wodnik.dashboards.status import last_step
from wodnik.site.sensor import Quantity
from wodnik_connectors.grafana.panels import FULL_WIDTH, Json, Row, of_last, query, table

_WORST = 10  # nodes


def quality(queries: Queries) -> Iterator[Json | Row]:
    site, fields = queries.site, quality_fields(queries.site)
    yield last_step(queries)
    now = queries.latest("x", '"chlorine"', "node")
    lowest = table(
        "Least chlorine",
        query(f'SELECT bottom("chlorine", "id", {_WORST}) AS "mg/L" FROM ({now})'),
        about="Of all nodes at which it is known, when the whole network was last written.",
        width=FULL_WIDTH - 4,
    )
    yield of_last(queries.network_fresh, lowest)
    tanks, sources = site.network.tank_nodes.tolist(), site.network.sources.tolist()
    for field in fields:
        yield over_network(queries, field)
        yield from at_nodes(queries, f"{field.title} in tanks", field, tanks)
    yield from at_nodes(queries, "Chlorine at sources", fields[0], sources)
    if analysers := [s for s in site.sensors if s.quantity in (Quantity.CHLORINE, Quantity.THM)]:
        yield Row("Analysers", [against_model(queries, sensor) for sensor in analysers])
