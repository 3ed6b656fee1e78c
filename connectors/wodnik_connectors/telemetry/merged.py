"""The readings of all files, as one sequence in time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from wodnik_connectors.readings import Reading
from wodnik_connectors.telemetry.batch import Account, Batch, Floats, Integers, counted
from wodnik_connectors.timestamps import to_datetime


@dataclass(frozen=True, eq=False, repr=False)
class Telemetry:
    """Readings sorted by time and then by tag, with at most one for a tag at a time."""

    tags: tuple[str, ...]
    """The tags that have readings, sorted."""
    unmapped: Mapping[str, int]
    """How many readings of each tag were left out because the tag was not asked for."""
    unreadable: Mapping[str, int]
    """How many cells of each tag held no usable value. Empty cells are gaps, and not counted."""
    _codes: Integers
    _times: Floats
    _values: Floats
    _notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self._times)

    @property
    def first(self) -> datetime | None:
        return to_datetime(self._times[0]) if len(self) else None

    @property
    def last(self) -> datetime | None:
        return to_datetime(self._times[-1]) if len(self) else None

    def between(self, after: datetime, until: datetime) -> list[Reading]:
        """Return the readings with `after` < time <= `until`, in time order."""
        span = slice(*self._times.searchsorted([after.timestamp(), until.timestamp()], "right"))
        times = self._times[span].tolist()
        moments = {time: to_datetime(time) for time in set(times)}
        return [
            Reading(self.tags[code], moments[time], value)
            for code, time, value in zip(
                self._codes[span].tolist(), times, self._values[span].tolist(), strict=True
            )
        ]

    def stream(self, after: datetime, until: datetime) -> Iterator[Reading]:
        """Yield what `between` returns."""
        yield from self.between(after, until)

    def count_until(self, time: datetime) -> int:
        """Return how many readings are of this time or earlier."""
        return int(self._times.searchsorted(time.timestamp(), "right"))

    def series(self, tag: str) -> tuple[Floats, Floats]:
        """Return a tag's times in epoch seconds and its values; both are empty if it has none."""
        own = self._codes == (self.tags.index(tag) if tag in self.tags else -1)
        return self._times[own], self._values[own]

    def notes(self) -> list[str]:
        """Return sentences for the user on everything that was left out or assumed."""
        return list(self._notes)


def merge(batches: Sequence[Batch], account: Account) -> Telemetry:
    """Join batches so that the order of files and rows makes no difference.

    Repeats collapse. Values that contradict each other are all left out, as none has precedence.
    """
    tags = sorted({tag for batch in batches for tag in batch.tags})
    code_of = {tag: code for code, tag in enumerate(tags)}
    recoded = (np.array([code_of[tag] for tag in b.tags], np.int32)[b.codes] for b in batches)
    codes = np.concatenate([np.empty(0, np.int32), *recoded])
    # Whole microseconds, so that a time survives the trip through `datetime`.
    times = np.concatenate([np.empty(0), *(batch.times for batch in batches)])
    times = np.floor(times) + np.round(times % 1, 6)
    values = np.concatenate([np.empty(0), *(batch.values for batch in batches)])
    order = np.lexsort((values, codes, times))
    codes, times, values = codes[order], times[order], values[order]

    is_new = np.ones(len(times), np.bool_)
    is_new[1:] = (times[1:] != times[:-1]) | (codes[1:] != codes[:-1])
    lowest, highest = np.flatnonzero(is_new), np.flatnonzero(np.roll(is_new, -1))
    # A spreadsheet keeps 15 digits, so a copy saved through one differs in the last few.
    agree = np.isclose(values[lowest], values[highest], rtol=1e-12, atol=0)

    notes = list(account.notes)
    if not agree.all():
        low, high = lowest[~agree][0], highest[~agree][0]
        ends = np.cumsum([len(batch.times) for batch in batches])
        sources = {batches[i].name for i in ends.searchsorted(order[[low, high]], "right")}
        notes.append(
            f"{' and '.join(sorted(sources))}: left out {counted(int((~agree).sum()), 'reading')} "
            f'with conflicting duplicates. The first is "{tags[codes[low]]}" at '
            f"{to_datetime(times[low]):%Y-%m-%dT%H:%M:%SZ}, "
            f"which is both {values[low]:.12g} and {values[high]:.12g}."
        )
    kept = lowest[agree]
    present, codes = np.unique(codes[kept], return_inverse=True)
    return Telemetry(
        tags=tuple(tags[code] for code in present),
        unmapped=dict(sorted(account.unmapped.items())),
        unreadable=dict(sorted(account.unreadable.items())),
        _codes=codes.astype(np.int32),
        _times=times[kept],
        _values=values[kept],
        _notes=tuple(notes),
    )
