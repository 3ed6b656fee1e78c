"""Run wodnik calibrate as a user would, and read what it wrote."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from wodnik.cli import main


@contextmanager
def calibrated(*arguments: object) -> Iterator[Path]:
    """Yield the folder of the results."""
    with TemporaryDirectory() as folder:
        with redirect_stdout(StringIO()), suppress(SystemExit):
            main(["calibrate", *map(str, arguments), "--out", folder])
        yield Path(folder)


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def leaving_out(tags: list[str]) -> list[str]:
    return [f"--leave-out={tag}" for tag in tags]
