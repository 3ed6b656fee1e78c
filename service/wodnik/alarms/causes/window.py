"""Two spans of the history to set against each other, and statistics that allow for gaps."""

from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats

_OF_A_NORMAL = 1.48  # its standard deviation, over its median absolute value


class Window(NamedTuple):
    """The last `recent` hours, against those from `start` to `end` hours ago.

    No `recent` hours means the present interval alone.
    """

    recent: int
    start: int
    end: int

    def past(self, hours: Floats) -> Floats:
        return hours[max(len(hours) - self.start, 0) : max(len(hours) - self.end, 0)]

    def lately(self, hours: Floats, now: Floats) -> Floats:
        return hours[-self.recent :] if self.recent else now[None]

    @property
    def apart(self) -> float:
        """The hours between the middles of the two spans."""
        return (self.start + self.end - self.recent) / 2


class Change(NamedTuple):
    """From one span to the other. NaN is a value that cannot be told."""

    value: Floats
    covariance: Floats


def mean(rows: Floats, least: float = 1 / 3) -> Floats:
    """Return the mean down each column, or NaN if under this share of it is known."""
    known = np.isfinite(rows)
    count = known.sum(axis=0)
    found: Floats = np.where(known, rows, 0.0).sum(axis=0) / np.maximum(count, 1)
    return np.where((count > 0) & (count >= least * len(rows)), found, np.nan)


def median(rows: Floats) -> Floats:
    """Return the median down each column, or NaN where none of it is known."""
    if not len(rows):
        return np.full(rows.shape[1:], np.nan)
    ordered, count = np.sort(rows, axis=0), np.isfinite(rows).sum(axis=0)
    middle = np.array([np.maximum(count - 1, 0) // 2, count // 2])
    found: Floats = np.take_along_axis(ordered, middle, axis=0).mean(axis=0)
    return found


def scatter(rows: Floats) -> Floats:
    """Return each column's standard deviation about zero, unmoved by a few large values."""
    return _OF_A_NORMAL * median(np.abs(rows))


def by_day(hours: Floats) -> Floats:
    """Return the last whole days as [hour, day, column]."""
    days = len(hours) // 24
    return hours[len(hours) - 24 * days :].reshape(days, 24, hours.shape[1]).transpose(1, 0, 2)
