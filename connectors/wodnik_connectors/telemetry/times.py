"""Time cells: collected as they stream by, then read in the date order of their file."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from wodnik_connectors.tables import Sheet
from wodnik_connectors.telemetry.batch import (
    Account,
    Floats,
    Integers,
    Mask,
    Tally,
)
from wodnik_connectors.telemetry.date_order import Dates
from wodnik_connectors.telemetry.layout import AmbiguityError
from wodnik_connectors.telemetry.local_time import Pass, RepeatedHours, offsets_of
from wodnik_connectors.telemetry.spool import Spool
from wodnik_connectors.timestamps import (
    Order,
    Stamp,
    may_be_date_and_hour,
    read_stamp,
)
from wodnik_connectors.wording import counted

_PLAIN_ISO = re.compile(r"20\d\d-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?")
_NO_STAMP = Stamp(math.nan, math.nan, math.nan)


def read_stamps(texts: Sequence[str], timezone: ZoneInfo, time_format: str | None) -> Floats:
    """Return a row of `Stamp` fields for each text, all NaN where it is no time."""
    if all(map(_PLAIN_ISO.fullmatch, texts)):  # the usual case, which NumPy reads much faster
        with suppress(ValueError):
            walls = np.array(texts, "datetime64[s]").astype(np.float64)
            return np.column_stack([walls, walls, walls, np.full(len(walls), np.nan)])
    known = {text: read_stamp(text, timezone, time_format) or _NO_STAMP for text in set(texts)}
    fields = chain.from_iterable(map(known.__getitem__, texts))
    return np.fromiter(fields, np.float64, 4 * len(texts)).reshape(-1, 4)


class _Run(NamedTuple):
    stamps: Floats
    series: Integers
    lines: Integers
    texts: Sequence[str]

    def enter(self, tally: Tally, rows: Mask) -> None:
        if rows.any():
            first = int(rows.argmax())
            tally.add(int(rows.sum()), self.lines[first], self.texts[first])


class Times:
    """The stamps of one sheet's rows."""

    def __init__(self, sheet: Sheet, timezone: ZoneInfo, time_format: str | None) -> None:
        self._sheet = sheet
        self._timezone = timezone
        self._time_format = time_format
        self._runs = Spool[_Run]()
        self._rows = self._series = self._epochs = 0
        self._dates = Dates(sheet, time_format)
        self._doubtful_epochs = Tally()
        self.unreadable = Tally()

    def __len__(self) -> int:
        return self._rows

    def add(self, texts: Sequence[str], stamps: Floats, series: Integers, lines: Integers) -> None:
        """Take a run of rows. `series` tells the tags of a long table apart."""
        self._runs.append(run := _Run(stamps, series, lines, texts))
        self._rows += len(lines)
        self._series = max(self._series, int(series.max(initial=0)) + 1)
        self._dates.add(texts, stamps[:, :3], lines)
        as_epoch = (stamps[:, 3] == 0) & (stamps[:, 0] > 1.9e9)
        if self._time_format != "%s" and as_epoch.any():
            self._epochs += int(as_epoch.sum())
            run.enter(self._doubtful_epochs, as_epoch & list(map(may_be_date_and_hour, texts)))

    def finish(self, account: Account) -> Iterable[Floats]:
        """Return each run's epoch seconds, or NaN, and account for the rows left out."""
        self._check_epoch()
        order = self._dates.order(account)
        hours = RepeatedHours(self._series)
        for run in self._runs:
            walls, local = run.stamps[:, order], _is_local(run, order)
            before, after = offsets_of(walls[local], self._timezone)
            hours.see(walls[local], run.series[local], before > after)
            run.enter(self.unreadable, np.isnan(walls))
        if (bad := self.unreadable).count:
            account.notes.append(
                f'{self._sheet.place(bad.line)}: "{bad.example}" is not a readable time. '
                f"Left out {counted(bad.count, 'such row')}."
            )
        return self._placed(order, hours.passes(), account)

    def _placed(self, order: Order, passes: NDArray[np.int8], account: Account) -> Spool[Floats]:
        placed, skipped, unknown, assumed = Spool[Floats](), Tally(), Tally(), Tally()
        for run in self._runs:
            walls, local = run.stamps[:, order], _is_local(run, order)
            before, after = offsets = np.tile(run.stamps[:, 3], (2, 1))
            offsets[:, local] = offsets_of(walls[local], self._timezone)
            own, repeated = np.full(len(walls), Pass.FIRST, np.int8), before > after
            own[repeated], passes = np.split(passes, [repeated.sum()])
            times = walls - np.where(own == Pass.SECOND, after, before)
            placed.append(np.where((before < after) | (own == Pass.UNKNOWN), np.nan, times))
            run.enter(skipped, before < after)
            run.enter(unknown, own == Pass.UNKNOWN)
            run.enter(assumed, own == Pass.ONLY)
        twice = f"comes twice in {self._timezone}, and the rows do not show which is meant"
        for rows, finding in (
            (skipped, f"does not exist in {self._timezone}; check `timezone`. Left out"),
            (unknown, f"{twice}. Left out"),
            (assumed, f"{twice}. Took the first for"),
        ):
            if rows.count:
                account.notes.append(
                    f'{self._sheet.place(rows.line)}: "{rows.example}" {finding} '
                    f"{counted(rows.count, 'such row')}."
                )
        return placed

    def _check_epoch(self) -> None:
        """Refuse stamps such as 2026011510. Of true epoch counts, one in a hundred looks so."""
        if 2 * (doubtful := self._doubtful_epochs).count > self._epochs:
            raise AmbiguityError(
                f'{self._sheet.place(doubtful.line)}: "{doubtful.example}" could be a date and an '
                "hour, or epoch seconds.",
                "time_format",
                "%Y%m%d%H",
                "%s",
            )


def _is_local(run: _Run, order: Order) -> Mask:
    local: Mask = np.isnan(run.stamps[:, 3]) & ~np.isnan(run.stamps[:, order])
    return local
