"""How the console turns the API's values into metric or US units."""

import math
from typing import NamedTuple

from pydantic import BaseModel

from wodnik.site.load import Site
from wodnik.site.sensor_table import dimension_of
from wodnik.units import FOOT, HOUR, LITRE, MICROGRAM_PER_LITRE, MINUTE, Dimension, Unit, unit

_US_NAMES = {"ft", "psi", "gpm", "MGD", "cfs", "AFD", "F", "gal", "ft/s", "in"}
_US_PREFIX = "ft3/"


class _Measure(NamedTuple):
    metric: Unit
    us: Unit | None  # None is a unit that both use
    resolution: float  # in SI


_METRE, _FEET, _GPM = Unit("m", 1), Unit("ft", FOOT), unit("gpm", Dimension.FLOW)
_FLOW = _Measure(Unit("L/s", LITRE), _GPM, 0.1 * LITRE)
_MEASURES = {
    "pressure": _Measure(_METRE, unit("psi", Dimension.HEAD), 0.1),
    "head": _Measure(_METRE, _FEET, 0.1),
    "level": _Measure(_METRE, _FEET, 0.01),
    "diameter": _Measure(Unit("mm", 1e-3), Unit("in", FOOT / 12), 2e-3),
    "distance": _Measure(Unit("km", 1e3), Unit("mi", 5_280 * FOOT), 100),
    "flow": _FLOW,
    "demand": _FLOW,
    "volume": _Measure(Unit("m³", 1), Unit("gal", _GPM.scale * MINUTE), 1),
    "velocity": _Measure(Unit("m/s", 1), Unit("ft/s", FOOT), 0.01),
    "chlorine": _Measure(Unit("mg/L", 1), None, 0.01),
    "thm": _Measure(Unit("ug/L", MICROGRAM_PER_LITRE), None, 0.1 * MICROGRAM_PER_LITRE),
    "age": _Measure(Unit("h", HOUR), None, HOUR),
    "temperature": _Measure(Unit("C", 1), unit("F", Dimension.TEMPERATURE), 0.1),
    "status": _Measure(Unit("", 1), None, 1),
    "speed": _Measure(Unit("", 1), None, 0.01),
}
_SETTINGS = {Dimension.HEAD: "pressure", Dimension.FLOW: "flow", Dimension.RATIO: "speed"}


class Conversion(BaseModel):
    """What is shown is the API's value times `scale`, plus `offset`."""

    name: str
    scale: float
    offset: float
    decimals: int


class System(BaseModel):
    quantities: dict[str, Conversion]
    sensors: dict[str, Conversion]


class DisplayUnits(BaseModel):
    default: str
    metric: System
    us: System


def display_units(site: Site) -> DisplayUnits:
    """A sensor keeps its own unit, which its operators know, if that is of the chosen system."""
    measured = []
    for sensor in site.sensors:
        dimension = dimension_of(sensor.quantity, sensor.index, site.network)
        measured.append((sensor, _MEASURES.get(sensor.quantity) or _MEASURES[_SETTINGS[dimension]]))

    def system(*, is_us: bool) -> System:
        quantities = {
            name: _conversion(
                _METRE if name in ("diameter", "distance") else measure.metric,
                (is_us and measure.us) or measure.metric,
                measure,
            )
            for name, measure in _MEASURES.items()
        }
        sensors = {}
        for sensor, measure in measured:
            to = sensor.unit
            if measure.us and _is_us(sensor.unit) != is_us:
                to = measure.us if is_us else measure.metric
            sensors[sensor.tag] = _conversion(sensor.unit, to, measure)
        return System(quantities=quantities, sensors=sensors)

    votes = [_is_us(sensor.unit) for sensor, measure in measured if measure.us]
    is_us = 2 * sum(votes) > len(votes) if votes else site.network.units.length != 1
    return DisplayUnits(
        default="us" if is_us else "metric", metric=system(is_us=False), us=system(is_us=True)
    )


def _is_us(given: Unit) -> bool:
    return given.name in _US_NAMES or given.name.startswith(_US_PREFIX)


def _conversion(given: Unit, to: Unit, measure: _Measure) -> Conversion:
    return Conversion(
        name={"ug/L": "µg/L", "C": "°C", "F": "°F"}.get(to.name, to.name.replace("3", "³")),
        scale=given.scale / to.scale,
        offset=to.from_si(given.to_si(0.0)),
        decimals=max(0, round(math.log10(to.scale / measure.resolution))),
    )
