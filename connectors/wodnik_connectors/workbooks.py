"""The cells of xlsx, xls and ods files, as text."""

import os
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import IO

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wodnik_connectors.errors import InputError
from wodnik_connectors.limits import MB, SHEET_CELLS, WORKBOOK_BYTES
from wodnik_connectors.numbers import StoredNumber

_ZIP = b"PK\x03\x04"
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
# A cell that holds something, and not only a style.
_CELL = re.compile(rb"""\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]{0,200}(?<!/)>""")


def workbook_sheets(file: IO[bytes], path: Path) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Yield the name and the rows of each visible sheet. The library holds a sheet whole."""
    with _opening(path):
        _check_size(file, path)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
    with workbook:
        for about in workbook.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
                with _opening(path):
                    sheet = workbook.get_sheet_by_name(about.name)
                if sheet.start is not None:
                    yield about.name, _rows(sheet, path)


def _rows(sheet: CalamineSheet, path: Path) -> Iterator[list[str]]:
    with _opening(path):
        for record in sheet.iter_rows():
            yield [_spell(value) for value in record]


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in the library's Rust is no `Exception`, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{path}: this is not a workbook that can be opened ({error}). "
            "Save it again as .xlsx or CSV, without a password."
        ) from None


def _check_size(file: IO[bytes], path: Path) -> None:
    file.seek(0)
    if file.read(len(_ZIP)) != _ZIP:
        _check_bytes(file.seek(0, os.SEEK_END), path)
        return
    with zipfile.ZipFile(file) as archive:
        _check_bytes(sum(member.file_size for member in archive.infolist()), path)
        for member in archive.infolist():
            if "worksheets/" in member.filename.lower():
                with archive.open(member) as sheet:
                    _check_extent(sheet, path)


def _check_bytes(size: int, path: Path) -> None:
    if size > WORKBOOK_BYTES:
        raise InputError(
            f"{path}: unpacked, the workbook is over the limit of {WORKBOOK_BYTES // MB:,} MB. "
            "Save it as CSV."
        )


def _check_extent(sheet: IO[bytes], path: Path) -> None:
    """One stray cell far away has the library ask for all between, and abort the process."""
    last_column, last_row, tail = b"A", 1, b""
    while block := sheet.read(MB):
        if cells := _CELL.findall(tail + block):
            columns, rows = map(set, zip(*cells, strict=True))
            last_column = max(last_column, *columns, key=_column_number)
            last_row = max(last_row, *map(int, rows))
        tail = block[-300:]
        if _column_number(last_column) * last_row > SHEET_CELLS:
            raise InputError(
                f"{path}: a sheet reaches column {last_column.decode()} and row {last_row:,}, "
                f"which is over the limit of {SHEET_CELLS:,} cells. Delete any stray cells there, "
                "or save it as CSV."
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _spell(value: object) -> str:
    """Write a typed cell as text: an ID 10 as "10", and dates and times in ISO 8601."""
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return StoredNumber(repr(value).removesuffix(".0"))
        case datetime() | time():
            # Excel counts in days, so a whole second can come back a millisecond short.
            moment = value if isinstance(value, datetime) else datetime.combine(date.min, value)
            if moment.microsecond >= 995_000 and moment.year < date.max.year:
                moment = moment.replace(microsecond=0) + timedelta(seconds=1)
            return str(moment if isinstance(value, datetime) else moment.time())
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return unicodedata.normalize("NFC", str(value).strip())
