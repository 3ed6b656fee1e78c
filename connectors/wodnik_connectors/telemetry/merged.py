"""The readings of all files, as one sequence in time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from wodnik_connectors.readings import Reading
from wodnik_connectors.telemetry.batch import Account, Batch, Floats, Integers
from wodnik_connectors.telemetry.sorting import Records, Sorter, group_edges
from wodnik_connectors.telemetry.spool import Spool
from wodnik_connectors.timestamps import to_datetime
from wodnik_connectors.wording import counted

PAGE = 8_192  # readings


class _Page(NamedTuple):
    codes: Integers
    times: Floats
    values: Floats


class _Pages:
    """Sorted readings on disk, and enough in memory to find any of them."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.spool = Spool[_Page]()
        self.firsts: list[float] = []
        self.lasts: list[float] = []
        self.before = [0]  # how many readings precede each page, and then how many there are

    def extend(self, records: Records) -> None:
        for start in range(0, len(records), PAGE):
            part = records[start : start + PAGE]
            self.spool.append(_Page(part["code"].copy(), part["time"].copy(), part["value"].copy()))
            self.firsts.append(float(part["time"][0]))
            self.lasts.append(float(part["time"][-1]))
            self.before.append(self.before[-1] + len(part))


@dataclass(frozen=True, eq=False, repr=False)
class Telemetry:
    """Readings sorted by time and then by tag, with at most one for a tag at a time."""

    tags: tuple[str, ...]
    """The tags that have readings, sorted."""
    unmapped: Mapping[str, int]
    """How many readings of each tag were left out because the tag was not asked for."""
    unreadable: Mapping[str, int]
    """How many cells of each tag held no usable value. Empty cells are gaps, and not counted."""
    _pages: _Pages
    _notes: tuple[str, ...]

    def __len__(self) -> int:
        return self._pages.before[-1]

    @property
    def first(self) -> datetime | None:
        return to_datetime(self._pages.firsts[0]) if len(self) else None

    @property
    def last(self) -> datetime | None:
        return to_datetime(self._pages.lasts[-1]) if len(self) else None

    def between(self, after: datetime, until: datetime) -> list[Reading]:
        """Return the readings with `after` < time <= `until`, in time order."""
        return list(self.stream(after, until))

    def stream(self, after: datetime, until: datetime) -> Iterator[Reading]:
        """Yield what `between` returns, without holding it all."""
        pages, ends = self._pages, (after.timestamp(), until.timestamp())
        for index in range(bisect_right(pages.lasts, ends[0]), bisect_right(pages.firsts, ends[1])):
            page = pages.spool[index]
            span = slice(*page.times.searchsorted(ends, "right"))
            codes, times, values = (column[span].tolist() for column in page)
            moments = {time: to_datetime(time) for time in set(times)}
            for code, time, value in zip(codes, times, values, strict=True):
                yield Reading(pages.names[code], moments[time], value)

    def count_until(self, time: datetime) -> int:
        """Return how many readings are of this time or earlier."""
        pages, seconds = self._pages, time.timestamp()
        if (index := bisect_right(pages.lasts, seconds)) == len(pages.lasts):
            return len(self)
        return pages.before[index] + int(pages.spool[index].times.searchsorted(seconds, "right"))

    def series(self, tag: str) -> tuple[Floats, Floats]:
        """Return a tag's times in epoch seconds and its values; both are empty if it has none."""
        code = bisect_left(self._pages.names, tag) if tag in self.tags else -1
        parts = [np.empty((2, 0))]
        for codes, times, values in self._pages.spool:
            own = np.flatnonzero(codes == code)
            parts.append(np.array([times[own], values[own]]))
        times, values = np.hstack(parts)
        return times, values

    def notes(self) -> list[str]:
        """Return sentences for the user on everything that was left out or assumed."""
        return list(self._notes)


def merge(batches: Iterable[Batch], account: Account) -> Telemetry:
    """Join batches so that the order of files and rows makes no difference.

    Repeats collapse. Values that contradict each other are all left out, as none has precedence.
    """
    sorter = Sorter(batches)
    pages, is_present = _Pages(sorter.tags), np.zeros(len(sorter.tags), np.bool_)
    conflicts, first_conflict = 0, None
    for records in sorter:
        lowest, highest = map(records.compress, group_edges(records))
        # A spreadsheet keeps 15 digits, so a copy saved through one differs in the last few.
        with np.errstate(over="ignore"):
            agree = np.isclose(lowest["value"], highest["value"], rtol=1e-12, atol=0)
        if not agree.all():
            conflicts += int((~agree).sum())
            first_conflict = first_conflict or (lowest[~agree][0], highest[~agree][0])
        pages.extend(kept := lowest.compress(agree))
        is_present[kept["code"]] = True

    notes = list(account.notes)
    if first_conflict:
        low, high = first_conflict
        sources = sorted({sorter.sources[record["source"]] for record in first_conflict})
        notes.append(
            f"{' and '.join(sources)}: left out {counted(conflicts, 'reading')} "
            f'with conflicting duplicates. The first is "{sorter.tags[low["code"]]}" at '
            f"{to_datetime(low['time']):%Y-%m-%dT%H:%M:%SZ}, "
            f"which is both {low['value']:.12g} and {high['value']:.12g}."
        )
    return Telemetry(
        tags=tuple(sorter.tags[code] for code in np.flatnonzero(is_present)),
        unmapped=dict(sorted(account.unmapped.items())),
        unreadable=dict(sorted(account.unreadable.items())),
        _pages=pages,
        _notes=tuple(notes),
    )
