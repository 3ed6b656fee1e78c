"""Each sensor against the model."""

from collections.abc import Iterator

from wodnik.dashboards.queries import Queries
from wodnik.dashboards.status import last_step
from wodnik.site.sensor import Quantity, Sensor
from wodnik_connectors.grafana.names import as_title
from wodnik_connectors.grafana.panels import (
    BLUE,
    FULL_WIDTH,
    GREY,
    ORANGE,
    PLAIN,
    Json,
    Row,
    chart,
    of_last,
    query,
    style,
    table,
)
from wodnik_connectors.influxql import tag_is


def sensors(queries: Queries) -> Iterator[Json | Row]:
    yield last_step(queries)
    if not queries.site.sensors:
        return
    now = queries.latest("trusted", '"measured", "modelled", "residual", "set_aside"', "sensor")
    about = "In each sensor's unit. `measured` is empty if no reading fell in the interval."
    last = table("The last interval", query(now), about=about, width=FULL_WIDTH - 4)
    yield of_last(queries.fresh, last)
    shares = '"bias", "rmse", "bias_share", "variance_share", "covariance_share"'
    fit = table(
        "Fit over seven days",
        query(queries.latest("verdict", shares, "sensor")),
        about="Theil's shares of the error. If it is systematic, look for a wrong datum, or "
        "calibrate. The shares say nothing of size: `rmse` does.",
        words={"verdict": {"systematic": ORANGE}},
    )
    yield of_last(queries.network_fresh, fit)
    for quantity in Quantity:
        if own := [sensor for sensor in queries.site.sensors if sensor.quantity == quantity]:
            title = "THM" if quantity == Quantity.THM else quantity.title()
            yield Row(title, [against_model(queries, sensor) for sensor in own])


def against_model(queries: Queries, sensor: Sensor) -> Json:
    columns = [f'mean("{field}") AS "{field}"' for field in ("measured", "modelled", "provisional")]
    if not sensor.tolerance.share:  # InfluxQL cannot take the greater of an amount and a share
        band = f"{sensor.tolerance.amount / sensor.unit.scale:.6f}"
        columns += [f'mean("modelled") - {band} AS "low"', f'mean("modelled") + {band} AS "high"']
    own = tag_is("id", [sensor.tag])
    doubted = queries.history(
        'mean("measured") AS "set aside"', "sensor", own, "\"set_aside\" != ''"
    )
    return chart(
        as_title(f"{sensor.tag}: {sensor.quantity} at {sensor.element}"),
        [
            query(queries.history(", ".join(columns), "sensor", own), alias="$col"),
            query(doubted, alias="$col"),
        ],
        about="`low` and `high` are the tolerance. `provisional` is the model, not yet trusted.",
        unit=sensor.unit.name,
        interval=queries.interval,
        styles=[
            style(["measured"], colour=PLAIN),
            style(["modelled"], colour=BLUE),
            style(["provisional"], colour=BLUE, dashed=True),
            style(["low", "high"], colour=GREY, dashed=True),
            style(["set aside"], colour=ORANGE),
        ],
    )
