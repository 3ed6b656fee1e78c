"""From a list of files to their telemetry."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from wodnik_connectors.limits import TELEMETRY_BYTES
from wodnik_connectors.tables import read_sheets
from wodnik_connectors.telemetry.batch import Account, Batch
from wodnik_connectors.telemetry.calibration import is_calibration, read_calibration
from wodnik_connectors.telemetry.header import NoTableError
from wodnik_connectors.telemetry.layout import Layout
from wodnik_connectors.telemetry.merged import Telemetry, merge
from wodnik_connectors.telemetry.table import read_table

_WORD = re.compile(r"[\w\x80-\uffff]+")


def read_telemetry(
    paths: Sequence[Path],
    *,
    tags: Collection[str] | None,
    timezone: ZoneInfo,
    start: datetime | None = None,
    layout: Layout = Layout(),  # noqa: B008 (it is frozen)
) -> Telemetry:
    """Read and merge telemetry files, keeping the given tags or, with None, all.

    Stamps without an offset are in `timezone`. `start` is hour 0 of EPANET calibration files.
    What cannot be read is left out and reported in the result's notes. A file that could be read
    in two ways is an `InputError` that names the setting to settle it.
    """
    wanted = None if tags is None else frozenset(tags)
    account = Account()
    batches = (
        batch
        for path in sorted(set(paths))
        for batch in _read_file(path, wanted, timezone, start, layout, account)
    )
    return merge(batches, account)


def _read_file(
    path: Path,
    wanted: Collection[str] | None,
    timezone: ZoneInfo,
    start: datetime | None,
    layout: Layout,
    account: Account,
) -> Iterator[Batch]:
    refusals, has_table, has_readings = [], False, False
    for sheet in read_sheets(path, encoding=layout.encoding, most=TELEMETRY_BYTES):
        source = sheet.source
        if source and source.guessed:
            words = (word for block in source.blocks() for word in _WORD.findall(block))
            example = next((word for word in words if not word.isascii()), "")
            account.notes.append(
                f"{path}: the encoding is guessed to be {source.encoding}, which spells "
                f'"{example}". If that is wrong, set encoding under [telemetry].'
            )
        try:
            if source and is_calibration(source.lines(), timezone):
                batches = read_calibration(sheet, source.lines(), wanted, start, account)
            else:
                batches = read_table(sheet, wanted, timezone, layout, account)
        except NoTableError as refusal:
            refusals.append(refusal)
            continue
        has_table = True
        for batch in batches:
            has_readings = has_readings or len(batch.times) > 0
            yield batch
    if refusals and not has_table:
        raise refusals[0]
    account.notes += [f"{refusal} The sheet is left out." for refusal in refusals]
    if not has_readings:
        account.notes.append(f"{path}: the file gave no readings.")
