"""Keep a site's service running, and start it anew when its files or its store are replaced."""

import hashlib
import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path

from wodnik.runtime.carrier import Carrier
from wodnik.runtime.service import Service
from wodnik.runtime.stop import Stop, Stopped
from wodnik.runtime.store.backup import is_restore_waiting
from wodnik.site.keys import file_keys
from wodnik.site.load import Site, load_site
from wodnik.site.settings_file import SettingsFile
from wodnik_connectors.errors import InputError

log = logging.getLogger(__name__)

_POLL = 1.0  # seconds
_SETTLED = 10.0  # seconds without a write, for several files are seldom saved at one moment

Launch = Callable[[Site, Stop], AbstractContextManager[Service]]


def keep_running(site_file: Path, launch: Launch, stop: Stop) -> None:
    """Only `Stopped` ends it. Raises `InputError` if the first launch fails."""
    files = SiteFiles(site_file)
    site, proven = files.load(), None
    while True:
        turn = Stop(within=stop)
        with ExitStack() as stack:
            try:
                service = stack.enter_context(launch(site, turn))
            except InputError as error:
                if proven is None or proven is site:
                    raise
                site = proven
                files.refuse(error)
                continue
            service.caretaker.site_mistake = lambda: files.mistake
            proven, watch = site, _Watch(files, service.data_dir, turn)
            watch.start()
            stack.callback(watch.stop)
            with suppress(Stopped):
                for _ in service.steps():
                    pass
        stop.check()
        site = watch.site or site


class SiteFiles:
    """site.toml and the files that it names. `mistake` says why they are not in use."""

    def __init__(self, site_file: Path) -> None:
        self._site_file, self._paths = site_file, [site_file]
        self._marks: object = None
        self._contents: object = None
        self._written: float | None = None
        self.mistake: str | None = None

    def load(self) -> Site:
        self._survey()
        self._contents, self.mistake = self._digests(), None
        return load_site(self._site_file)

    def refuse(self, error: Exception) -> None:
        self.mistake = (
            "The site's files have changed, but cannot be used. The twin runs on as it was, and "
            f"would not start again. {' '.join(str(error).splitlines())}"
        )
        log.error("%s", self.mistake)

    def changed_site(self) -> Site | None:
        """Return the site, once, if its files have changed, have settled and are sound."""
        if self._stats() != self._marks:
            self._survey()
            self._written = time.monotonic()
        elif self._written is not None and time.monotonic() - self._written >= _SETTLED:
            self._written = None
            if self._digests() != self._contents:
                try:
                    return self.load()
                except (InputError, OSError) as error:
                    self.refuse(error)
        return None

    def _survey(self) -> None:
        own = _stat(self._site_file)  # first, so that a write in between is seen next time
        with suppress(InputError, OSError):
            settings = SettingsFile(self._site_file).settings
            names = {settings.network, settings.sensors, *(name for _, name in file_keys(settings))}
            self._paths[1:] = sorted(self._site_file.parent / name for name in names if name)
        self._marks = [own, *self._stats()[1:]]

    def _stats(self) -> list[object]:
        return [_stat(path) for path in self._paths]

    def _digests(self) -> list[bytes | None]:
        return [_digest(path) for path in self._paths]


class _Watch(Carrier):
    """Ends the service's turn when there is a new `site`, or a backup to restore."""

    consequence = "Changes to its files may go unnoticed."

    def __init__(self, files: SiteFiles, data_dir: Path, turn: Stop) -> None:
        super().__init__("site", poll=_POLL)
        self._files, self._data_dir, self._turn = files, data_dir, turn
        self.site: Site | None = None

    def carry(self) -> bool:
        if self.site is None and (site := self._files.changed_site()):
            log.info("The site's files have changed. Taking them up.")
            self.site = site
        if self.site or is_restore_waiting(self._data_dir):
            self._turn.request()
        return False


def _stat(path: Path) -> object:
    with suppress(OSError, ValueError):
        found = path.stat()
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
    return None


def _digest(path: Path) -> bytes | None:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest()
    return None
