"""wodnik grafana"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wodnik.cli.options import SiteFile
from wodnik.cli.output import say, say_list
from wodnik_connectors.delivery import RejectedError, UnavailableError
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik_connectors.grafana.bundle import Bundle


def grafana(
    site_file: SiteFile,
    rules: Annotated[
        bool, typer.Option("--rules", help="Install the alert rules too. Files always have them.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write provisioning files here, and contact no server."),
    ] = None,
) -> None:
    """Install the site's data source and dashboards in Grafana, or bring them up to date."""
    from wodnik.dashboards.build import build
    from wodnik.site.load import load_site

    site = load_site(site_file)
    if site.settings.influx is None:
        raise InputError(
            f"{site_file}: there is no [influx] table, so the dashboards would have nothing to "
            'show. Add one with the database, such as url = "http://127.0.0.1:8086".'
        )
    bundle = build(site, site.settings.influx)
    if out:
        _write(bundle, out)
    elif site.settings.grafana:
        _install(bundle, site.settings.grafana.url, with_rules=rules)
    else:
        raise InputError(
            f"{site_file}: there is no [grafana] table. Add one with the server, such as "
            'url = "http://127.0.0.1:3000", or write provisioning files with --out.'
        )


def _write(bundle: "Bundle", out: Path) -> None:
    from wodnik_connectors.grafana.provisioning import provisioning_files

    files = {out / name: text for name, text in provisioning_files(bundle).items()}
    for file, text in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, encoding="utf-8", newline="\n")
    say_list("Written", map(str, files))


def _install(bundle: "Bundle", url: str, *, with_rules: bool) -> None:
    from wodnik.runtime.secrets import read_secrets
    from wodnik_connectors.grafana.server import Grafana

    secrets = read_secrets()
    server = Grafana(url, token=secrets.needed_grafana_token())
    try:
        server.install(bundle, token=secrets.influx_token, password=secrets.influx_password)
        if with_rules:
            server.install_rules(bundle)
    except (UnavailableError, RejectedError) as error:
        raise InputError(str(error)) from None
    say_list("Dashboards", (f"{server.url}/d/{page['uid']}" for page in bundle.dashboards))
    if with_rules:
        say_list("Alert rules", (rule["title"] for rule in bundle.rules))
    else:
        say("\nTo be alerted when the twin goes quiet, add --rules.")
    try:
        server.check_source(bundle.source.uid)
    except (UnavailableError, RejectedError) as error:
        cure = "If it knows InfluxDB by another address, give that as influx_url under [grafana]."
        say_list("Warnings", [f"{error} {cure}"], style="bold yellow")
