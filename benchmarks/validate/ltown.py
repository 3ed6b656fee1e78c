"""L-Town's inflows of 2019: Vrachimis et al. 2022, BattLeDIM; series from the LILA repository."""

import csv
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.ltown import FOLDER, write_site
from wodnik import Alarm, Reading, Twin, load_site, read_telemetry, replay
from wodnik.alarms.alarm import Kind
from wodnik_connectors.telemetry import Telemetry

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_LARGE = 0.014  # m


class Leak(NamedTuple):
    pipe: str
    start: datetime
    peak: datetime
    end: datetime
    diameter: float


def figures() -> Iterator[Figure]:
    """A year of L-Town's hourly inflows and tank level, with no pressures."""
    with TemporaryDirectory() as folder:
        site = load_site(write_site(Path(folder), 60))
    telemetry = read_telemetry(site, *sorted(FOLDER.glob("2019_SCADA_*.csv")))
    steps = replay(Twin(site), _hourly(telemetry))
    alarms = {a.id: a for _, results in steps for a in results.alarms if a.kind == Kind.BURST}
    yield from judged(list(alarms.values()))


def judged(bursts: Sequence[Alarm]) -> Iterator[Figure]:
    """Some leak is always running, so an alarm matches only one that is new or has been growing."""
    leaks = _leaks()
    for leak in leaks:
        if leak.start == leak.peak and leak.diameter >= _LARGE:
            wait = min(
                (a.raised - leak.start for a in bursts if a.raised >= leak.start), default=None
            )
            name = f"{leak.pipe}, {1000 * leak.diameter:.0f} mm: flagged after"
            yield Figure(name, float("inf") if wait is None else wait / _HOUR, "h", at_most=24)
    unmatched = 0
    for alarm in sorted(bursts, key=lambda alarm: alarm.raised):
        fresh = [k for k in leaks if k.start <= alarm.raised <= min(k.peak + 7 * _DAY, k.end)]
        if fresh:
            leaks.remove(max(fresh, key=lambda k: (k.start == k.peak, k.diameter)))
        unmatched += not fresh
    yield Figure("burst alarms", len(bursts))
    yield Figure("  that match no leak, each leak matching one at most", unmatched, at_most=3)


def _hourly(telemetry: Telemetry) -> Iterator[Reading]:
    """Yield each flow's mean over the hour, as a logger gives it, and the level at its end."""
    assert telemetry.first
    assert telemetry.last
    for hour in range((telemetry.last - telemetry.first) // _HOUR):
        end = telemetry.first + (hour + 1) * _HOUR
        readings = telemetry.between(end - _HOUR, end)
        for tag in telemetry.tags:
            values = [reading.value for reading in readings if reading.tag == tag]
            yield Reading(tag, end, values[-1] if tag == "T1" else fmean(values))


def _leaks() -> list[Leak]:
    with (FOLDER / "2019_leaks.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))

    leaks = []
    for row in rows:
        start, peak, end = (datetime.fromisoformat(f"{row[k]}Z") for k in ("start", "peak", "end"))
        leaks.append(Leak(row["pipe"], start, peak, end, float(row["diameter_m"])))
    return leaks
