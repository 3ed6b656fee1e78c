"""How rough a metal pipe has grown, by the studies of Rzeszów (2010) and Kraków."""

import math
from enum import StrEnum
from typing import NamedTuple

_MM = 0.001
_CORROSIVE_ABOVE = 6.8  # Ryznar's index
_MILD_GROWTH = 0.03 * _MM  # a year: the middle of the range for water that is not corrosive


class Material(StrEnum):
    CAST_IRON = "cast iron"
    STEEL = "steel"
    DUCTILE_IRON = "ductile iron"
    CEMENT = "cement"
    PLASTIC = "plastic"


_WHEN_NEW = {Material.CAST_IRON: 0.6 * _MM, Material.STEEL: 0.4 * _MM}


class Water(NamedTuple):
    ph: float
    alkalinity: float  # mg/L as CaCO3

    @property
    def saturation_ph(self) -> float:
        return 11.39 - 2 * math.log10(0.44 * self.alkalinity)

    @property
    def langelier(self) -> float:
        return self.ph - self.saturation_ph

    @property
    def ryznar(self) -> float:
        return 2 * self.saturation_ph - self.ph

    @property
    def is_corrosive(self) -> bool:
        return self.ryznar > _CORROSIVE_ABOVE


def aged_roughness(
    material: Material, *, diameter: float, age: float, water: Water | None
) -> float | None:
    """Return the sand roughness in metres after `age` years, or None if no law covers it."""
    if material not in _WHEN_NEW:
        return None
    if water is None:
        growth = 0.340 if diameter < 0.175 else 0.228 if diameter < 0.55 else 0.197
        return (0.3 + growth * age) * _MM
    if not water.is_corrosive:
        return _WHEN_NEW[material] + _MILD_GROWTH * age
    return _WHEN_NEW[material] + (0.23 if diameter < 0.325 else 0.2) * _MM * age
