"""Reading one table of telemetry, a chunk of rows at a time."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, compress, islice, zip_longest
from zoneinfo import ZoneInfo

import numpy as np

from wodnik_connectors.errors import InputError
from wodnik_connectors.tables import Row, Sheet
from wodnik_connectors.telemetry.batch import Account, Batch, Tally
from wodnik_connectors.telemetry.columns import Columns, find_columns
from wodnik_connectors.telemetry.header import (
    Header,
    NoTableError,
    find_header,
    is_bare_header,
    is_other_header,
    is_utc,
    joined_stamp,
)
from wodnik_connectors.telemetry.layout import Layout
from wodnik_connectors.telemetry.times import Times, read_stamps
from wodnik_connectors.telemetry.values import Values, is_value
from wodnik_connectors.wording import counted

_SAMPLE_ROWS = 200
CHUNK_CELLS = 50_000
_BAD_QUALITY = re.compile(r"(?i)bad|uncertain|invalid|questionable|suspect|fault|fail|error")
_OPC_GOOD = 192  # in OPC Classic, lower codes are bad or uncertain


def read_table(
    sheet: Sheet,
    wanted: Collection[str] | None,
    timezone: ZoneInfo,
    layout: Layout,
    account: Account,
) -> Iterator[Batch]:
    """Return the readings of a sheet, which may hold several tables one under another."""
    reader = _Reader(sheet, wanted, timezone, layout)
    rows = _Rows(sheet.rows)
    has_table = False
    while sample := list(islice(rows, _SAMPLE_ROWS)):
        if is_bare_header(sample):
            break
        try:
            header = find_header(sheet, sample, wanted or (), timezone, layout)
        except NoTableError:
            if not has_table or len(sample) == _SAMPLE_ROWS:
                raise
            account.notes.append(
                f"{sheet.place(sample[0].number)}: left out the rows from here on."
            )
            break
        columns = find_columns(sheet, header, wanted or (), layout)
        rows.put_back(sample[header.end :])
        reader.read(rows, header, columns)
        has_table = True
    return reader.finish(account)


class _Rows:
    """Rows that can be looked at, and then read again."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows, self._again = rows, list[Row]()

    def put_back(self, rows: list[Row]) -> None:
        self._again += reversed(rows)

    def __iter__(self) -> Iterator[Row]:
        again = (self._again.pop() for _ in range(len(self._again)))
        return chain(again, self._rows)


class _Reader:
    def __init__(
        self, sheet: Sheet, wanted: Collection[str] | None, timezone: ZoneInfo, layout: Layout
    ) -> None:
        self._sheet = sheet
        self._timezone = timezone
        self._layout = layout
        self._times = Times(sheet, timezone, layout.time_format)
        self._values = Values(sheet, wanted)
        self._overlong = Tally()

    def read(self, rows: _Rows, header: Header, columns: Columns) -> None:
        """Take the rows of one table, up to the next header."""
        names = header.names
        width = max(column for column, name in enumerate(names) if name) + 1
        width = max(width, columns.time + 1)
        heading = names[columns.time]
        # A stray separator moves every later cell under the wrong heading. Workbooks have none.
        may_shift = self._sheet.separator is not None
        chunk: list[Row] = []
        for row in rows:
            cells = row.cells
            if heading in cells and is_other_header(cells, names, columns.time):
                rows.put_back([row])
                break
            if len(cells) > width and may_shift and any(cells[width:]):
                self._overlong.add(1, row.number, "")
                continue
            chunk.append(row)
            if len(chunk) * width >= CHUNK_CELLS:
                self._add(chunk, header, columns)
                chunk = []
        self._add(chunk, header, columns)

    def finish(self, account: Account) -> Iterator[Batch]:
        if self._overlong.count:
            message = (
                f"{self._sheet.place(self._overlong.line)}: the row has more cells than the "
                "header. Name every column, and put quotation marks round any cell that holds "
                "the separator."
            )
            # Where many rows are split like this, the others may be too, and only lack a last cell.
            if self._overlong.count > max(len(self._times) / 10, 1) or not len(self._times):
                raise InputError(message)
            account.notes.append(f"{message} Left out {counted(self._overlong.count, 'such row')}.")
        return self._values.finish(self._times.finish(account), self._layout.decimal, account)

    def _add(self, chunk: list[Row], header: Header, columns: Columns) -> None:
        table = _transposed(chunk, header)
        texts: Sequence[str] = table[columns.time]
        if columns.clock is not None:
            texts = list(map(joined_stamp, texts, table[columns.clock]))
        stamps = read_stamps(texts, self._timezone, self._layout.time_format)
        if any(is_utc(header.names[c]) for c in (columns.time, columns.clock) if c is not None):
            stamps[:, 3] = np.nan_to_num(stamps[:, 3])

        timed = np.isfinite(stamps[:, :3]).sum(axis=1) > 0
        if not timed.all():
            for row, text in compress(zip(chunk, texts, strict=True), ~timed):
                # Units, repeated headers and most footers have no number to lose.
                if any(map(is_value, set(row.cells).difference(header.names))):
                    self._times.unreadable.add(1, row.number, text)
            chunk, texts = list(compress(chunk, timed)), list(compress(texts, timed))
            table, stamps = _transposed(chunk, header), stamps[timed]

        lines = np.array([row.number for row in chunk], np.int32)
        rows = np.arange(len(chunk), dtype=np.int32)
        series = np.zeros_like(rows)
        if columns.tag is not None:
            series = self._values.encode(table[columns.tag])
        self._times.add(texts, stamps, series, lines)
        values: list[str] = []
        for column, _, quality in columns.values:
            if quality is None:
                values += table[column]
            else:
                values += _with_quality(table[column], table[quality], header.samples[quality])
        tags = [value.tag for value in columns.values if value.tag is not None]
        codes = self._values.encode(tags).repeat(len(rows)) if columns.tag is None else series
        repeats = len(columns.values)
        self._values.add(values, codes, np.tile(rows, repeats), np.tile(lines, repeats))


def _transposed(chunk: list[Row], header: Header) -> list[Sequence[str]]:
    """Return a chunk's columns, at least as many as the header has."""
    padded = zip_longest(header.names, *(row.cells for row in chunk), fillvalue="")
    return [cells[1:] for cells in padded]


def _with_quality(values: Sequence[str], flags: Sequence[str], usual: Sequence[str]) -> list[str]:
    """Spell the values of bad quality with their flag, which makes them unreadable."""
    # Other systems write 0 for good, so codes count only where the column shows whose they are.
    is_opc = str(_OPC_GOOD) in usual
    bad = {
        flag
        for flag in set(flags)
        if _BAD_QUALITY.match(flag) or (is_opc and flag.isdecimal() and float(flag) < _OPC_GOOD)
    }
    return [
        f"{value} (quality {flag})".lstrip() if flag in bad else value
        for value, flag in zip(values, flags, strict=True)
    ]
