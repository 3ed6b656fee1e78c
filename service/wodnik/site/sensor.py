"""A sensor: what it measures, where, and how closely the model should agree with it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from wodnik.units import LITRE, MICROGRAM_PER_LITRE, Unit


class Quantity(StrEnum):
    PRESSURE = "pressure"
    HEAD = "head"
    LEVEL = "level"
    DEMAND = "demand"
    CHLORINE = "chlorine"
    THM = "thm"
    TEMPERATURE = "temperature"
    FLOW = "flow"
    STATUS = "status"
    SPEED = "speed"
    SETTING = "setting"


HEADS = (Quantity.PRESSURE, Quantity.HEAD, Quantity.LEVEL)
ON_LINKS = (Quantity.FLOW, Quantity.STATUS, Quantity.SPEED, Quantity.SETTING)


class Role(StrEnum):
    INPUT = "input"
    CHECK = "check"


@dataclass(frozen=True)
class Tolerance:
    """The greater of an amount in SI and a share of the reading."""

    amount: float = 0.0
    share: float = 0.0
    small_up_to: float = 0.0  # the share is doubled for small readings, up to this amount

    def at(self, reading: float) -> float:
        relative = self.share * abs(reading)
        return max(self.amount, relative, min(2 * relative, self.small_up_to))


_FLOW = Tolerance(amount=0.2 * LITRE, share=0.05, small_up_to=1.0 * LITRE)
DEFAULT_TOLERANCE = {
    Quantity.PRESSURE: Tolerance(amount=1.5),
    Quantity.HEAD: Tolerance(amount=1.5),
    Quantity.LEVEL: Tolerance(amount=0.5),
    Quantity.DEMAND: _FLOW,
    Quantity.FLOW: _FLOW,
    # Twice the joint error of two DPD tests of 0.035 mg/L: the source's and the tap's.
    Quantity.CHLORINE: Tolerance(amount=0.1),
    Quantity.THM: Tolerance(amount=2 * MICROGRAM_PER_LITRE, share=0.127),
    Quantity.TEMPERATURE: Tolerance(amount=3.0),
    Quantity.STATUS: Tolerance(amount=0.5),
    Quantity.SPEED: Tolerance(amount=0.05),
    Quantity.SETTING: Tolerance(amount=1e-4, share=0.05),
}


@dataclass(frozen=True)
class Sensor:
    tag: str
    quantity: Quantity
    element: str
    index: int  # of the element among the nodes, or among the links
    unit: Unit
    role: Role
    valve: int | None
    datum: float  # the head at which a pressure, head or level sensor reads zero
    scale: float
    offset: float
    max_age: float | None
    tolerance: Tolerance

    @property
    def on(self) -> Literal["node", "link"]:
        return "link" if self.quantity in ON_LINKS else "node"

    def to_si(self, raw: float) -> float:
        return self.unit.to_si(raw * self.scale + self.offset)

    def spell(self, value: float) -> str:
        """Return an SI value in the sensor's own unit, for a message."""
        shown = self.unit.from_si(value)
        digits = f"{shown:.0f}" if abs(shown) >= 1000 else f"{round(shown, 4):.3g}"
        return f"{digits} {self.unit.name}".strip()

    def spell_difference(self, value: float) -> str:
        return self.spell(value + self.unit.to_si(0.0))
