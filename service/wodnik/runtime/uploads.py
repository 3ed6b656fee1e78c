"""The API's `Uploads`. A worker reads each, so that no file can crash or hold up the twin."""

from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from wodnik.runtime.backfill import Backfilled, backfill
from wodnik.runtime.desk import Desk
from wodnik.runtime.stop import Stop, Stopped
from wodnik.runtime.store import visit_store
from wodnik.runtime.timetable import Clock
from wodnik.runtime.trail import Action
from wodnik.runtime.worker import Worker, WorkerError
from wodnik.site.clock import iso
from wodnik.twin.twin import Twin
from wodnik.web.resources import Uploaded
from wodnik.web.views import NoStateError
from wodnik_connectors.errors import InputError
from wodnik_connectors.wording import counted


class _Backfill(NamedTuple):
    file: Path
    data_dir: Path
    now: datetime
    timeout: float = 900.0

    def perform(self, twin: Twin, progress: Callable[[float], None]) -> Backfilled:
        with visit_store(self.data_dir) as store:
            return backfill(twin.site, store, self.file, now=self.now)


class Uploads:
    def __init__(
        self, data_dir: Path, desk: Desk, clock: Clock, hire: Callable[[Stop], Worker]
    ) -> None:
        self._data_dir, self._desk, self._clock, self._hire = data_dir, desk, clock, hire
        self._stop = Stop()

    def take(self, file: Path, *, who: str) -> Uploaded:
        try:
            with closing(self._hire(self._stop)) as worker:
                done = worker.run(_Backfill(file, self._data_dir, self._clock()))
        except InputError as error:
            raise InputError(_without_folder(str(error), file)) from None
        except WorkerError as error:
            raise InputError(f"{file.name} could not be taken in: {error}.") from None
        except Stopped:
            raise NoStateError("The twin is stopping. Send the file again later.") from None
        span = f"from {iso(done.first)} to {iso(done.last)}"
        note = f"{file.name}: {counted(done.readings, 'reading')} {span}."
        self._desk.note(Action.UPLOADED, who=who, note=note)
        notes = [_without_folder(text, file) for text in done.notes]
        return Uploaded(readings=done.readings, first=done.first, last=done.last, notes=notes)

    def close(self) -> None:
        self._stop.request()


def _without_folder(text: str, file: Path) -> str:
    return text.replace(str(file), file.name)
