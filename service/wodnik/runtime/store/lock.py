"""One instance to a data directory."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from wodnik_connectors.errors import InputError


class InUseError(InputError):
    """A twin is running on the folder."""


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Hold SQLite's lock on an empty file: it works on every system and dies with the process."""
    file = folder / "lock"
    file.touch()  # for an error that says what is wrong with the folder
    with closing(sqlite3.connect(file, timeout=0, isolation_level=None)) as connection:
        try:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InUseError(
                    f"{folder}: another Wodnik is using this folder. Stop that one, or name "
                    "another folder with --data-dir."
                ) from None
            raise InputError(f"{file}: {error}. Delete the file; it holds nothing.") from None
        yield
