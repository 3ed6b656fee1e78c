"""Open a store as its twin, or beside it."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from wodnik.runtime.store.backup import finish_restoring
from wodnik.runtime.store.files import FILE_NAME, check_current, connected, copy_whole, store_in
from wodnik.runtime.store.lock import sole_use
from wodnik.runtime.store.readings import Readings
from wodnik.runtime.store.schema import is_current, migrate, version_of
from wodnik.runtime.store.states import States

log = logging.getLogger(__name__)

_LONGEST_LOG = 16_000_000  # bytes, to which SQLite's log shrinks again after a large transaction


class Store(Readings, States):
    """Each method is one transaction, on disk when it returns. Any thread may call them."""


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open the folder's store for this twin alone, creating or upgrading it if need be."""
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / FILE_NAME
    with sole_use(folder), ExitStack() as stack:
        finish_restoring(folder)
        connection = stack.enter_context(connected(file, "rwc"))
        version = version_of(connection, file)
        _make_durable(connection)
        if not is_current(version):
            if version:
                copy_whole(connection, kept := folder / f"version-{version}.sqlite")
                log.info("Upgrading the store. A backup for the older release is in %s.", kept)
            migrate(connection, version)
        yield Store(connection, folder)


@contextmanager
def visit_store(folder: Path) -> Iterator[Store]:
    """Open the store of a twin that has run, and may be running."""
    with connected(file := store_in(folder), "rw") as connection:
        check_current(connection, file)
        _make_durable(connection)
        yield Store(connection, folder)


def _make_durable(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(f"PRAGMA journal_size_limit = {_LONGEST_LOG}")
