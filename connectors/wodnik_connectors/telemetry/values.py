"""Value cells: collected as they stream by, then read with the decimal mark of their file."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from wodnik_connectors.errors import InputError, suggestion
from wodnik_connectors.limits import TELEMETRY_TAGS
from wodnik_connectors.numbers import STATES, read_number
from wodnik_connectors.tables import Sheet
from wodnik_connectors.telemetry.batch import (
    Account,
    Batch,
    Floats,
    Integers,
    Mask,
    Tally,
    prevails,
)
from wodnik_connectors.telemetry.layout import AmbiguityError, advice
from wodnik_connectors.telemetry.spool import Spool
from wodnik_connectors.wording import counted, listed


def is_value(cell: str) -> bool:
    """Say whether a cell is a number or a state, such as "running"."""
    return not all(map(math.isnan, _read(cell)))


def read_cells(cells: Sequence[str]) -> Floats:
    """Return two columns: each cell's worth with a decimal point, and with a decimal comma."""
    pairs = chain.from_iterable(map(_read, cells))
    return np.fromiter(pairs, np.float64, 2 * len(cells)).reshape(-1, 2)


@lru_cache(maxsize=2**15, typed=True)  # instruments have few digits, so cells recur
def _read(cell: str) -> tuple[float, float]:
    state = STATES.get(cell.lower())
    return read_number(cell) if state is None else (state, state)


class Values:
    """The values of one sheet, each with its tag's code and the index of its row."""

    def __init__(self, sheet: Sheet, wanted: Collection[str] | None) -> None:
        self._sheet = sheet
        self._wanted = wanted
        self._codes: dict[str, int] = {}
        self._tags: list[str] = []
        self._is_wanted = np.empty(0, np.bool_)
        self._parts = Spool[tuple[Integers, Integers, Floats]]()
        self._proofs = Counter[str]()  # cells that only one decimal mark can explain
        self._doubts = {".": Tally(), ",": Tally()}  # cells like 1.234 and 1,234
        self._unmapped = Counter[str]()
        self._unreadable = Counter[str]()
        self._first_unreadable = Tally()

    def encode(self, tags: Sequence[str]) -> Integers:
        """Return a code for each tag."""
        codes = self._codes
        found = np.array([codes.setdefault(str(tag), len(codes)) for tag in tags], np.int32)
        if len(codes) > TELEMETRY_TAGS:
            raise InputError(
                f"{self._sheet.name}: there are over the limit of {TELEMETRY_TAGS:,} tags. If the "
                "wrong column is taken for them, set tag_column under [telemetry] in site.toml."
            )
        if new := list(islice(codes, len(self._tags), None)):
            self._tags += new
            self._is_wanted = np.append(self._is_wanted, list(map(self._wants, new)))
        return found

    def add(self, cells: Sequence[str], codes: Integers, rows: Integers, lines: Integers) -> None:
        """Take a run of cells, with the tag, the row in its run and the line of each."""
        tags = self._tags
        numbers = read_cells(cells)
        by_point, by_comma = ~np.isnan(numbers.T)
        self._proofs["."] += int((by_point & ~by_comma).sum())
        self._proofs[","] += int((by_comma & ~by_point).sum())
        readable = by_point | by_comma
        wanted = self._is_wanted[codes]

        def by_tag(mask: Mask) -> dict[str, int]:
            found, counts = np.unique(codes[mask], return_counts=True)
            return {tags[code]: int(count) for code, count in zip(found, counts, strict=True)}

        def record(tally: Tally, mask: Mask) -> None:
            if mask.any():
                first = int(np.flatnonzero(mask)[lines[mask].argmin()])
                example = f'"{cells[first]}" for "{tags[codes[first]]}"'
                tally.add(int(mask.sum()), lines[first], example)

        unreadable = wanted & ~readable & np.fromiter(map(bool, cells), np.bool_, len(cells))
        self._unmapped.update(by_tag(readable & ~wanted))
        self._unreadable.update(by_tag(unreadable))
        record(self._first_unreadable, unreadable)
        # The mark in a doubtful cell is the one that gives the smaller number as a decimal mark.
        with_point, with_comma = np.abs(numbers.T)
        record(self._doubts["."], wanted & (with_point < with_comma))
        record(self._doubts[","], wanted & (with_comma < with_point))
        kept = wanted & readable
        self._parts.append((codes[kept], rows[kept], numbers[kept]))

    def finish(
        self, times: Iterable[Floats], decimal: str | None, account: Account
    ) -> Iterator[Batch]:
        """Account for the cells left out. `times` has the rows of each run, NaN where unknown."""
        settled = 0 if self._decimal_mark(decimal, account) == "." else 1
        account.unmapped.update(self._unmapped)
        account.unreadable.update(self._unreadable)
        if self._unmapped:
            account.notes.append(self._unmapped_note())
        if (bad := self._first_unreadable).count:
            account.notes.append(
                f"{self._sheet.place(bad.line)}: {bad.example} is not a usable value. "
                f"Left out {counted(bad.count, 'such cell')}, "
                f"of {counted(len(self._unreadable), 'tag')}."
            )
        return self._batches(times, settled)

    def _batches(self, runs: Iterable[Floats], mark: int) -> Iterator[Batch]:
        for times, (codes, rows, numbers) in zip(runs, self._parts, strict=True):
            # A cell that only the other mark explains is not in doubt.
            values = np.where(np.isnan(numbers[:, mark]), numbers[:, 1 - mark], numbers[:, mark])
            kept = ~np.isnan(times[rows])
            yield Batch(self._sheet.name, self._tags, codes[kept], times[rows[kept]], values[kept])

    def _wants(self, tag: str) -> bool:
        return bool(tag) if self._wanted is None else tag in self._wanted

    def _decimal_mark(self, hint: str | None, account: Account) -> str:
        points, commas = self._doubts["."], self._doubts[","]
        for mark, other in (".,", ",."):
            if prevails(self._proofs[mark], self._proofs[other]):
                return mark
        if not commas.count and (not points.count or self._sheet.separator == ","):
            return "."
        if hint is not None:
            return hint
        doubt = commas if commas.count else points
        question = (
            f"{self._sheet.place(doubt.line)}: {doubt.example} could have decimals or thousands"
        )
        # Semicolons and decimal commas go together, and with them a point parts thousands.
        if commas.count or self._proofs[","] or self._sheet.separator == ";":
            raise AmbiguityError(f"{question}.", "decimal", ".", ",")
        account.notes.append(
            f"{question}, and is read with decimals. {advice('decimal', '.', ',')}"
        )
        return "."

    def _unmapped_note(self) -> str:
        names = sorted(self._unmapped)
        quoted = listed([f'"{name}"' for name in names], most=5)
        absent = sorted(set(self._wanted or ()).difference(self._codes))
        return (
            f"{self._sheet.name}: left out {counted(self._unmapped.total(), 'reading')} of "
            f"{counted(len(names), 'tag')} not in the sensor table: {quoted}."
            f"{suggestion(names[0], absent) if len(names) == 1 else ''}"
        )
