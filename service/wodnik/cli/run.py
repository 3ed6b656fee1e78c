"""wodnik run"""

import logging
import time
from pathlib import Path
from typing import Annotated

import typer

from wodnik.cli.options import SiteFile
from wodnik_connectors.errors import InputError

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
        from wodnik.runtime.secrets import read_secrets
        from wodnik.site.load import load_site
        from wodnik.site.review import review

        site = load_site(site_file)
        if (mqtt := site.settings.mqtt) is None:
            raise InputError(
                f"{site_file}: there is no [mqtt] table, so no readings would come. Add one with "
                'the broker, such as url = "mqtt://127.0.0.1:1883".'
            )
        secrets = read_secrets(site.settings.notify)
        from wodnik.runtime.service import serving

        _log_to_stderr()
        with serving(
            site, mqtt=mqtt, web=site.settings.web, secrets=secrets, data_dir=data_dir, stop=stop
        ) as service:
            log.info("Running %s, with its store in %s.", site.name, data_dir)
            for warning in review(site):
                log.warning("%s", warning)
            for _ in service.steps():
                pass


def _log_to_stderr() -> None:
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.INFO, handlers=[handler])
