"""Theil's shares of each sensor's mean square error, over the last seven days."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.units import DAY, HOUR

SYSTEMATIC_ABOVE = 0.4  # the bias share
_BLOCK = 6 * HOUR
_BLOCKS = 7 * DAY // _BLOCK
_FEWEST = 12


@dataclass(frozen=True, kw_only=True)
class Theil:
    """The shares add up to 1. `bias` is measured less modelled, and like `rmse` it has a unit."""

    count: int
    bias: float
    rmse: float
    bias_share: float
    variance_share: float
    covariance_share: float

    @property
    def systematic(self) -> bool:
        return self.bias_share > SYSTEMATIC_ABOVE


@dataclass(frozen=True, eq=False)
class TheilWindow:
    """Sums by block of time, so that old readings can drop out without being kept."""

    sums: Floats  # [block, sum, sensor]
    origin: Floats  # each sensor's first reading: squares of small numbers keep their digits
    block: int

    @classmethod
    def empty(cls, size: int) -> Self:
        return cls(np.zeros((_BLOCKS, 6, size)), np.full(size, np.nan), 0)

    def adding(self, time: int, measured: Floats, modelled: Floats, counts: Bools) -> Self:
        sums, block = self.sums.copy(), time // _BLOCK
        sums[np.arange(max(self.block, block - _BLOCKS), block) % _BLOCKS + 1 - _BLOCKS] = 0.0
        origin = np.where(counts & np.isnan(self.origin), measured, self.origin)
        x, y = (np.where(counts, values - origin, 0.0) for values in (measured, modelled))
        sums[block % _BLOCKS] += _terms(counts, x, y)
        return type(self)(sums, origin, block)

    def theil(self, sensor: int, unit: float = 1.0) -> Theil | None:
        """Return None until there are enough readings. `unit` is its size in SI."""
        return _from_sums(self.sums[:, :, sensor].sum(axis=0), unit)


def theil_of(measured: Floats, modelled: Floats, unit: float = 1.0) -> Theil | None:
    """The same for two whole series without gaps."""
    x, y = measured - measured[:1], modelled - measured[:1]
    return _from_sums(np.sum(_terms(np.ones(len(x)), x, y), axis=1), unit)


def _terms(counts: Floats | Bools, x: Floats, y: Floats) -> Floats:
    return np.array([counts, x, y, x * x, y * y, (x - y) ** 2])


def _from_sums(totals: Floats, unit: float) -> Theil | None:
    count, *sums = totals.tolist()
    if count < _FEWEST:
        return None
    x, y, xx, yy, error = (total / count for total in sums)
    spreads = math.sqrt(max(0.0, xx - x * x)) - math.sqrt(max(0.0, yy - y * y))
    exact = error < 1e-20
    bias_share = 0.0 if exact else min(1.0, (x - y) ** 2 / error)
    variance_share = 0.0 if exact else min(1 - bias_share, spreads**2 / error)
    return Theil(
        count=int(count),
        bias=(x - y) / unit,
        rmse=math.sqrt(error) / unit,
        bias_share=bias_share,
        variance_share=variance_share,
        covariance_share=1 - bias_share - variance_share,
    )
