"""The room that the store has left."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from wodnik.alarms.alarm import Finding, Kind, Severity
from wodnik.runtime.store import Store

_MEGABYTE = 1_000_000
_LOW, _FULL = 500 * _MEGABYTE, 50 * _MEGABYTE  # free
_RECOVERED = 1.5  # times a limit, so that the alarm does not come and go
_RESERVE = 8 * _MEGABYTE


class Disk:
    """It holds a file in reserve, and gives that up so that a full disk's alarm can be stored."""

    def __init__(self, store: Store) -> None:
        self._store, self._reserve = store, store.folder / "reserve"
        self._limit = 0  # that the free space was last under

    def finding(self) -> Finding | None:
        free, failure = free_bytes(self._store.folder), self._store.recent_failure()
        limits = (
            limit
            for limit in (_FULL, _LOW)
            if free < limit * (_RECOVERED if 0 < self._limit <= limit else 1)
        )
        self._limit = next(limits, 0)
        if failure:
            self._reserve.unlink(missing_ok=True)
            return _finding(
                Severity.HIGH,
                f"The store cannot be written: {failure}. Until it can, the twin stands still and "
                "readings wait at the broker. Make room on its disk, or check the disk.",
            )
        if self._limit != _FULL and not self._reserve.exists():
            self._set_aside()
        if not self._limit:
            return None
        return _finding(
            Severity.HIGH if self._limit == _FULL else Severity.MEDIUM,
            f"The store's disk has fallen under {self._limit // _MEGABYTE} MB free. When it is "
            "full, the twin stands still. Make room.",
        )

    def _set_aside(self) -> None:
        with suppress(OSError):  # a disk that refuses this will soon fail the store too
            self._reserve.write_bytes(os.urandom(_RESERVE))  # zeros could be compressed away


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def _finding(severity: Severity, message: str) -> Finding:
    return Finding(Kind.SERVICE_FAULT, "disk", severity, message)
