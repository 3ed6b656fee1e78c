"""Plots, as the data that templates/charts.js draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np

from wodnik.arrays import Bools, Floats, Ints

MOST_POINTS = 3_000  # of a line: more than a screen has pixels, and still a small page
THINNED = (
    "The plots are thinned: they keep the lowest and highest value of each short stretch, and "
    "hide gaps that are shorter than one. The CSV file has every value."
)
_DIGITS = 6


class Line(NamedTuple):
    name: str
    values: Floats  # NaN is a gap
    style: Literal["measured", "modelled", "marked", "scenario", "baseline", "former"] | None = None


class Band(NamedTuple):
    name: str
    low: Floats
    high: Floats


class Shade(NamedTuple):
    name: str
    where: Bools


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """`seconds` count from `start`. Without one, the axis is the hours of a simulation."""

    title: str
    unit: str
    seconds: Ints
    lines: Sequence[Line]
    start: datetime | None = None
    band: Band | None = None
    shade: Shade | None = None
    caption: str = ""
    anchor: str | None = None

    def data(self) -> dict[str, Any]:
        """Return what the page needs. A point's time is `x` ticks after the start."""
        tick = int(np.gcd.reduce(self.seconds)) or 1
        x = self.seconds // tick
        return {
            "start": self.start and self.start.timestamp(),
            "tick": tick,
            "end": int(x[-1]),
            "unit": self.unit,
            "lines": [_line(x, line) for line in self.lines],
            "band": self.band and _band(x, self.band),
            "shade": self.shade and _shade(x, self.shade),
        }


class Points(NamedTuple):
    name: str
    x: Floats
    y: Floats
    colour: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Scatter:
    """Modelled against measured, about the line on which they would be equal."""

    title: str
    unit: str
    points: Sequence[Points]
    caption: str = ""
    anchor: str | None = None

    def data(self) -> dict[str, Any]:
        return {"unit": self.unit, "points": [_points(p) for p in self.points if len(p.x)]}


def _points(points: Points) -> dict[str, Any]:
    """Thinning keeps the worst errors."""
    order = np.argsort(points.x)
    kept = order[_extremes((points.y - points.x)[order])]
    return points._asdict() | {"x": _rounded(points.x[kept]), "y": _rounded(points.y[kept])}


def _line(x: Ints, line: Line) -> dict[str, Any]:
    kept = _extremes(line.values)
    points = {"x": x[kept].tolist(), "y": _rounded(line.values[kept])}
    return {"name": line.name, "style": line.style, **points}


def _band(x: Ints, band: Band) -> dict[str, Any]:
    kept = _extremes((band.low + band.high) / 2)
    edges = {"low": _rounded(band.low[kept]), "high": _rounded(band.high[kept])}
    return {"name": band.name, "x": x[kept].tolist(), **edges}


def _shade(x: Ints, shade: Shade) -> dict[str, Any]:
    size = _stretch(len(x))
    marked = np.logical_or.reduceat(shade.where, np.arange(0, len(x), size))
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2) * size
    first, last = edges[:, 0], np.minimum(edges[:, 1], len(x)) - 1
    return {"name": shade.name, "spans": np.column_stack([x[first], x[last]]).tolist()}


def _stretch(count: int) -> int:
    """Return how many values are thinned to two."""
    return 1 if count <= MOST_POINTS else math.ceil(2 * count / MOST_POINTS)


def _extremes(values: Floats) -> Ints:
    """Return where each stretch is lowest and highest. One without values keeps a NaN."""
    size = _stretch(len(values))
    rows = np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size)
    known, first = np.isfinite(rows), np.arange(0, len(values), size)
    lowest = np.where(known, rows, np.inf).argmin(axis=1)
    highest = np.where(known, rows, -np.inf).argmax(axis=1)
    return np.union1d(first + lowest, first + highest)


def _rounded(values: Floats) -> list[float | None]:
    return [
        float(f"{round(value, _DIGITS):.{_DIGITS}g}") if math.isfinite(value) else None
        for value in values.tolist()
    ]
