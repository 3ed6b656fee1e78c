"""The routes that tell of the network: as it is, as it was, and as it will be."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import AwareDatetime

from wodnik.web import resources as api
from wodnik.web.paging import OR_CSV, Listing, Page, csv_reply
from wodnik.web.views import Courses, LinkQuantity, NodeQuantity, Present

_Series = Page[api.SeriesRow] | Response
_Id = Annotated[str, Query(alias="id", max_length=1_000)]


def present_routes(status: Callable[[], api.Status], present: Present) -> APIRouter:
    router = APIRouter(tags=["the present"])
    network = present.network()
    described = network.model_dump_json()

    @router.get("/status")
    def get_status() -> api.Status:
        """Say whether the twin is up to date. It is cheap enough to ask for every second."""
        return status()

    @router.get("/network", response_model=api.Network)
    def get_network() -> Response:
        """Give the nodes and links, with a place for each. They do not change while it runs."""
        return Response(described, media_type="application/json")

    @router.get("/overview")
    def get_overview() -> api.Overview:
        """Give the worst that any customer gets now."""
        return present.overview()

    @router.get("/map", response_model=api.Map, responses=OR_CSV)
    def get_map(
        layer: api.Layer,
        time: AwareDatetime | None = None,
        form: Annotated[Literal["json", "csv"], Query(alias="format")] = "json",
    ) -> api.Map | Response:
        """Give one quantity everywhere: now, or at one of the overview's `times`."""
        found = present.map(layer, time)
        if form == "json":
            return found
        ids = getattr(network, found.of).id if found.of != "sensors" else _tags(present)
        rows = zip(ids, found.values, found.sources or [None] * len(ids), strict=True)
        return csv_reply(
            layer,
            ("time", "id", "value", "unit", "source"),
            ((found.time, name, value, found.unit, source) for name, value, source in rows),
        )

    @router.get("/sensors", response_model=Page[api.SensorRow], responses=OR_CSV)
    def list_sensors(listing: Listing) -> Page[api.SensorRow] | Response:
        """List the sensors in the order of their table, each with its health and its fit."""
        return listing.of("sensors", api.SensorRow, present.sensors())

    @router.get("/tanks", response_model=Page[api.TankRow], responses=OR_CSV)
    def list_tanks(listing: Listing) -> Page[api.TankRow] | Response:
        """List the tanks, with their levels and alarm limits."""
        return listing.of("tanks", api.TankRow, present.tanks())

    @router.get("/zones", response_model=Page[api.ZoneRow], responses=OR_CSV)
    def list_zones(listing: Listing) -> Page[api.ZoneRow] | Response:
        """List the zones' balances."""
        return listing.of("zones", api.ZoneRow, present.zones())

    return router


def series_routes(courses: Courses) -> APIRouter:
    """IDs go in the query, because they may hold slashes and dots."""
    router = APIRouter(prefix="/series", tags=["past and forecast"], responses=OR_CSV)
    page = Page[api.SeriesRow]

    @router.get("/sensor", response_model=page)
    def get_sensor_series(tag: _Id, listing: Listing) -> _Series:
        """Give a sensor's readings beside the model, and its forecast, in its own unit."""
        return listing.of("series", api.SeriesRow, courses.of_sensor(tag))

    @router.get("/node", response_model=page)
    def get_node_series(name: _Id, quantity: NodeQuantity, listing: Listing) -> _Series:
        """Give a node's modelled past and its forecast. A tank's pressure is its level."""
        return listing.of("series", api.SeriesRow, courses.of_node(name, quantity))

    @router.get("/link", response_model=page)
    def get_link_series(name: _Id, quantity: LinkQuantity, listing: Listing) -> _Series:
        """Give a link's modelled past and its forecast."""
        return listing.of("series", api.SeriesRow, courses.of_link(name, quantity))

    @router.get("/zone", response_model=page)
    def get_zone_series(name: _Id, listing: Listing) -> _Series:
        """Give a zone's unmetered demand, by its balance and in the model."""
        return listing.of("series", api.SeriesRow, courses.of_zone(name))

    return router


def _tags(present: Present) -> list[str]:
    return [sensor.tag for sensor in present.sensors()]
