"""Connect to a store's file, and copy it whole."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Literal

from wodnik.runtime.store.schema import is_current, version_of
from wodnik_connectors.errors import InputError

FILE_NAME = "wodnik.sqlite"
_BUSY_TIMEOUT = 30.0  # seconds for which the twin and an operator wait for each other
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def store_in(folder: Path) -> Path:
    if not (file := folder / FILE_NAME).is_file():
        raise InputError(
            f"{folder}: there is no store here. Give --data-dir the folder that `wodnik run` has."
        )
    return file


@contextmanager
def connected(file: Path, mode: Literal["ro", "rw", "rwc"]) -> Iterator[sqlite3.Connection]:
    """A failure of the file or its disk leaves the block as an `InputError`."""
    uri = f"{file.absolute().as_uri()}?mode={mode}"
    try:
        with closing(
            sqlite3.connect(
                uri, uri=True, timeout=_BUSY_TIMEOUT, isolation_level=None, check_same_thread=False
            )
        ) as connection:
            yield connection
    except sqlite3.OperationalError as error:
        raise InputError(f"{file}: {error}. Check its permissions and the free space.") from None
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF not in _DAMAGED:
            raise
        cure = "Put a backup in its place with `wodnik restore`, or move it away to start cold."
        raise InputError(
            f"{file}: {error}. {cure if file.name == FILE_NAME else 'Give a sound backup.'}"
        ) from None


def check_current(connection: sqlite3.Connection, file: Path) -> None:
    """Only the twin upgrades a store, for an older release may still be running on it."""
    if not is_current(version_of(connection, file)):
        raise InputError(
            f"{file}: this store is not yet of this release. Start `wodnik run` on it first."
        )


def copy_whole(connection: sqlite3.Connection, target: Path) -> None:
    """Copy the store as of one moment, holding up no writer. `target` appears whole or not."""
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(b"")  # for an error that says what is wrong with the folder
        connection.execute("VACUUM INTO ?", (str(partial.absolute()),))
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        move(partial, target)
    except sqlite3.OperationalError as error:
        raise InputError(f"{target}: {error}. Check the free space.") from None
    finally:
        partial.unlink(missing_ok=True)


def move(file: Path, target: Path) -> None:
    """Rename it so that a power cut does not undo that."""
    file.replace(target)
    with suppress(OSError):  # Windows and some network drives cannot sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
