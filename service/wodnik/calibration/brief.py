"""What a calibration is asked to do, and which readings it keeps out of the fit to be judged by."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from wodnik.calibration.ageing import Water
from wodnik.calibration.hydrants import HydrantTest
from wodnik.calibration.pipe_register import Register
from wodnik.site.load import Site
from wodnik.twin.replay import span
from wodnik_connectors.readings import Reading
from wodnik_connectors.telemetry import Telemetry

MOST_BY_DEFAULT = timedelta(days=28)
_MOST_KEPT_OUT = timedelta(days=7)
_ENOUGH_TO_SPARE = timedelta(days=3.9)
_LEAST_KEPT_OUT = timedelta(hours=6)


class Periods(NamedTuple):
    """The twin runs from `start` to `last`, and is fitted until `end`, all included."""

    start: datetime
    end: datetime
    last: datetime
    is_trial: bool = False  # readings are scarce, so once the fit is judged it takes in the rest

    @property
    def fitted_until(self) -> datetime:
        return self.last if self.is_trial else self.end


@dataclass(frozen=True, eq=False, kw_only=True)
class Brief:
    site: Site
    site_file: Path
    readings: Telemetry | Sequence[Reading]
    periods: Periods
    register: Register
    water: Water | None = None
    hydrants: Sequence[HydrantTest] = ()
    left_out: Collection[str] = ()  # tags

    def between(self, after: datetime, until: datetime) -> list[Reading]:
        if isinstance(self.readings, Telemetry):
            return self.readings.between(after, until)
        return [reading for reading in self.readings if after < reading.time <= until]


def periods_of(
    site: Site, first: datetime, last: datetime, *, start: datetime | None, end: datetime | None
) -> Periods:
    """Choose from readings between `first` and `last`. `start` and `end` are the user's."""
    end = min(end or last, last)
    start = max(start or end - MOST_BY_DEFAULT, first)
    if last - end >= _LEAST_KEPT_OUT:
        last = min(last, end + _MOST_KEPT_OUT)
        return Periods(*span(site, start, end), span(site, end, last)[1])
    start, last = span(site, start, end)
    end = span(site, start, last - min((last - start) / 4, _MOST_KEPT_OUT))[1]
    if last - end < _LEAST_KEPT_OUT / 2:
        return Periods(start, last, last)
    return Periods(start, end, last, is_trial=last - start < _ENOUGH_TO_SPARE)
