"""The time of one whole interval of the twin, on a large network with many sensors."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np

from benchmarks.epanet_peer import STEP, bare_toolkit_seconds
from benchmarks.figures import Figure, best
from benchmarks.models import SHARED, dosed, network_of
from wodnik import Reading, Site, Twin, load_site
from wodnik.hydraulics.as_written import run_as_written
from wodnik.network.load import load_network
from wodnik.network.model import LinkKind, Network
from wodnik.site.sensor import Quantity
from wodnik.units import DAY

_SENSORS = 200
_MONDAY = datetime(2026, 1, 5, tzinfo=UTC)


def interval() -> Iterator[Figure]:
    """A 5-minute interval on Net6 with 200 noisy sensors, as the mean over a day."""
    network = dosed(load_network(SHARED / "networks" / "Net6.inp"))
    steps = DAY // STEP
    bare, ours = best(
        lambda: bare_toolkit_seconds(network, hours=24) / steps, twin_timer(network), rounds=3
    )
    [rerun] = best(lambda: _wntr_seconds(network), rounds=2)
    yield Figure("the bare toolkit", 1e3 * bare, "ms")
    yield Figure("Wodnik, with estimation, screening and alarms", 1e3 * ours, "ms")
    yield Figure("Wodnik over the bare toolkit", ours / bare, at_most=4)
    yield Figure("the last 24 hours again, with WNTR's EpanetSimulator", rerun, "s")
    yield Figure("that over Wodnik's interval", rerun / ours)


def twin_timer(network: Network) -> Callable[[], float]:
    site = instrumented(network)
    twin, (first, *later) = Twin(site), _telemetry(site)
    cold, _ = twin.start(_MONDAY, first)

    def timer() -> float:
        state, began = cold, process_time()
        for readings in later:
            state, _ = twin.step(state, readings)
        return (process_time() - began) / len(later)

    return timer


def instrumented(network: Network) -> Site:
    """Every tank's level, every pump's status and flow, and pressure loggers for the rest."""
    nodes, links = network.nodes.ids, network.links.ids
    pumps = [links[pump] for pump in np.flatnonzero(network.links.kind == LinkKind.PUMP)]
    rows = [f"level,{nodes[tank]}" for tank in network.tank_nodes]
    rows += [f"{quantity},{pump}" for pump in pumps for quantity in ("status", "flow")]
    customers = np.flatnonzero(network.has_customers)
    loggers = np.random.default_rng(0).choice(customers, _SENSORS - len(rows), replace=False)
    rows += [f"pressure,{nodes[node]}" for node in loggers]
    with TemporaryDirectory() as folder, chdir(folder):
        Path("model.inp").write_text(network.toolkit_text, encoding="utf-8")
        table = "".join(f"S{number},{row}\n" for number, row in enumerate(rows))
        Path("sensors.csv").write_text(f"tag,quantity,element\n{table}", encoding="utf-8")
        Path("site.toml").write_text('network = "model.inp"\nsensors = "sensors.csv"\n')
        return load_site("site.toml")


def _telemetry(site: Site) -> Iterator[list[Reading]]:
    """EPANET runs the town with a tenth more demand. Noise is a twentieth of each tolerance."""
    town = network_of(
        site.network.toolkit_text.replace("[END]", "[OPTIONS]\nDemand Multiplier 1.1")
    )
    random = np.random.default_rng(1)
    for period, solution, _ in run_as_written(town, duration=DAY, step=STEP, report=STEP):
        if solution is None:
            continue
        time, readings = _MONDAY + timedelta(seconds=period.model_time), []
        for sensor in site.sensors:
            if sensor.quantity == Quantity.STATUS:
                value = float(solution.passes[sensor.index])
            else:
                values = solution.flow if sensor.quantity == Quantity.FLOW else solution.head
                value = values[sensor.index] - sensor.datum
                value += random.normal(0, sensor.tolerance.at(value) / 20) * (abs(value) > 1e-6)
            readings.append(Reading(sensor.tag, time, sensor.unit.from_si(value)))
        yield readings


def _wntr_seconds(network: Network) -> float:
    """The model is already loaded. Writing it, running EPANET and reading the results count."""
    import wntr

    with TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings(action="ignore"):
        Path("model.inp").write_text(network.toolkit_text, encoding="utf-8")
        model = wntr.network.WaterNetworkModel("model.inp")
        times = model.options.time
        times.duration = DAY
        times.hydraulic_timestep = times.quality_timestep = times.report_timestep = STEP
        began = process_time()
        wntr.sim.EpanetSimulator(model).run_sim()
        return process_time() - began


CASES = (interval,)
