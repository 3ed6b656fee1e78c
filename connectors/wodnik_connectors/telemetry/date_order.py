"""How a file means dates such as 05/01/26."""

import math
import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from wodnik_connectors.tables import Sheet
from wodnik_connectors.telemetry.batch import Account, Floats, Integers, Mask, Tally, prevails
from wodnik_connectors.telemetry.layout import AmbiguityError
from wodnik_connectors.timestamps import DAY, Order, format_of, is_dotted

_BITS = 20  # hold any day, counted from `_NO_DAY`
_NO_DAY = -(2 ** (_BITS - 1))
_SHIFTS = _BITS * np.arange(len(Order))


class Dates:
    """The different dates of one sheet, each in every order, and how often it came."""

    def __init__(self, sheet: Sheet, time_format: str | None) -> None:
        self._sheet, self._time_format = sheet, time_format
        self._seen: dict[int, Tally] = {}

    def add(self, texts: Sequence[str], walls: Floats, lines: Integers) -> None:
        days = np.nan_to_num(walls // DAY - _NO_DAY).astype(np.int64)
        found = np.unique((days << _SHIFTS).sum(axis=1), return_index=True, return_counts=True)
        for key, row, count in zip(*(column.tolist() for column in found), strict=True):
            self._seen.setdefault(key, Tally()).add(count, lines[row], texts[row])

    def _first(self, dates: Mask) -> tuple[int, str]:
        first = min(compress(self._seen.values(), dates), key=lambda tally: tally.line)
        return first.line, first.example

    def order(self, account: Account) -> Order:
        """Settle how dates such as 05/01/26 are meant: by the file if it tells, else the hint."""
        days = np.array(list(self._seen), np.int64) >> _SHIFTS[:, None] & (2**_BITS - 1)
        walls = np.where(days > 0, days, np.nan)
        counts = np.array([tally.count for tally in self._seen.values()])
        valid = ~np.isnan(walls)
        varies = (walls != walls[0]).any(axis=0)
        if not varies.any():
            return Order.DAY_FIRST
        hinted = _order_of(self._time_format)
        _, sample = self._first(varies)
        if self._sheet.source is None and not varies.all():
            account.notes.append(
                f'{self._sheet.name}: some dates are text, such as "{sample}", and some are not. '
                "Check that the spreadsheet has not swapped day and month in the others."
            )
        orders = [Order.DAY_FIRST, Order.MONTH_FIRST]
        if hinted is Order.YEAR_FIRST or _year_may_be_first(walls[:, varies], sample):
            orders.append(Order.YEAR_FIRST)

        def beats(one: Order, other: Order) -> bool:
            gained, lost = valid[one] & ~valid[other], valid[other] & ~valid[one]
            return prevails(int(counts[gained].sum()), int(counts[lost].sum()))

        left = [order for order in orders if not any(beats(other, order) for other in orders)]
        if hinted is not None and hinted in left:
            return hinted
        chosen = left[0]
        for rival in left[1:]:
            differs = (walls[chosen] != walls[rival]) & (valid[chosen] | valid[rival])
            by_custom = is_dotted(sample) and chosen is Order.DAY_FIRST and valid[chosen].all()
            if differs.any() and not by_custom:
                line, text = self._first(differs)
                formats = (format_of(text, chosen), format_of(text, rival))
                raise AmbiguityError(
                    f"{self._sheet.place(line)}: the file does not settle the order of day, month "
                    f'and year in "{text}".',
                    "time_format",
                    *formats,
                )
        if hinted is not None and valid[hinted, varies].any():
            account.notes.append(
                f'{self._sheet.name}: its dates do not fit time_format = "{self._time_format}", '
                f'and are read as "{format_of(sample, chosen)}".'
            )
        return chosen


def _order_of(time_format: str | None) -> Order | None:
    fields = "".join(re.findall("%([dmyY])", time_format or "")).replace("Y", "c")
    if fields == "ymd":
        return Order.YEAR_FIRST
    return {"dm": Order.DAY_FIRST, "md": Order.MONTH_FIRST}.get(fields[:2])


def _year_may_be_first(walls: Floats, sample: str) -> bool:
    """Say whether 26/01/05 should be considered as 2026-01-05.

    Nearly any date with a short year reads that way too, but the wrong way scatters a file's days
    over years. Within a single day, only dashes are reason to ask.
    """
    if np.isnan(walls[Order.YEAR_FIRST]).any():
        return False
    spans = np.nan_to_num(np.ptp(walls, axis=1), nan=math.inf)
    margin = spans[: Order.YEAR_FIRST].min() - spans[Order.YEAR_FIRST]
    return bool(margin > 0 or (margin == 0 and "-" in sample[:3]))
