"""A week of demand by the clock: exponential smoothing with nested seasons, at several paces."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wodnik.arrays import Floats
from wodnik.site.calendar import Occasion
from wodnik.units import DAY, HOUR

# Some zones are noisy about a steady course and some follow the weather, so each is learned at
# all these multiples of the gains, and the paces are weighed by how well they forecast it.
PACES = np.array([[0.15], [0.6], [1.6]])

# The part of an error that each term takes: in an hour,
_LEVEL_GAIN, _SWING_GAIN = 0.03, 0.01
# and each time that its slot comes round.
_DAILY_GAIN, _KIND_GAIN, _WEEKDAY_GAIN = 0.13, 0.1, 0.06
_WEEKDAY_HEAD_START = 0.3  # one week says little of how Tuesdays differ from Wednesdays
_WEEKLY_GAIN = 0.5
_SWING_FADES_IN = 60 * DAY


@dataclass(frozen=True, eq=False)
class Profile:
    """Its terms add up, and their last two axes are [pace, zone]. A slot is a part of the day."""

    level: Floats
    swing: Floats  # how much the daily term is stretched about its mean
    daily: Floats  # by slot
    by_kind: Floats  # by working day or day off, and slot
    by_weekday: Floats  # by weekday and slot
    visits: Floats  # [weekday, slot, zone]: how many days each rests on
    kind_visits: Floats

    @classmethod
    def flat(cls, zones: int, slots: int) -> Self:
        shape = (len(PACES), zones)
        return cls(
            level=np.zeros(shape),
            swing=np.zeros(shape),
            daily=np.zeros((slots, *shape)),
            by_kind=np.zeros((2, slots, *shape)),
            by_weekday=np.zeros((7, slots, *shape)),
            visits=np.zeros((7, slots, zones)),
            kind_visits=np.zeros((2, slots, zones)),
        )

    @property
    def slots(self) -> int:
        return len(self.daily)

    def at(self, when: Occasion) -> Floats:
        """Return [pace, zone]."""
        slot = when.slot(self.slots)
        value: Floats = (
            self.level
            + self.daily[slot]
            + self.swing * self._shape[slot]
            + self.by_kind[int(when.is_day_off), slot]
            + self.by_weekday[when.weekday, slot]
        )
        return value

    @property
    def mean(self) -> Floats:
        """Over a week: [pace, zone]."""
        by_kind = (5 * self.by_kind[0] + 2 * self.by_kind[1]) / 7
        by_slot = self.daily + by_kind + self.by_weekday.mean(axis=0)
        mean: Floats = self.level + by_slot.mean(axis=0)
        return mean

    def familiarity(self, when: Occasion) -> Floats:
        """Return 0 for a zone that has never been seen at this time on such a day, and up to 1."""
        visits: Floats = self.kind_visits[int(when.is_day_off), when.slot(self.slots)]
        return np.minimum(visits, 1.0)

    def learning(
        self, when: Occasion, error: Floats, *, weekly: Floats, size: Floats, seconds: Floats
    ) -> Self:
        """Take in each pace's error, which counts for some `seconds`. `size` is a usual one.

        `weekly` is a further error that has proved to be this weekday's own.
        """
        slot, kind = when.slot(self.slots), int(when.is_day_off)
        weight = np.minimum(seconds * self.slots / DAY, 1.0)
        visits, kind_visits = self.visits.copy(), self.kind_visits.copy()
        visits[when.weekday, slot] += weight
        kind_visits[kind, slot] += weight
        seen = kind_visits[0] + kind_visits[1]

        # Each term starts as a plain mean of what the coarser ones leave, so a day's history tells.
        counts = np.array([seen[slot], kind_visits[kind, slot], visits[when.weekday, slot]])
        of_all, of_kind, of_weekday = weight / np.maximum(counts, 1e-12)
        # The error in a slot that is new says nothing of what has changed.
        pace = PACES * bounded(counts[1] - 1, 0.0, 1.0)
        paced, hours = pace * weight, pace * np.minimum(seconds / HOUR, 6.0)
        to_daily = np.maximum(_DAILY_GAIN * paced, of_all)
        to_kind = np.maximum(_KIND_GAIN * paced, of_kind - of_all)
        to_weekday = np.maximum(_WEEKDAY_GAIN * paced, _WEEKDAY_HEAD_START * (of_weekday - of_kind))
        to_level = _LEVEL_GAIN * hours
        error = error / np.maximum(to_level + to_daily + to_kind + to_weekday, 1.0)

        stretch = self._shape[slot] / ((self._shape**2).sum(axis=0) / self.slots + size**2)
        daily, by_kind, by_weekday = self.daily.copy(), self.by_kind.copy(), self.by_weekday.copy()
        daily[slot] += to_daily * error
        by_kind[kind, slot] += to_kind * error
        # A first weekend must not undo what the working days have shown, nor the reverse.
        head_start = (to_daily - _DAILY_GAIN * paced) * (kind_visits[1 - kind, slot] > 0)
        by_kind[1 - kind, slot] -= head_start * error
        by_weekday[when.weekday, slot] += to_weekday * error + _WEEKLY_GAIN * weight * weekly
        if not seen.all():  # the mean of the others stands in for a slot that has not been seen
            mean = (daily * seen[:, None]).sum(axis=0) / np.maximum(seen.sum(axis=0), 1e-12)
            daily = np.where(seen[:, None] > 0, daily, mean)
        swing = self.swing * (1 - seconds / _SWING_FADES_IN) + _SWING_GAIN * hours * stretch * error
        level = self.level + to_level * error
        return type(self)(level, swing, daily, by_kind, by_weekday, visits, kind_visits)

    @cached_property
    def _shape(self) -> Floats:
        shape: Floats = self.daily - self.daily.sum(axis=0) / self.slots
        return shape


def bounded(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """`np.clip`, whose checks take several times as long as the work on so few zones."""
    return np.minimum(np.maximum(values, low), high)
