"""Speed, as ratios to a peer in the same run. Times are the processor's, and the best of a few."""

import os
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

from benchmarks.epanet_peer import STEP, TOLERANCE, bare_toolkit_seconds, run_epanet
from benchmarks.figures import Figure, best
from benchmarks.kernel import carry, recipe_with
from benchmarks.models import BULK_DECAY, DOSE, SHARED, dosed
from benchmarks.msx_peer import MsxSpecies, run_msx
from wodnik import Twin
from wodnik.hydraulics.solution import Period
from wodnik.network.load import load_network
from wodnik.network.model import Network
from wodnik.quality.recipe import Recipe, recipe_as_written
from wodnik.site.load import bare_site
from wodnik.site.settings import Settings
from wodnik.units import DAY, HOUR

_HOURS = 72
_THM_RATE, _THM_CEILING = 0.02 / HOUR, 80.0  # L/mg/s, µg/L
_BY_SIZE = ("Net6", "BWSN_Network_2", "vitens_benchmark")
_BYTECODE = TemporaryDirectory()


def quality() -> Iterator[Figure]:
    """Chlorine, THM, age and source share on Net6, for 72 hours in steps of 5 minutes."""
    network = _dosed("Net6")
    flows = [period for hour in run_epanet(network, hours=_HOURS).hours for period in hour]
    recipe = _four_species(network)
    epanet, ours = best(
        lambda: run_epanet(network, hours=_HOURS).quality_seconds,
        lambda: _transport_seconds(network, recipe, flows),
    )
    yield Figure("EPANET, one species", epanet, "s")
    yield Figure("Wodnik, four species", ours, "s")
    yield Figure("Wodnik over EPANET", ours / epanet, at_most=0.7)
    # Euler's method is the quickest of its solvers. It merges at the same differences as we do.
    species = [
        MsxSpecies("CL", f"-{BULK_DECAY}*CL", TOLERANCE, 0.0, [DOSE]),
        MsxSpecies("THM", f"{_THM_RATE:.12f}*CL*({_THM_CEILING}-THM)", 0.2, 0.0, [0.0]),
        MsxSpecies("AGE", "1/3600", 0.25, 0.0, [0.0]),
        MsxSpecies("SHARE", "0", 0.005, 0.0, [1.0]),
    ]
    msx = min(
        run_msx(network, species, hours=_HOURS, solver="EUL").quality_seconds for _ in range(2)
    )
    yield Figure("EPANET-MSX, four species", msx, "s")
    yield Figure("EPANET-MSX over Wodnik", msx / ours, at_least=10)


def simulate() -> Iterator[Figure]:
    """`wodnik simulate` on Net6 in steps of 5 minutes, against the bare toolkit."""
    network = _dosed("Net6")
    bare_day, day, bare_days, days = best(
        lambda: bare_toolkit_seconds(network, hours=24),
        lambda: _simulate_seconds(network, 24)[0],
        lambda: bare_toolkit_seconds(network, hours=_HOURS),
        lambda: _simulate_seconds(network, _HOURS)[0],
    )
    more = _HOURS / 24 - 1
    yield Figure("the bare toolkit, one more day", (bare_days - bare_day) / more, "s")
    yield Figure("Wodnik, one more day", (days - day) / more, "s")
    yield Figure("one more day, ratio", (days - day) / (bare_days - bare_day), at_most=1.5)
    yield Figure("the whole command for one day, from Python's start to the report", day, "s")
    yield Figure("the whole command for one day, over the toolkit's stepping", day / bare_day)
    yield Figure("the same for three days", days / bare_days)


def growth() -> Iterator[Figure]:
    """The time of a step for each node, as the network grows."""
    networks = [_dosed(name) for name in _BY_SIZE]
    for what, timer in (("water quality", _quality_step), ("the twin's step", _twin_step)):
        times = best(*map(timer, networks), rounds=3)
        sizes = [len(network.nodes) for network in networks]
        for name, size, seconds in zip(_BY_SIZE, sizes, times, strict=True):
            yield Figure(f"{what}, {name} ({size:,} nodes)", 1e3 * seconds, "ms")
        ratio = (times[-1] / sizes[-1]) / (times[0] / sizes[0])
        yield Figure(f"{what} for each node, the largest over Net6", ratio, at_most=1)


def start() -> Iterator[Figure]:
    """A second start, which finds the compiled code on disk."""
    network = _dosed("Net1")
    _simulate_seconds(network, 1)
    waited = min(_simulate_seconds(network, 1)[1] for _ in range(3))
    yield Figure("an hour of Net1 with wodnik simulate, by the clock", waited, "s", at_most=3)


@cache
def _dosed(name: str) -> Network:
    return dosed(load_network(SHARED / "networks" / f"{name}.inp"))


def _four_species(network: Network) -> Recipe:
    thm = {"rate": f"{_THM_RATE} L/mg/s", "ceiling": f"{_THM_CEILING} ug/L"}
    return recipe_with(network, thm=thm)


def _transport_seconds(network: Network, recipe: Recipe, flows: Sequence[Period]) -> float:
    """Each period makes a new state, as it does in the twin."""
    began = process_time()
    deque(carry(network, ([period] for period in flows), recipe), maxlen=0)
    return process_time() - began


def _quality_step(network: Network) -> Callable[[], float]:
    """Each network keeps its first flows for a day, and carries the same two species."""
    first = run_epanet(network, hours=1, step=HOUR).hours[0][0].flow
    flows, recipe = [Period(0, STEP, first)] * (DAY // STEP), recipe_as_written(network)
    return lambda: _transport_seconds(network, recipe, flows) / len(flows)


def _twin_step(network: Network) -> Callable[[], float]:
    settings = Settings.model_validate({"network": "", "chlorine": {"warm_up": "0h"}})
    twin = Twin(replace(bare_site(network), settings=settings))
    cold, steps = twin.start(datetime(2026, 1, 5, tzinfo=UTC))[0], 4

    def timer() -> float:
        state, began = twin.step(cold)[0], process_time()
        for _ in range(steps):
            state = twin.step(state)[0]
        return (process_time() - began) / steps

    return timer


def _simulate_seconds(network: Network, hours: int) -> tuple[float, float]:
    """Return the command's time by the processor, and by the clock."""
    # An installation has its bytecode on disk. Without that, each start would compile NumPy.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": _BYTECODE.name}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with TemporaryDirectory() as folder:
        model = Path(folder, "model.inp")
        model.write_text(network.toolkit_text, encoding="utf-8")
        command = [sys.executable, "-c", "from wodnik.cli import main; main()", "simulate"]
        command += [str(model), "--out", folder, "--hours", str(hours), "--step", "5min"]
        before, began = os.times(), perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)
        after, waited = os.times(), perf_counter() - began
    used = after.children_user + after.children_system
    return used - before.children_user - before.children_system, waited


CASES = (quality, simulate, growth, start)
