"""A store's readings as telemetry, for what otherwise takes files."""

from collections.abc import Collection
from datetime import datetime
from pathlib import Path

import numpy as np

from wodnik.runtime.store.database import to_stamp
from wodnik.runtime.store.files import check_current, connected, store_in
from wodnik_connectors.telemetry import Telemetry
from wodnik_connectors.telemetry.batch import Account, Batch
from wodnik_connectors.telemetry.merged import merge
from wodnik_connectors.wording import counted

_AT_ONCE = 100_000  # rows
_EVER = 2**62


def stored_telemetry(
    folder: Path,
    *,
    tags: Collection[str],
    after: datetime | None = None,
    until: datetime | None = None,
) -> Telemetry:
    """Return these tags' readings with `after` < time <= `until`. Raises `InputError`.

    It only reads, sees the store as of one moment, and never holds up a running twin.
    """
    names, account, batches = sorted(tags), Account(), []
    code_of = {tag: code for code, tag in enumerate(names)}
    span = to_stamp(after) if after else -_EVER, to_stamp(until) if until else _EVER
    with connected(file := store_in(folder), "ro") as connection:
        check_current(connection, file)
        query = "SELECT tag, time, value, flag FROM readings WHERE time > ? AND time <= ?"
        cursor = connection.execute(query, span)
        while rows := cursor.fetchmany(_AT_ONCE):
            sound = []
            for tag, time, value, flag in rows:
                if tag not in code_of:
                    account.unmapped[tag] += 1
                elif flag or value is None:
                    account.unreadable[tag] += 1
                else:
                    sound.append((code_of[tag], time / 1e6, value))
            codes, times, values = np.array(sound, np.float64).reshape(-1, 3).T
            batches.append(Batch(str(file), names, codes.astype(np.int32), times, values))
    for left_out, why in (
        (account.unmapped, "of tags that are not in the sensor table"),
        (account.unreadable, "flagged for bad quality or a wrong clock"),
    ):
        if left_out:
            account.notes.append(f"{file}: left out {counted(left_out.total(), 'reading')} {why}.")
    return merge(batches, account)
