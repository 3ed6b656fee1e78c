"""wodnik run"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wodnik.cli.options import SiteFile
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.runtime.service import Service
    from wodnik.runtime.stop import Stop
    from wodnik.site.load import Site

log = logging.getLogger(__name__)

DATA_DIR = Path("wodnik-data")


def run(
    site_file: SiteFile,
    data_dir: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to keep readings, state and alarms.")
    ] = DATA_DIR,
) -> None:
    """Run the twin on live readings from MQTT, until SIGTERM or Ctrl-C."""
    from wodnik.runtime.stop import until_signalled

    with until_signalled() as stop:
        from wodnik.runtime.renewal import keep_running

        _log_to_stderr()
        keep_running(site_file, partial(_launch, site_file, data_dir), stop)


@contextmanager
def _launch(site_file: Path, data_dir: Path, site: "Site", stop: "Stop") -> Iterator["Service"]:
    from wodnik.runtime.secrets import read_secrets
    from wodnik.runtime.service import serving
    from wodnik.site.review import review

    if (mqtt := site.settings.mqtt) is None:
        raise InputError(
            f"{site_file}: there is no [mqtt] table, so no readings would come. Add one with "
            'the broker, such as url = "mqtt://127.0.0.1:1883".'
        )
    secrets = read_secrets(site.settings.notify)
    with serving(
        site, mqtt=mqtt, web=site.settings.web, secrets=secrets, data_dir=data_dir, stop=stop
    ) as service:
        log.info("Running %s, with its store in %s.", site.name, data_dir)
        for warning in review(site):
            log.warning("%s", warning)
        yield service


def _log_to_stderr() -> None:
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.INFO, handlers=[handler])
