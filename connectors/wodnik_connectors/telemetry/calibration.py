"""EPANET calibration files: a place, the hours since the start, and a value."""

import re
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from wodnik_connectors.errors import InputError
from wodnik_connectors.numbers import parse_number
from wodnik_connectors.tables import Sheet
from wodnik_connectors.telemetry import headings
from wodnik_connectors.telemetry.batch import Account, Batch, Floats, Tally
from wodnik_connectors.telemetry.spool import Spool
from wodnik_connectors.telemetry.values import Values
from wodnik_connectors.timestamps import read_stamp
from wodnik_connectors.wording import counted

_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?")
_MOST_HOURS = 30_000  # beyond this, a number is an Excel serial or an epoch count
_CHUNK = 20_000  # readings


class NoStartError(InputError):
    """A calibration file, and no time for its hour 0."""


class _Line(NamedTuple):
    number: int
    fields: list[str]
    indented: bool


def is_calibration(text: Iterable[str], timezone: ZoneInfo) -> bool:
    """Say whether a text is laid out as a calibration file, whatever its name."""
    sample = list(islice(_lines(text), 50))
    first = next((i for i, line in enumerate(sample) if _begins_place(line.fields)), None)
    if first is None:
        return False
    place = sample[first].fields[0]
    above = sample[first - 1].fields if first else []
    if len(above) >= 3:  # a header, which tells whether the time comes first or second
        if headings.words(above[0]) & headings.TIME or not headings.words(above[1]) & headings.TIME:
            return False
    elif not re.fullmatch(r"\d{1,8}", place) and read_stamp(re.split("[,|]", place)[0], timezone):
        return False
    fitting = [line for line in sample[first:] if len(line.fields) in (2, 3)]
    timed = sum(_hours(line.fields[-2]) is not None for line in fitting)
    return 2 * timed > len(sample) - first


def read_calibration(
    sheet: Sheet,
    text: Iterable[str],
    wanted: Collection[str] | None,
    start: datetime | None,
    account: Account,
) -> Iterator[Batch]:
    """Return the readings of a calibration file whose hour 0 is `start`."""
    if start is None:
        raise NoStartError(
            f"{sheet.name}: this EPANET calibration file counts hours from the model's start. "
            "Say when that was in site.toml, such as start = 2026-01-05T00:00:00."
        )
    values, misfits, times = Values(sheet, wanted), Tally(), Spool[Floats]()
    entries = _entries(text, misfits)
    while chunk := list(islice(entries, _CHUNK)):
        places, hours, cells, numbers = zip(*chunk, strict=True)
        rows = np.arange(len(cells), dtype=np.int32)
        values.add(cells, values.encode(places), rows, np.array(numbers))
        times.append(start.timestamp() + np.round(np.array(hours) * 3600))
    if misfits.count:
        account.notes.append(
            f'{sheet.place(misfits.line)}: "{misfits.example}" has no readable time. '
            f"Left out {counted(misfits.count, 'such row')}."
        )
    return values.finish(times, ".", account)


def _entries(text: Iterable[str], misfits: Tally) -> Iterator[tuple[str, float, str, int]]:
    """Yield the place, hours, value and line of each reading."""
    place, indents = None, False
    for line in _lines(text):
        fields = line.fields
        if place is None and not _begins_place(fields):
            continue  # a title or a header
        indents |= line.indented and len(fields) == 2
        if _names_place(line, indents):
            place, *fields = fields
        elapsed = _hours(fields[0]) if fields else None
        if place is not None and elapsed is not None:
            # EPANET knows no thousands separators, so either mark is a decimal mark.
            yield place, elapsed, " ".join(fields[1:]).replace(",", "."), line.number
        elif fields:
            misfits.add(1, line.number, " ".join(line.fields))


def _lines(text: Iterable[str]) -> Iterator[_Line]:
    for number, line in enumerate(text, start=1):
        fields = re.findall(r'"[^"]*"|\S+', line.partition(";")[0])
        if fields := [bare for field in fields if (bare := field.strip('"').strip())]:
            yield _Line(number, fields, line[0].isspace())


def _names_place(line: _Line, indents: bool) -> bool:
    """Tell a place's first row from its further ones, even if a field is missing or in words."""
    starts_with_hours = _hours(line.fields[0]) is not None
    if len(line.fields) < 3:
        return not line.indented and (indents or not starts_with_hours)
    return not (line.indented and starts_with_hours and _hours(line.fields[1]) is None)


def _begins_place(fields: list[str]) -> bool:
    return len(fields) == 3 and _hours(fields[1]) is not None


def _hours(text: str) -> float | None:
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
    hours = parse_number(text)
    return hours if hours is not None and abs(hours) < _MOST_HOURS else None
