"""Back a store up and restore it, whether its twin is running or not."""

import logging
import os
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from wodnik.runtime.store.files import FILE_NAME, connected, copy_whole, move, store_in
from wodnik.runtime.store.lock import InUseError, sole_use
from wodnik.runtime.store.readings import Readings
from wodnik.runtime.store.salvage import salvage
from wodnik.runtime.store.schema import is_current, migrate, version_of
from wodnik_connectors.errors import InputError

log = logging.getLogger(__name__)

REPLACED = "replaced"  # the folder for the store that a backup has taken the place of
_WAITING = "restore.sqlite"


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
            salvage(file, Readings(connection, folder))
        if replaced.exists():  # it may have what could not be salvaged then
            names = (folder / f"{REPLACED}-{number}" for number in count(1))
            move(replaced, next(name for name in names if not name.exists()))
    # The log goes with its own store: SQLite would apply it to whichever had the name.
    for name in (FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm"):
        if (folder / name).exists():
            replaced.mkdir(exist_ok=True)
            move(folder / name, replaced / name)
    move(waiting, file)
    log.info("A backup has taken the store's place.")
