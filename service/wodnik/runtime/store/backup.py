"""Back a store up and restore it, whether its twin is running or not."""

import logging
import os
import shutil
import sqlite3
from contextlib import ExitStack
from pathlib import Path

from wodnik.runtime.store.database import from_stamp
from wodnik.runtime.store.files import FILE_NAME, connected, copy_whole, move, store_in
from wodnik.runtime.store.lock import InUseError, sole_use
from wodnik.runtime.store.readings import Readings, as_reading
from wodnik.runtime.store.schema import is_current, migrate, version_of
from wodnik.site.clock import iso
from wodnik_connectors.errors import InputError

log = logging.getLogger(__name__)

REPLACED = "replaced"  # the folder for the store that a backup has taken the place of
_WAITING = "restore.sqlite"
_AT_ONCE = 10_000  # readings


def back_up(folder: Path, target: Path) -> None:
    """Raises `InputError`."""
    if target.exists():
        raise InputError(f"{target}: this exists already. Name a new file.")
    if not target.parent.is_dir():
        raise InputError(f"{target.parent}: there is no such folder. Create it first.")
    with connected(file := store_in(folder), "ro") as connection:
        version_of(connection, file)
        copy_whole(connection, target)


def restore(backup: Path, folder: Path) -> bool:
    """Return True if it is done, and False if it is left to a running twin. Raises `InputError`."""
    if not backup.is_file():
        raise InputError(f"{backup}: there is no such file. Give one that `wodnik backup` wrote.")
    with connected(backup, "ro") as connection, ExitStack() as stack:
        if not version_of(connection, backup):
            raise InputError(f"{backup}: this file is empty. Give one that `wodnik backup` wrote.")
        if connection.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise InputError(f"{backup}: this file is damaged. Give a sound backup.")
        folder.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(sole_use(folder))
        except InUseError:
            copy_whole(connection, folder / _WAITING)
            return False
        copy_whole(connection, folder / _WAITING)
        finish_restoring(folder)
        return True


def is_restore_waiting(folder: Path) -> bool:
    return (folder / _WAITING).exists()


def finish_restoring(folder: Path) -> None:
    """Put a waiting backup in place, under the folder's lock. After a crash, call it again."""
    waiting, file, replaced = folder / _WAITING, folder / FILE_NAME, folder / REPLACED
    if not waiting.exists():
        return
    if not os.access(waiting, os.R_OK | os.W_OK):
        waiting.unlink()
        log.error("The backup is not restored. Run `wodnik restore` as the twin's own user.")
        return
    if file.exists():
        with connected(waiting, "rw") as connection:
            if not is_current(version := version_of(connection, waiting)):
                migrate(connection, version)
            _salvage(file, Readings(connection, folder))
        shutil.rmtree(replaced, ignore_errors=True)
    # The log goes with its own store: SQLite would apply it to whichever had the name.
    for name in (FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm"):
        if (folder / name).exists():
            replaced.mkdir(exist_ok=True)
            move(folder / name, replaced / name)
    move(waiting, file)
    log.info("A backup has taken the store's place.")


def _salvage(file: Path, restored: Readings) -> None:
    """Keep what came after the backup: the broker has been told that it is safe."""
    with restored.transaction() as sql:
        [since] = sql.execute("SELECT ifnull(min(time), 0) FROM states").fetchone()
        sql.execute("DELETE FROM births")  # outdated aliases would give a value to another tag
    try:
        with connected(file, "ro") as old:
            rows = old.execute(
                "SELECT tag, time, value, flag FROM readings WHERE time > ? ORDER BY time", (since,)
            )
            while chunk := rows.fetchmany(_AT_ONCE):
                restored.add_readings(map(as_reading, chunk))
                since = chunk[-1][1]
            with restored.transaction() as sql:
                births = old.execute("SELECT publisher, record FROM births")
                sql.executemany("INSERT INTO births VALUES (?, ?)", births)
    except (InputError, sqlite3.Error):
        log.warning("The old store gave no readings after %s.", iso(from_stamp(since)))
