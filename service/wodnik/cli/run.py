"""wodnik run"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wodnik.cli.options import SiteFile
from wodnik.cli.output import BAD_INPUT
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.runtime.logs import LogFormat
    from wodnik.runtime.service import Service
    from wodnik.runtime.stop import Stop
    from wodnik.site.load import Site

log = logging.getLogger(__name__)

DATA_DIR = Path("wodnik-data")


class Log(StrEnum):
    TEXT = "text"
    JSON = "json"


def run(
    site_file: SiteFile,
    data_dir: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to keep readings, state and alarms.")
    ] = DATA_DIR,
    style: Annotated[Log, typer.Option("--log", help="The form of the log's lines.")] = Log.TEXT,
) -> None:
    """Run the twin on live readings from MQTT, until SIGTERM or Ctrl-C."""
    from wodnik.runtime.stop import until_signalled

    with until_signalled() as stop:
        from wodnik.runtime.logs import log_to_stderr
        from wodnik.runtime.renewal import keep_running

        log_format = log_to_stderr(as_json=style == Log.JSON)
        try:
            keep_running(site_file, partial(_launch, site_file, data_dir, log_format), stop)
        except InputError as error:
            if style == Log.TEXT:
                raise
            log.critical("%s", error)
            raise typer.Exit(BAD_INPUT) from None
        except Exception as error:
            if isinstance(error, OSError) and error.filename:
                raise  # a path that the user gave, which the command line puts into words
            # Python's own report would not be JSON, and would hide no secret.
            log.critical("The service has failed: %s", error, exc_info=True)
            raise typer.Exit(1) from None


@contextmanager
def _launch(
    site_file: Path, data_dir: Path, log_format: "LogFormat", site: "Site", stop: "Stop"
) -> Iterator["Service"]:
    from wodnik.runtime.secrets import read_secrets
    from wodnik.runtime.service import serving
    from wodnik.site.review import review

    if (mqtt := site.settings.mqtt) is None:
        raise InputError(
            f"{site_file}: there is no [mqtt] table, so no readings would come. Add one with "
            'the broker, such as url = "mqtt://127.0.0.1:1883".'
        )
    secrets = read_secrets(site.settings.notify)
    log_format.conceal(secrets)
    log_format.site = site.name
    with serving(
        site, mqtt=mqtt, web=site.settings.web, secrets=secrets, data_dir=data_dir, stop=stop
    ) as service:
        log.info("Running %s, with its store in %s.", site.name, data_dir)
        for warning in review(site):
            log.warning("%s", warning)
        yield service
