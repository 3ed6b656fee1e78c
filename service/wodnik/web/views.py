"""What the HTTP API needs of the running service. Any thread may call these."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from wodnik.web import resources as api
from wodnik_connectors.errors import InputError


class NoStateError(Exception):
    """The twin has no state to tell of, or to run from."""


class BusyError(Exception):
    """Too much is waiting already."""


class NotFoundError(InputError):
    """There is nothing of that name, or at that time."""


class NodeQuantity(StrEnum):
    PRESSURE = "pressure"
    HEAD = "head"
    DEMAND = "demand"
    CHLORINE = "chlorine"
    THM = "thm"
    AGE = "age"


class LinkQuantity(StrEnum):
    FLOW = "flow"
    VELOCITY = "velocity"


class Present(Protocol):
    """The last step, however old. These may raise `NoStateError` and `NotFoundError`."""

    def network(self) -> api.Network: ...

    def overview(self) -> api.Overview: ...

    def map(self, layer: api.Layer, time: datetime | None) -> api.Map: ...

    def sensors(self) -> list[api.SensorRow]: ...

    def tanks(self) -> list[api.TankRow]: ...

    def zones(self) -> list[api.ZoneRow]: ...


class Courses(Protocol):
    """One thing's past and forecast, oldest first. These may raise `NotFoundError`."""

    def of_sensor(self, tag: str) -> list[api.SeriesRow]: ...

    def of_node(self, name: str, quantity: NodeQuantity) -> list[api.SeriesRow]: ...

    def of_link(self, name: str, quantity: LinkQuantity) -> list[api.SeriesRow]: ...

    def of_zone(self, name: str) -> list[api.SeriesRow]: ...


class Alarms(Protocol):
    """These may raise `NotFoundError` and any other `InputError`."""

    def page(self, since: datetime | None, rows: slice) -> tuple[list[api.AlarmRow], int]:
        """Return some rows of the list, and how many it has."""

    def find(self, alarm_id: str) -> api.AlarmRow: ...

    def trail(self, alarm_id: str) -> list[api.TrailRow]: ...

    def deeds(self, rows: slice) -> tuple[list[api.TrailRow], int]:
        """Return some of what people have done, newest first, and how much there is."""

    def acknowledge(self, alarm_id: str, *, who: str, note: str) -> None: ...

    def shelve(self, alarm_id: str, *, seconds: int, who: str, note: str) -> None: ...

    def unshelve(self, alarm_id: str, *, who: str, note: str) -> None: ...


class Uploads(Protocol):
    def take(self, file: Path, *, who: str) -> api.Uploaded:
        """Wait until its readings are stored, or raise `InputError`."""


class Vitals(Protocol):
    """The causes are sentences, and anyone may read them."""

    def unhealthy(self) -> list[str]: ...

    def unready(self) -> list[str]: ...

    def metrics(self) -> tuple[bytes, str]:
        """Return them with their media type."""
