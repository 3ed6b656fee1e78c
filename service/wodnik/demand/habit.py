"""What each zone usually draws, learned as the twin runs. Until then it is the model's patterns."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from wodnik.arrays import Floats
from wodnik.demand.hindsight import Hindsight
from wodnik.demand.profile import Profile, bounded
from wodnik.sensors.usual import Usual
from wodnik.site.calendar import Occasion
from wodnik.units import DAY, HOUR

_FIRST_SPREAD = 0.3  # of a zone's demand
_PERSISTS_FOR = 3 * HOUR
_REMEMBERED = 7 * DAY
_FIRST_GUESS_COUNTS_FOR = 6 * HOUR
_MOST_SLOTS = 96


class Outlook(NamedTuple):
    """A forecast, and the band that should hold nine values in ten."""

    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Habit:
    """By zone. The excess is what a zone draws over and above its patterns."""

    interval: int
    profile: Profile  # of the excess
    hindsight: Hindsight
    seconds: Floats  # that the means below rest on
    spread: Floats  # the mean square of the departure from the usual excess
    lagged: Floats  # the mean product of one departure and the next
    # A pattern may differ from day to day. These tell how much of that the real demand follows.
    pattern: Usual
    variety: Floats
    unfollowed: Floats
    resting_pattern: Usual  # on the weekday that holidays pass for, of which a model knows nothing

    @classmethod
    def unknown(cls, typical: Floats, interval: int) -> Self:
        spread, none = (_FIRST_SPREAD * typical) ** 2, np.zeros(len(typical))
        slots = min(max(DAY // interval, 1), _MOST_SLOTS)
        return cls(
            interval=interval,
            profile=Profile.flat(len(typical), slots),
            hindsight=Hindsight.none(np.sqrt(spread * 2 / np.pi), slots),
            seconds=none + _FIRST_GUESS_COUNTS_FOR,
            spread=spread,
            lagged=spread * math.exp(-interval / _PERSISTS_FOR),
            pattern=Usual.unknown(len(typical)),
            variety=spread,
            unfollowed=none,
            resting_pattern=Usual.unknown(len(typical)),
        )

    @cached_property
    def persistence(self) -> Floats:
        """How much of a departure is still there an interval later."""
        return bounded(self.lagged / np.maximum(self.spread, 1e-30), 0.0, 0.995)

    def usual_excess(self, when: Occasion, pattern: Floats) -> Floats:
        moved, variety = self._of_pattern(when, pattern)
        return self.hindsight.blend(self.profile.at(when)) + moved - self._unfollowed * variety

    def swing(self, when: Occasion, pattern: Floats) -> Floats:
        """Return the usual excess less its mean, which is where a leak would be learned."""
        return self.usual_excess(when, pattern) - self.hindsight.blend(self.profile.mean)

    def outlook(self, when: Occasion, pattern: Floats, departure: Floats, lead: Floats) -> Outlook:
        """Forecast the excess, given the departure from the usual one `lead` seconds before."""
        kept = self.persistence ** (lead / self.interval)
        value = self.usual_excess(when, pattern) + kept * departure
        half = self.hindsight.half_band(when, lead, kept)
        return Outlook(value, value - half, value + half)

    def learning(
        self,
        when: Occasion,
        pattern: Floats,
        excess: Floats,
        *,
        departure: Floats,
        departure_before: Floats,
        variance: Floats,
        seconds: Floats,
    ) -> Self:
        """Take in one estimate of each zone, which counts for some `seconds`."""
        if not seconds.any():
            return self
        moved, variety = self._of_pattern(when, pattern)
        profile, hindsight = self.profile, self.hindsight
        value = excess - moved + self._unfollowed * variety
        errors = value - profile.at(when)
        error, limit = hindsight.blend(errors), hindsight.limit(when, profile.familiarity(when))
        beyond = (error - bounded(error, -limit, limit)) * (seconds > 0)
        profile = profile.learning(
            when,
            bounded(errors, -limit, limit),
            weekly=hindsight.recurring(when, beyond),
            size=hindsight.size,
            seconds=seconds,
        )
        hindsight = hindsight.learning(when, value, error, limit=limit, seconds=seconds)
        if when.clock % (DAY // profile.slots) + self.interval >= DAY // profile.slots:
            hindsight = hindsight.noting(when, profile, beyond)
        resting = self.resting_pattern
        if when.is_day_of_rest:
            resting = resting.learning(when.local_time, pattern, seconds)
        total = np.minimum(self.seconds + seconds, _REMEMBERED)

        def mean(before: Floats, value: Floats) -> Floats:
            return before + seconds / total * (value - before)

        # A burst is not how the zone usually varies.
        most = 5 * np.maximum(np.sqrt(self.spread), hindsight.least)
        departure, before, error = bounded(
            np.array([departure, departure_before, error]), -most, most
        )
        return type(self)(
            interval=self.interval,
            profile=profile,
            hindsight=hindsight,
            seconds=total,
            spread=mean(self.spread, departure**2 + variance),
            lagged=mean(self.lagged, departure * before + self.persistence * variance),
            pattern=self.pattern.learning(when.local_time, pattern + moved, seconds),
            variety=mean(self.variety, variety**2),
            unfollowed=mean(self.unfollowed, variety * (self._unfollowed * variety - error)),
            resting_pattern=resting,
        )

    @cached_property
    def _unfollowed(self) -> Floats:
        return bounded(self.unfollowed / np.maximum(self.variety, 1e-30), 0.0, 1.0)

    def _of_pattern(self, when: Occasion, pattern: Floats) -> tuple[Floats, Floats]:
        """Return what a holiday adds to the pattern, and how far that is then from most days'."""
        moved = -_above(pattern, self.resting_pattern, when) if when.is_moved else 0 * pattern
        return moved, _above(pattern + moved, self.pattern, when)


def _above(pattern: Floats, usual: Usual, when: Occasion) -> Floats:
    """Return how far a pattern is above the usual one, or zero if that hour has not been seen."""
    hour = when.clock // HOUR
    above: Floats = (pattern - usual.mean[hour]) * (usual.days[hour] > 0)
    return above
