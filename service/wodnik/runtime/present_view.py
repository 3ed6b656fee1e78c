"""The API's `Present`, from the stored frames."""

import math
from datetime import datetime

import numpy as np

from wodnik.alarms.limits import tank_limits
from wodnik.arrays import Floats
from wodnik.demand.balance import ZONE_TERMS
from wodnik.runtime.frame_table import FrameTable
from wodnik.runtime.frames import FIT_TERMS, Kind, Record
from wodnik.runtime.shown import FLOW, METRE, UNITS, bores, of_difference, one_shown, shown
from wodnik.runtime.store import Store
from wodnik.sensors.health import REASONS
from wodnik.sensors.theil import Theil
from wodnik.site.clock import utc
from wodnik.site.load import Site
from wodnik.site.sensor import Role, Sensor
from wodnik.units import Unit
from wodnik.web import resources as api
from wodnik.web.network_resource import network_resource
from wodnik.web.verdicts import verdict
from wodnik.web.views import NoStateError, NotFoundError

_PLAIN = Unit("", 1)


class PresentView:
    def __init__(self, site: Site, store: Store) -> None:
        self._site, self._store, self._frames = site, store, FrameTable(site, store)
        self._framer = self._frames.framer

    def network(self) -> api.Network:
        framer = self._framer
        return network_resource(
            self._site,
            has_customers=framer.has_customers,
            has_chlorine=framer.has_chlorine,
            has_thm=framer.has_thm,
        )

    def overview(self) -> api.Overview:
        with self._store.transaction():
            time, record = self._last(Kind.NETWORK)
            ahead = [later for later in self._frames.times(Kind.FORECAST) if later > time]
            times = [*self._frames.times(Kind.NETWORK), *ahead]
        fed = -np.minimum(record["demand"][self._site.network.sources], 0.0).sum()
        return api.Overview(
            time=time,
            solved=bool(record["solved"]),
            supply=one_shown(fed, FLOW),
            lowest_pressure=self._extreme(record, "pressure", 1),
            lowest_chlorine=self._extreme(record, "chlorine", 1),
            highest_thm=self._extreme(record, "thm", -1),
            highest_age=self._extreme(record, "age", -1),
            times=times,
        )

    def map(self, layer: api.Layer, time: datetime | None) -> api.Map:
        with self._store.transaction():
            now = self._now()
            time = time or now
            record = self._frames.record(Kind.FORECAST if time > now else Kind.NETWORK, time)
            sensed = self._frames.record(Kind.SENSORS, time)
        if record is None:
            raise NotFoundError(f"There is no map of {time.isoformat()}. /overview has the times.")
        unit, sources = UNITS.get(layer, _PLAIN), None
        values: Floats
        if layer == api.Layer.DEVIATION:
            values = np.full(len(self._site.sensors), np.nan)
            if sensed is not None:
                values = np.where(sensed["fault"], np.nan, sensed["residual"] / sensed["tolerance"])
        elif layer == api.Layer.VELOCITY:
            values = np.abs(record["flow"]) / bores(self._site.network)
        elif layer == api.Layer.SOURCE:
            names = [*self._framer.sources, None]
            values, sources = record["source_share"], [names[n] for n in record["source"].tolist()]
        else:
            values = record[layer.value]
        return api.Map(
            time=time,
            is_forecast=time > now,
            layer=layer,
            unit=unit.name,
            of="sensors" if layer == "deviation" else "links" if layer == "velocity" else "nodes",
            values=shown(values, unit),
            sources=sources,
            unsupplied=np.flatnonzero(record["dry"]).tolist(),
        )

    def sensors(self) -> list[api.SensorRow]:
        time, record = self._last(Kind.SENSORS)
        return [_sensor(sensor, record, n, time) for n, sensor in enumerate(self._site.sensors)]

    def tanks(self) -> list[api.TankRow]:
        with self._store.transaction():
            (time, record), (_, sensed) = self._last(Kind.NETWORK), self._last(Kind.SENSORS)
        network, roster, (low, high, _) = (
            self._site.network,
            self._framer.roster,
            tank_limits(self._site),
        )
        sound = roster.is_level & sensed["stands"] & (sensed["fault"] == 0)
        measured = {
            s.index
            for s, ok in zip(roster.sensors, sound, strict=True)
            if ok and s.role == Role.INPUT
        }
        return [
            api.TankRow(
                id=network.nodes.ids[at := tank.node],
                time=time,
                level=one_shown(record["pressure"][at], METRE),
                is_measured=at in measured,
                min_level=one_shown(tank.min_level, METRE),
                max_level=one_shown(tank.max_level, METRE),
                low=one_shown(low[at], METRE),
                high=one_shown(high[at], METRE),
                volume=one_shown(tank.volume(record["pressure"][at]), _PLAIN),
                inflow=one_shown(record["demand"][at], FLOW),
                chlorine=one_shown(record["chlorine"][at], UNITS["chlorine"]),
                age=one_shown(record["age"][at], UNITS["age"]),
            )
            for tank in network.tanks
        ]

    def zones(self) -> list[api.ZoneRow]:
        time, record = self._last(Kind.SENSORS)
        return [
            api.ZoneRow(id=name, time=time, **dict(zip(ZONE_TERMS, shown(row, FLOW), strict=True)))
            for name, row in zip(self._framer.zones, record["zones"], strict=True)
        ]

    def _now(self) -> datetime:
        if (time := self._frames.last_step()) is None:
            raise NoStateError("The twin has yet to take its first step.")
        return time

    def _last(self, kind: Kind) -> tuple[datetime, Record]:
        with self._store.transaction():
            record = self._frames.record(kind, time := self._now())
        assert record is not None  # a step's frames are stored together
        return time, record

    def _extreme(self, record: Record, name: str, sign: int) -> api.Extreme:
        # A customer who is cut off has no pressure, whatever the pipe still holds.
        values = np.where(record["dry"] & (name == "pressure"), 0.0, record[name])
        known = np.flatnonzero(self._framer.has_customers & np.isfinite(values))
        unknown = int(self._framer.has_customers.sum()) - len(known)
        if not len(known):
            return api.Extreme(value=None, node=None, unknown=unknown)
        worst = int(known[np.argmin(sign * values[known])])
        node = self._site.network.nodes.ids[worst]
        return api.Extreme(value=one_shown(values[worst], UNITS[name]), node=node, unknown=unknown)


def _sensor(sensor: Sensor, record: Record, at: int, time: datetime) -> api.SensorRow:
    unit, step = sensor.unit, of_difference(sensor.unit)
    fit = dict(zip(FIT_TERMS, record["fit"][at].tolist(), strict=True))
    heard, tolerance = record["heard"][at], record["tolerance"][at]
    return api.SensorRow(
        tag=sensor.tag,
        quantity=sensor.quantity,
        element=sensor.element,
        on=sensor.on,
        role=sensor.role,
        unit=unit.name,
        time=time,
        health=_health(record, at),
        set_aside=REASONS[record["fault"][at]],
        last_heard=utc(heard) if math.isfinite(heard) else None,
        measured=one_shown(record["measured"][at], unit) if record["stands"][at] else None,
        modelled=one_shown(record["modelled"][at], unit),
        residual=one_shown(record["residual"][at], step),
        tolerance=one_shown(tolerance, step),
        verdict=verdict(Theil(**fit), tolerance) if math.isfinite(fit["count"]) else None,
        bias=one_shown(fit["bias"], step),
        rmse=one_shown(fit["rmse"], step),
        bias_share=one_shown(fit["bias_share"], _PLAIN),
        variance_share=one_shown(fit["variance_share"], _PLAIN),
        covariance_share=one_shown(fit["covariance_share"], _PLAIN),
    )


def _health(record: Record, at: int) -> api.Health:
    if record["silent"][at]:
        return api.Health.SILENT
    if not record["stands"][at]:
        return api.Health.OVERDUE
    if record["fault"][at]:
        return api.Health.SET_ASIDE
    if not math.isfinite(residual := record["residual"][at]):
        return api.Health.NOT_COMPARED
    return (
        api.Health.OK if abs(residual) <= record["tolerance"][at] else api.Health.OUT_OF_TOLERANCE
    )
