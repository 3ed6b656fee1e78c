"""From a frame's SI values to the units and digits that the HTTP API gives."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wodnik.arrays import Floats
from wodnik.network.model import LinkKind, Network
from wodnik.units import HOUR, LITRE, MICROGRAM_PER_LITRE, Unit

METRE, FLOW = Unit("m", 1), Unit("L/s", LITRE)
UNITS = {
    "pressure": METRE,
    "head": METRE,
    "demand": FLOW,
    "flow": FLOW,
    "chlorine": Unit("mg/L", 1),
    "thm": Unit("ug/L", MICROGRAM_PER_LITRE),
    "age": Unit("h", HOUR),
    "velocity": Unit("m/s", 1),
}
_DIGITS = 6  # what a frame's single precision holds


def shown(values: NDArray[Any], unit: Unit) -> list[float | None]:
    converted = unit.from_si(values.astype(np.float64))
    known = np.isfinite(converted)
    size = np.abs(converted, where=known & (converted != 0), out=np.ones_like(converted))
    factor = 10.0 ** np.clip(_DIGITS - 1 - np.floor(np.log10(size)), 0, 9)
    rounded = (np.rint(converted * factor) / factor + 0.0).tolist()
    return [value if math.isfinite(value) else None for value in rounded]


def one_shown(value: float, unit: Unit) -> float | None:
    return (
        float(f"{unit.from_si(float(value)):.{_DIGITS}g}") + 0.0 if math.isfinite(value) else None
    )


def of_difference(unit: Unit) -> Unit:
    """Return the unit without its zero: a difference of 1 K is not one of -272 °C."""
    return unit._replace(zero=0.0)


def bores(network: Network) -> Floats:
    """Return each link's cross-section, and NaN for a pump, which has no velocity."""
    links = network.links
    return np.where(links.kind == LinkKind.PUMP, np.nan, np.pi / 4 * links.diameter**2)
