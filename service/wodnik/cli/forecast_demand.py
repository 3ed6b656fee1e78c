"""wodnik forecast-demand"""

from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from wodnik.cli.options import (
    TelemetryKeys,
    blaming,
    duration_option,
    layout_option,
    time_option,
    without_site_file,
)
from wodnik.cli.output import say, say_list
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.demand.series import Series
    from wodnik_connectors.telemetry import Telemetry

_MOST_HOURS = 366 * 24
_MOST_TIMES = 200_000


def forecast_demand(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Telemetry.", show_default=False)],
    at: Annotated[
        str,
        typer.Option(metavar="TIME", help="Only earlier readings are used.", show_default=False),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.csv", help="Where to write.", show_default=False)
    ],
    hours: Annotated[float, typer.Option(metavar="H", help="How far to forecast.")] = 24,
    timezone: Annotated[
        str, typer.Option(metavar="ZONE", help="Of the customers' clocks, such as Europe/Warsaw.")
    ] = "UTC",
    holidays: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CODE|DATE",
            help="Such as PL, DE-BY, 2026-06-05 or none. May be repeated. "
            "Default: the time zone's country.",
        ),
    ] = None,
    interval: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Of the rows. Default: each series' own.")
    ] = None,
    telemetry: TelemetryKeys = None,
) -> None:
    """Forecast every series in a telemetry file, with a 90 % band."""
    from wodnik.demand.series import Series, forecast_each
    from wodnik.site.calendar import Calendar, parse_holidays
    from wodnik.site.clock import iso
    from wodnik.site.settings import time_zone
    from wodnik.units import HOUR
    from wodnik.web.forecast_csv import write_forecast
    from wodnik.web.spreadsheet import create_csv

    with blaming("--timezone"):
        zone = time_zone(timezone)
    with blaming("--holidays"):
        entries = [entry for given in holidays or [] for entry in given.split(",")]
        listed = parse_holidays([entry for entry in entries if entry.lower() != "none"])
    start, step = time_option("--at", at, zone), duration_option("--interval", interval)
    if not 0 < hours <= _MOST_HOURS:
        raise InputError(f"--hours: {hours:g} must be over 0, and at most {_MOST_HOURS:,}.")
    if out.is_dir() or (out.exists() and file.exists() and out.samefile(file)):
        what = "a folder" if out.is_dir() else "the input, and would be lost"
        raise InputError(f"--out: {out} is {what}. Name another file, such as forecast.csv.")

    readings, first = _read(file, zone, telemetry or []), int(start.timestamp())
    every = {tag: Series(*readings.series(tag)).before(first) for tag in readings.tags}
    history = {tag: series for tag, series in every.items() if len(series.times)}
    say_list("Notes", [*readings.notes(), *_doubts(every, first)])
    _check_history(file, readings, history, start)
    seconds = max(round(hours * HOUR), 1)
    if seconds > _MOST_TIMES * (step or min(series.interval for series in history.values())):
        raise InputError(
            f"--hours: {hours:g} gives over {_MOST_TIMES:,} rows for a tag. "
            "Give fewer hours, or a longer --interval."
        )

    calendar = Calendar(zone, listed if holidays else None)
    forecasts = forecast_each(history, calendar, start=first, seconds=seconds, step=step)
    out.parent.mkdir(parents=True, exist_ok=True)
    with create_csv(out) as table:
        write_forecast(table, forecasts)
    days_off = ", ".join(map(str, calendar.holidays)) or "none"
    say(f"Forecast {len(forecasts)} series for {hours:g} h from {iso(start)}.")
    say(f"Time zone: {zone.key}. Holidays: {days_off}.\nWrote {out}.")


def _read(file: Path, zone: ZoneInfo, settings: list[str]) -> "Telemetry":
    from wodnik_connectors.telemetry import read_telemetry

    with blaming("--telemetry"):
        layout = layout_option(settings)
    with without_site_file("forecast-demand"):
        return read_telemetry([file], tags=None, timezone=zone, layout=layout)


def _check_history(
    file: Path, readings: "Telemetry", history: Mapping[str, "Series"], start: datetime
) -> None:
    from wodnik.site.clock import iso
    from wodnik.units import HOUR

    if readings.first is None or readings.last is None:
        raise InputError(f"{file}: there are no readings. Export the telemetry again.")
    if not any(s.times[-1] >= start.timestamp() - _MOST_HOURS * HOUR for s in history.values()):
        raise InputError(
            f"--at: {file} has no reading in the year before {iso(start)}. "
            f"The readings run from {iso(readings.first)} to {iso(readings.last)}."
        )


def _doubts(every: Mapping[str, "Series"], start: int) -> Iterator[str]:
    from wodnik.units import DAY, WEEK
    from wodnik_connectors.wording import listed

    known = {tag: series.times for tag, series in every.items() if len(series.times)}
    doubts = {
        "Left out, with no reading before --at": [tag for tag in every if tag not in known],
        "Less than a week of history": [tag for tag in known if start - known[tag][0] < WEEK],
        "No reading in the last two days": [t for t in known if start - known[t][-1] > 2 * DAY],
    }
    return (f"{doubt}: {listed(tags, most=4)}." for doubt, tags in doubts.items() if tags)
