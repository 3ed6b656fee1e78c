"""Step a twin through readings that are all to hand."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path

from wodnik.site.clock import interval_end, iso
from wodnik.site.load import Site
from wodnik.twin.results import Results
from wodnik.twin.state import State
from wodnik.twin.twin import Twin
from wodnik_connectors import telemetry
from wodnik_connectors.errors import InputError
from wodnik_connectors.readings import Reading
from wodnik_connectors.telemetry import Layout, Telemetry

# So much of what came before a cold start tells the sensors' rhythms and last values.
_LOOK_BACK = timedelta(days=7)
_STRAY = timedelta(days=1)


def read_telemetry(site: Site, *files: str | PathLike[str]) -> Telemetry:
    """Read and merge telemetry files, or raise `InputError`."""
    settings = site.settings
    return telemetry.read_telemetry(
        [Path(file) for file in files],
        tags={sensor.tag for sensor in site.sensors},
        timezone=settings.timezone,
        start=_hour_zero(site),
        layout=Layout(**settings.telemetry.model_dump()),
    )


def replay(
    twin: Twin,
    readings: Telemetry | Iterable[Reading],
    *,
    start: State | datetime | None = None,
    end: datetime | None = None,
) -> Iterator[tuple[State, Results]]:
    """Yield each interval's state and results, from the first reading to the last by default.

    From a state, go on after it. From a time, start cold.
    """
    first, last, between = _lookup(readings)
    interval = timedelta(seconds=twin.site.settings.interval)
    if isinstance(start, State):
        state, end = start, end or last or start.time
    else:
        end = end or last
        if start is None and first and end:
            start = cold_start(twin.site, first, end)
        time, end = span(twin.site, start, end)
        state, results = twin.start(time, between(time - _LOOK_BACK, time))
        yield state, results
    while state.time < end:
        state, results = twin.step(state, between(state.time, state.time + interval))
        yield state, results


def cold_start(site: Site, first: datetime, last: datetime) -> datetime:
    """Return when to start on readings from `first` to `last`, if the user does not say.

    Without a warm-up the pipes start with the model file's residuals, which are those of its
    hour 0. So a few stray readings before that hour do not bring the start forward.
    """
    settings, chemistry, start = site.settings, site.network.chemistry, _hour_zero(site)
    has_residuals = chemistry.is_chlorine and chemistry.initial.any()
    if start and has_residuals and not settings.chlorine.warm_up and first < start < last:
        return start if start - first < min(_STRAY, last - start) else first
    return first


def _hour_zero(site: Site) -> datetime | None:
    start = site.settings.start
    return start and (start if start.tzinfo else start.replace(tzinfo=site.settings.timezone))


def span(site: Site, first: datetime | None, last: datetime | None) -> tuple[datetime, datetime]:
    """Return the ends of the intervals that hold these two times."""
    if first is None or last is None:
        raise InputError("there are no readings to replay.")
    start, end = (interval_end(time, site.settings.interval) for time in (first, last))
    if start > end:
        raise InputError(f"the replay would end at {iso(last)}, before its start at {iso(first)}.")
    return start, end


def _lookup(
    readings: Telemetry | Iterable[Reading],
) -> tuple[datetime | None, datetime | None, Callable[[datetime, datetime], Iterable[Reading]]]:
    if isinstance(readings, Telemetry):
        return readings.first, readings.last, readings.between
    ordered = sorted(readings, key=lambda reading: reading.time)
    times = [reading.time for reading in ordered]

    def between(after: datetime, until: datetime) -> Sequence[Reading]:
        return ordered[bisect_right(times, after) : bisect_right(times, until)]

    return min(times, default=None), max(times, default=None), between
