"""The network as a map, for each quantity."""

from collections.abc import Iterator

from wodnik.dashboards.nodes import Field, quality_fields
from wodnik.dashboards.queries import Queries
from wodnik.dashboards.status import last_step
from wodnik_connectors.grafana.panels import (
    ANY_VALUE,
    BLUE,
    FULL_WIDTH,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Json,
    Steps,
    network_map,
    of_last,
    query,
    table,
)

# Grafana searches through all nodes for both ends of each link, at each refresh.
MOST_LINKS_DRAWN = 5_000
_OLD, _VERY_OLD = 72, 168  # hours


def maps(queries: Queries) -> Iterator[Json]:
    site = queries.site
    yield last_step(queries)
    about = "The whole network is written each `network_interval`, so the maps lag behind alarms."
    drawn = queries.select('last("x") AS "x"', "node")
    when = table("The maps are as of", query(drawn), about=about, width=FULL_WIDTH - 4, height=4)
    hidden = {"id": "organize", "options": {"excludeByName": {"x": True}}}
    yield of_last(queries.network_fresh, when | {"transformations": [hidden]})
    edges = None
    if len(site.network.links) <= MOST_LINKS_DRAWN:
        edges = queries.select('last("from") AS "source", "to" AS "target"', "link", by='"id"')
    for field in [Field("pressure", "Pressure", "m"), *quality_fields(site)]:
        about = "A faint node is one where it is not known."
        if field.key == "pressure":
            about += " A tank's is its level, and a reservoir's is zero."
        nodes = queries.latest("x", f'"y", "{field.key}"', "node")
        panel = network_map(
            field.title,
            nodes,
            edges,
            about=about,
            field=field.key,
            unit=field.unit,
            steps=_steps(queries, field),
        )
        yield of_last(queries.network_fresh, panel)


def _steps(queries: Queries, field: Field) -> Steps:
    supply = queries.site.settings.supply
    if field.key == "pressure":  # in no alarm's colour, for these limits are only for customers
        return [(ANY_VALUE, PURPLE), (supply.least_pressure, GREY), (supply.maximum_pressure, BLUE)]
    if field.limit is None:
        return [(ANY_VALUE, GREY), (_OLD, SKY), (_VERY_OLD, BLUE)]
    if field.worst == "min":
        return [(ANY_VALUE, RED), (field.limit, ORANGE), (2 * field.limit, GREY)]
    return [(ANY_VALUE, GREY), (0.8 * field.limit, ORANGE), (field.limit, RED)]
