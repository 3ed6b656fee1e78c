"""Local stamps onto UTC, through the hours that clocks repeat and skip.

A stamp in the repeated hour does not say which pass it belongs to. The order of the rows does.
"""

from enum import IntEnum
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from wodnik_connectors.telemetry.batch import Floats, Integers, Mask
from wodnik_connectors.timestamps import DAY, utc_offsets

Positions = NDArray[np.int64]

_IN_ORDER = 0.75  # the share of steps that go one way in rows that count as sorted


class Pass(IntEnum):
    FIRST = 0
    SECOND = 1
    ONLY = 2  # the rows go through the hour once
    UNKNOWN = 3  # the rows are in no order


class _Course:
    """Which way the stamps of each series go, as its rows come by."""

    def __init__(self, size: int) -> None:
        self.length, self._forward, self._backward = np.zeros((3, size), np.int64)
        self._last, self._was_repeated = np.full(size, np.nan), np.zeros(size, np.bool_)

    def follow(self, walls: Floats, series: Integers, repeated: Mask) -> Positions:
        """Take the next rows, and return the position of each in its series."""
        order = np.argsort(series, kind="stable")
        walls, series, repeated = walls[order], series[order], repeated[order]
        codes, starts, counts = np.unique(series, return_index=True, return_counts=True)
        previous, was_repeated = np.roll(walls, 1), np.roll(repeated, 1)
        previous[starts], was_repeated[starts] = self._last[codes], self._was_repeated[codes]
        steps = np.where(repeated & was_repeated, 0, walls - previous)
        np.add.at(self._forward, series[steps > 0], 1)
        np.add.at(self._backward, series[steps < 0], 1)
        positions = np.empty(len(order), np.int64)
        positions[order] = np.arange(len(order)) + (self.length[codes] - starts).repeat(counts)
        self.length[codes] += counts
        ends = starts + counts - 1
        self._last[codes], self._was_repeated[codes] = walls[ends], repeated[ends]
        return positions

    def way(self, code: int) -> int:
        """Return 1 for oldest first, -1 for newest first, and 0 for no order."""
        forward, backward = self._forward[code], self._backward[code]
        if max(forward, backward) < _IN_ORDER * (forward + backward):
            return 0
        return -1 if backward > forward else 1


class RepeatedHours:
    """Sees all local stamps of a sheet in their order, and keeps only those that come twice."""

    def __init__(self, series: int) -> None:
        self._file, self._series = _Course(1), _Course(series)
        self._kept = [np.empty((4, 0))]

    def see(self, walls: Floats, series: Integers, repeated: Mask) -> None:
        """`series` says which rows belong to one tag."""
        in_file = self._file.follow(walls, np.zeros_like(series), repeated)
        in_series = self._series.follow(walls, series, repeated)
        self._kept.append(np.array([walls, series, in_file, in_series])[:, repeated])

    def passes(self) -> NDArray[np.int8]:
        """Return the `Pass` of each repeated stamp, in their order."""
        walls, series, in_file, in_series = np.hstack(self._kept)
        # The file's own order speaks for a tag that reports too seldom to show the clocks go back.
        passes = _passes(walls, in_file, self._file, 0, one_series=False)
        order = np.argsort(series, kind="stable")
        codes, starts = np.unique(series[order], return_index=True)
        for code, rows in zip(codes, np.split(order, starts[1:]), strict=False):
            own = _passes(walls[rows], in_series[rows], self._series, int(code), one_series=True)
            passes[rows] = np.where(
                (own >= Pass.ONLY) & (passes[rows] < Pass.ONLY), passes[rows], own
            )
        return passes


def offsets_of(walls: Floats, timezone: ZoneInfo) -> Floats:
    """Return `utc_offsets` of all stamps, asking one by one only on days when clocks change."""
    days, day_of = np.unique(walls // DAY, return_inverse=True)
    by_day = np.array([_around(day, timezone) for day in days.tolist()]).reshape(-1, 2)
    offsets: Floats = by_day[day_of]
    changing = offsets[:, 0] != offsets[:, 1]
    faces, face_of = np.unique(walls[changing], return_inverse=True)
    exact = np.array([utc_offsets(face, timezone) for face in faces.tolist()]).reshape(-1, 2)
    offsets[changing] = exact[face_of]
    return offsets.T


@lru_cache(maxsize=4096)
def _around(day: float, timezone: ZoneInfo) -> tuple[float, float]:
    return utc_offsets(day * DAY, timezone)[0], utc_offsets((day + 1) * DAY, timezone)[1]


def _passes(
    walls: Floats, positions: Floats, course: _Course, code: int, *, one_series: bool
) -> NDArray[np.int8]:
    passes = np.full(len(walls), Pass.UNKNOWN, np.int8)
    if not (way := course.way(code)) or not len(walls):
        return passes
    last = course.length[code] - 1
    walls, positions = walls[::way], positions if way > 0 else last - positions[::-1]
    edges = [0, *np.flatnonzero(np.diff(positions) > 1) + 1, len(walls)]
    for start, stop in pairwise(edges):
        run = walls[start:stop]
        turns = np.flatnonzero(np.diff(run) < 0)
        if len(turns) == 1:
            passes[start:stop] = np.arange(len(run)) > turns[0]
        elif len(turns) == 0 and one_series:
            opens, ends = positions[start] == 0, positions[stop - 1] == last
            passes[start:stop] = _passes_without_a_turn(run, opens, ends)
    return passes[::way]


def _passes_without_a_turn(run: Floats, opens_file: bool, ends_file: bool) -> NDArray[np.int8]:
    """Place a run in which the time never goes back: hourly rows, or rows sorted by their stamp."""
    _, starts, stamp_of, counts = np.unique(
        run, return_index=True, return_inverse=True, return_counts=True
    )
    if counts.max() == 1 and opens_file != ends_file:
        return np.full(len(run), Pass.SECOND if opens_file else Pass.FIRST, np.int8)
    later_half = 2 * (np.arange(len(run)) - starts[stamp_of]) >= counts[stamp_of]
    return np.where(counts[stamp_of] == 1, Pass.ONLY, later_half).astype(np.int8)
