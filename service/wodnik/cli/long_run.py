"""What the commands that work for a while share: a folder for results, and a progress bar."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from wodnik.cli.output import console
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.site.load import Site


def result_files(folder: Path, *names: str, inputs: Sequence[Path]) -> list[Path]:
    """Return the paths to write, having made sure that they can be, and that none is an input."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out: {folder} is a file. Name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in names]
    for path in filter(Path.exists, paths):
        if any(map(path.samefile, inputs)):
            raise InputError(f"--out: {path} is an input, and would be lost. Name another folder.")
        path.open("a").close()  # a spreadsheet that has it open may have locked it
    # If this run is cut short, an earlier one's report must not pass for its own.
    for path in paths:
        path.unlink(missing_ok=True)
    return paths


def files_of(site: "Site", site_file: Path) -> list[Path]:
    """Return the site's own files, which no result may replace."""
    names = filter(None, (site.settings.network, site.settings.sensors))
    return [site_file, *(site_file.parent / name for name in names)]


def write_json(file: Path, found: object) -> None:
    text = json.dumps(found, indent=2, ensure_ascii=False, allow_nan=False)
    file.write_text(f"{text}\n", encoding="utf-8")


class Bar(Protocol):
    def __call__(self, done: float, label: str | None = None, /) -> None: ...


@contextmanager
def progress(label: str, total: float) -> Iterator[Bar]:
    """Show a bar if there is a terminal, and yield a function that takes how much is done."""
    from rich.progress import Progress

    screen = console(stderr=True)
    with Progress(
        console=screen, transient=True, refresh_per_second=4, disable=not screen.is_terminal
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done, label=None: bar.update(task, completed=done, description=label)
