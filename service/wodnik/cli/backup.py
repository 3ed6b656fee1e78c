"""wodnik backup and wodnik restore"""

from pathlib import Path
from typing import Annotated

import typer

from wodnik.cli.options import StoreDir
from wodnik.cli.output import say
from wodnik.cli.run import DATA_DIR

_File = Annotated[Path, typer.Argument(metavar="FILE", show_default=False)]


def backup(file: _File, data_dir: StoreDir = DATA_DIR) -> None:
    """Copy a twin's store into a new file, whether it is running or not."""
    from wodnik.runtime.store.backup import back_up

    back_up(data_dir, file)
    say(f"Wrote {file}, of {file.stat().st_size / 1e6:,.1f} MB.")


def restore(file: _File, data_dir: StoreDir = DATA_DIR) -> None:
    """Put a backup in the place of a twin's store, whether it is running or not."""
    from wodnik.runtime.store import FILE_NAME
    from wodnik.runtime.store import backup as backups

    had_store = (data_dir / FILE_NAME).exists()
    if backups.restore(file, data_dir):
        say(f"Restored {file}. The twin goes on from it at its next start.")
    else:
        say(f"The running twin takes up {file} in a moment, and its log will say so.")
    if had_store:
        say(f"The old store is kept in {data_dir / backups.REPLACED}.")
