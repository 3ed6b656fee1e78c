"""Sensor faults in EPANET's example network 3, with noisy telemetry that EPANET makes."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.faults import Bench, fault_figures
from benchmarks.figures import Figure
from benchmarks.models import SHARED
from benchmarks.town import town_readings
from wodnik import Site, load_site

_SENSORS = (
    ("level", "m", "1 2 3"),
    ("status", "", "10 335 330"),
    ("flow", "L/s", "10 335 20 40 50"),
    ("pressure", "m", "105 115 123 145 159 171 185 199 211 229 247 255"),
)


def figures() -> Iterator[Figure]:
    """Faults put into a week of Net3 at 15 minutes, one at a time."""
    yield from fault_figures(bench(seed=100), seed=100, each=12)


def bench(seed: int) -> Bench:
    site = net3()
    rows = list(town_readings(site, 7 * 96, seed=seed))
    return Bench(site, datetime(2026, 1, 5, tzinfo=UTC), rows)


def net3() -> Site:
    table = "tag,quantity,element,unit\n" + "".join(
        f"{quantity}_{element},{quantity},{element},{unit}\n"
        for quantity, unit, elements in _SENSORS
        for element in elements.split()
    )
    model = (SHARED / "networks" / "Net3.inp").as_posix()
    with TemporaryDirectory() as folder:
        Path(folder, "sensors.csv").write_text(table, encoding="utf-8")
        settings = f'network = "{model}"\nsensors = "sensors.csv"\ninterval = "15min"\n'
        Path(folder, "site.toml").write_text(settings, encoding="utf-8")
        return load_site(Path(folder, "site.toml"))
