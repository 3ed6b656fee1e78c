"""The API's `Courses`, from the stored frames."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from wodnik.demand.balance import ZONE_TERMS
from wodnik.network.model import Network
from wodnik.runtime.frame_table import FrameTable
from wodnik.runtime.frames import Kind
from wodnik.runtime.shown import FLOW, UNITS, bores, of_difference, shown
from wodnik.runtime.store import Store
from wodnik.sensors.health import REASONS
from wodnik.site.elements import find_link, find_node
from wodnik.site.load import Site
from wodnik.site.sensor import HEADS, Sensor
from wodnik.units import Unit
from wodnik.web.resources import SeriesRow
from wodnik.web.views import LinkQuantity, NodeQuantity, NotFoundError
from wodnik_connectors.errors import suggestion

_OF_A_SENSOR = ("heard", "measured", "modelled", "tolerance", "fault")


class CourseView:
    def __init__(self, site: Site, store: Store) -> None:
        self._site, self._store, self._frames = site, store, FrameTable(site, store)

    def of_sensor(self, tag: str) -> list[SeriesRow]:
        number = _number("sensor", tag, [sensor.tag for sensor in self._site.sensors])
        sensor = self._site.sensors[number]
        with self._store.transaction():
            times, course = self._frames.course(Kind.SENSORS, _OF_A_SENSOR, number)
            ahead = self._ahead_of(sensor)
        # A reading is given once, in the first frame after it.
        is_new = course["heard"] > np.array(
            [time.timestamp() for time in self._starts(times, Kind.SENSORS)]
        )
        faults = (course["fault"] * is_new).tolist()
        tolerance = np.where(np.isfinite(course["modelled"]), course["tolerance"], np.nan)
        past = self._past(
            Kind.SENSORS,
            times,
            sensor.unit,
            measured=shown(np.where(is_new, course["measured"], np.nan), sensor.unit),
            modelled=shown(course["modelled"], sensor.unit),
            tolerance=shown(tolerance, of_difference(sensor.unit)),
            set_aside=[REASONS[fault] for fault in faults],
        )
        return [*past, *ahead]

    def of_node(self, name: str, quantity: NodeQuantity) -> list[SeriesRow]:
        return self._modelled(quantity.value, self._find(find_node, name), UNITS[quantity])

    def of_link(self, name: str, quantity: LinkQuantity) -> list[SeriesRow]:
        link, unit = self._find(find_link, name), UNITS[quantity]
        if quantity == LinkQuantity.VELOCITY:
            unit = unit._replace(scale=float(bores(self._site.network)[link]))
        return self._modelled("flow", link, unit)

    def of_zone(self, name: str) -> list[SeriesRow]:
        zone = _number("zone", name, self._frames.framer.zones)
        times, course = self._frames.course(Kind.SENSORS, ["zones"], zone)
        terms = dict(zip(ZONE_TERMS, course["zones"].T, strict=True))
        measured, modelled = shown(terms["unmetered"], FLOW), shown(terms["estimated"], FLOW)
        return list(self._past(Kind.SENSORS, times, FLOW, measured=measured, modelled=modelled))

    def _modelled(self, field: str, number: int, unit: Unit) -> list[SeriesRow]:
        with self._store.transaction():
            times, course = self._frames.course(Kind.NETWORK, [field], number)
            ahead = self._ahead(field, number, unit)
        return [*self._past(Kind.NETWORK, times, unit, modelled=shown(course[field], unit)), *ahead]

    def _ahead_of(self, sensor: Sensor) -> list[SeriesRow]:
        if sensor.quantity in HEADS:
            return self._ahead("head", sensor.index, sensor.unit, datum=sensor.datum)
        if sensor.quantity in UNITS:
            return self._ahead(sensor.quantity.value, sensor.index, sensor.unit)
        return []

    def _ahead(self, field: str, number: int, unit: Unit, *, datum: float = 0.0) -> list[SeriesRow]:
        times, course = self._frames.course(Kind.FORECAST, [field], number)
        now, values = self._frames.last_step(), shown(course[field].astype(float) - datum, unit)
        return [
            SeriesRow(time=time, forecast=value, unit=unit.name)
            for time, value in zip(times, values, strict=True)
            if now and time > now
        ]

    def _past(
        self, kind: Kind, times: list[datetime], unit: Unit, **columns: Sequence[object]
    ) -> Iterator[SeriesRow]:
        for n, (time, start) in enumerate(zip(times, self._starts(times, kind), strict=True)):
            if n and start > times[n - 1]:
                yield SeriesRow(time=start, unit=unit.name)
            yield SeriesRow(time=time, unit=unit.name, **{k: v[n] for k, v in columns.items()})

    def _starts(self, times: list[datetime], kind: Kind) -> list[datetime]:
        """Return the time from which each frame tells: the one before, unless there is a gap."""
        interval = timedelta(seconds=self._site.settings.interval)
        pace = timedelta(seconds=self._frames.framer.pace[kind])
        first = [time - interval for time in times[:1]]
        return first + [a if b - a < pace + interval else b - interval for a, b in pairwise(times)]

    def _find(self, find: Callable[[Network, str], int], name: str) -> int:
        try:
            return find(self._site.network, name)
        except ValueError as error:
            raise NotFoundError(f"T{str(error)[1:]}") from None


def _number(what: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise NotFoundError(f'There is no {what} "{name}".{suggestion(name, names)}')
    return names.index(name)
