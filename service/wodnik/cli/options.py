"""The options that commands share, and how to read them. A mistake names its option."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, overload
from zoneinfo import ZoneInfo

import typer

from wodnik.cli.output import say
from wodnik_connectors.errors import InputError, suggestion
from wodnik_connectors.timestamps import parse_time

if TYPE_CHECKING:
    from wodnik.site.load import Site
    from wodnik_connectors.telemetry import Layout

SiteFile = Annotated[Path, typer.Argument(metavar="SITE.toml", show_default=False)]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write.", show_default=False)]
StoreDir = Annotated[Path, typer.Option(metavar="DIR", help="As for wodnik run.")]
TelemetryFiles = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Telemetry files.", show_default=False)
]
TelemetryKeys = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="A key of [telemetry]. May be repeated."),
]


@overload
def time_option(name: str, text: str, timezone: ZoneInfo) -> datetime: ...
@overload
def time_option(name: str, text: None, timezone: ZoneInfo) -> None: ...
def time_option(name: str, text: str | None, timezone: ZoneInfo) -> datetime | None:
    """Return a TIME in UTC. Without an offset it is in `timezone`."""
    with blaming(name):
        return None if text is None else parse_time(text, timezone)


def period_options(
    since: str | None, until: str | None, timezone: ZoneInfo
) -> tuple[datetime | None, datetime | None]:
    from wodnik.site.clock import iso

    start, end = time_option("--from", since, timezone), time_option("--to", until, timezone)
    if start and end and end < start:
        raise InputError(f"--to: {iso(end)} is before --from, {iso(start)}. Swap them.")
    return start, end


def earliest(
    site: "Site", first: datetime, last: datetime, start: datetime | None, end: datetime | None
) -> datetime:
    """Return the first time to use of readings from `first` to `last`, if the period has any."""
    from wodnik.site.clock import iso
    from wodnik.twin.replay import cold_start

    cure = f"The readings run from {iso(first)} to {iso(last)}."
    if start and start > last:
        raise InputError(f"--from: {iso(start)} is after the last reading. {cure}")
    if end and end < first:
        raise InputError(f"--to: {iso(end)} is before the first reading. {cure}")
    if start or (later := cold_start(site, first, end or last)) == first:
        return first
    say(
        f"Starting at {iso(later)}, the hour of the model's initial residuals. To use the "
        f"readings before it, give --from {iso(first)}.\n"
    )
    return later


@overload
def duration_option(name: str, text: str) -> int: ...
@overload
def duration_option(name: str, text: None) -> None: ...
def duration_option(name: str, text: str | None) -> int | None:
    """Return a duration such as "5min" in whole seconds, of which there is at least one."""
    from wodnik.units import Dimension, parse_amount

    if text is None:
        return None
    with blaming(name):
        seconds = parse_amount(text, Dimension.DURATION)
        if seconds < 1 or abs(seconds - round(seconds)) > 1e-6:
            raise ValueError(f'"{text}" must be a whole number of seconds, from 1s up.')
    return round(seconds)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Report a `ValueError` as a mistake in this option."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


@contextmanager
def without_site_file(command: str) -> Iterator[None]:
    """Where an error asks for a key of [telemetry], say how this command takes one."""
    try:
        yield
    except InputError as error:
        if "[telemetry]" not in str(error):
            raise
        raise InputError(f"{error} For {command}, write --telemetry KEY=VALUE.") from None


def layout_option(settings: Sequence[str]) -> "Layout":
    from wodnik_connectors.telemetry import Layout

    keys = [field.name for field in fields(Layout)]
    given = {}
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in keys or not value:
            nearest = "" if key in keys else suggestion(key, keys)
            raise ValueError(f'"{setting}" must be like value_column=mean.{nearest}')
        given[key] = value.strip('"')
    return Layout(**given)
