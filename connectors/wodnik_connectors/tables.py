"""Rows of text from delimited files and workbooks."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from wodnik_connectors.disk import opened
from wodnik_connectors.errors import InputError
from wodnik_connectors.limits import COLUMNS, TABLE_BYTES
from wodnik_connectors.text import TextFile
from wodnik_connectors.workbooks import SIGNATURES, workbook_sheets

_SEPARATORS = "\t;|,"  # earlier ones win ties, being rarer inside a cell
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)
_DECIMAL_COMMA_CELL = re.compile(r"(?<![^\t;|])[-+\d. ]+,\d+ *(?![^\t;|])")
_END_OF_FILE = "\uffff"  # a noncharacter, which no text holds


class Row(NamedTuple):
    """Trimmed cells, and the line or sheet row on which the user finds them (from 1)."""

    number: int
    cells: list[str]


class Sheet(NamedTuple):
    """A delimited file, or one sheet of a workbook, which has no `separator` and no `source`."""

    name: str
    rows: Iterator[Row]
    separator: str | None = None
    source: TextFile | None = None

    def place(self, number: int) -> str:
        """Name a row for a message."""
        return f"{self.name}, {'line' if self.source else 'row'} {number}"


def first_sheet(path: Path, *, encoding: str | None = None) -> Sheet:
    """Return a delimited file, or a workbook's first non-empty sheet, with its non-empty rows.

    Title rows above the header are among them, and rows may differ in length.
    """
    for sheet in read_sheets(path, encoding=encoding, most=TABLE_BYTES):
        if rows := list(sheet.rows):
            return sheet._replace(rows=iter(rows))
    return Sheet(str(path), iter(()))


def read_sheets(path: Path, *, encoding: str | None = None, most: int) -> Iterator[Sheet]:
    """Yield a file's visible sheets, each to be read before the next is asked for.

    Its content says what kind it is, whatever its name.
    """
    with opened(path, most=most) as file:
        if file.read(4).startswith(SIGNATURES):
            for name, records in workbook_sheets(file, path):
                yield Sheet(f'{path}, sheet "{name}"', _sheet_rows(records))
            return
        source = TextFile(file, path, encoding=encoding)
        lines = source.lines()
        first = next(lines, "")
        if declared := _DECLARED_SEPARATOR.match(first):
            separator, first = declared[1], "\n"
        else:
            separator = _find_separator(source.lines())
        rows = _delimited_rows(chain([first], lines), separator, path)
        yield Sheet(str(path), rows, separator, source)


def _find_separator(lines: Iterable[str]) -> str:
    """Return the separator that splits the most lines, which a few title rows cannot sway."""
    votes = dict.fromkeys(_SEPARATORS, 0)
    for line in islice(filter(str.strip, lines), 200):
        bare = re.sub(r'"[^"]*"|(?<=[,;|])\t+|\t+(?=[,;|])', " ", line.strip())
        if re.search(r"[\t;|]", bare):
            bare = _DECIMAL_COMMA_CELL.sub("", bare)
        for separator in votes:
            votes[separator] += separator in bare
    return max(votes, key=votes.__getitem__) if any(votes.values()) else ","


def _delimited_rows(lines: Iterable[str], separator: str, path: Path) -> Iterator[Row]:
    # An unclosed quotation mark swallows the rest of the file, and so shows by taking the end mark.
    reader = csv.reader(
        chain(lines, [_END_OF_FILE]), delimiter=separator, skipinitialspace=separator != " "
    )
    number = 1
    try:
        for record in reader:
            if record == [_END_OF_FILE]:
                return
            if len(record) > COLUMNS:
                raise InputError(
                    f"{path}, line {number}: the row is over the limit of {COLUMNS:,} cells. "
                    "Give each reading a row: time, tag, value."
                )
            cells = list(map(str.strip, record))
            if any(cells):
                if cells[-1].endswith(_END_OF_FILE):
                    break
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:  # the swallowed text outgrew the limit for a cell
        pass
    raise InputError(
        f'{path}, line {number}: a cell has no end. Close or remove its quotation mark (").'
    )


def _sheet_rows(records: Iterable[list[str]]) -> Iterator[Row]:
    return (Row(number, cells) for number, cells in enumerate(records, start=1) if any(cells))
