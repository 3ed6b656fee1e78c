"""The demo's town as a site with InfluxDB. Run this module to renew deploy/grafana."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import tomlkit

from wodnik.cli import main
from wodnik.demo.riverside import demo_site

SHIPPED = Path(__file__).parents[2] / "deploy" / "grafana"
AS_IN_COMPOSE = {
    "influx": {"url": "http://influxdb:8086"},
    "grafana": {"url": "http://grafana:3000"},
}


def write_town(folder, **settings):
    demo_site(folder)
    file = folder / "site.toml"
    file.write_text(tomlkit.dumps(tomlkit.parse(file.read_text()).unwrap() | settings), "utf-8")
    return file


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        shutil.rmtree(SHIPPED, ignore_errors=True)
        main(["grafana", str(write_town(Path(scratch), **AS_IN_COMPOSE)), "--out", str(SHIPPED)])
