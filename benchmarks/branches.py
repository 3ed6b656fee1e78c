"""The time of one branch on a large network, and of a sweep on two workers."""

from collections.abc import Callable, Iterator
from contextlib import chdir
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

from benchmarks.epanet_peer import bare_toolkit_seconds
from benchmarks.figures import Figure, best
from benchmarks.models import SHARED, dosed
from wodnik import State, Twin, load_scenario, load_site, rank_shutdowns
from wodnik.network.load import load_network
from wodnik.scenarios.run import run
from wodnik.scenarios.searches.executors import local_processes
from wodnik.twin.twin import branch_of

_HOURS = 48
_SITE = """\
network = "model.inp"
[thm]
rate = "0.02 L/mg/h"
ceiling = "150 ug/L"
"""


def branch() -> Iterator[Figure]:
    """One 48-hour branch on dosed Net6, with chlorine, THM, age and the sources' shares."""
    twin, state = dosed_twin("Net6")

    def timer(step: str) -> Callable[[], float]:
        scenario = load_scenario(twin.site, {"hours": _HOURS, "step": step})

        def seconds() -> float:
            began = process_time()
            run(branch_of(twin, state), scenario)
            return process_time() - began

        return seconds

    bare, default, hourly = best(
        lambda: bare_toolkit_seconds(twin.site.network, hours=_HOURS),
        timer("15min"),
        timer("1h"),
        rounds=3,
    )
    yield Figure("the bare toolkit, with 5-minute steps and one species", bare, "s")
    yield Figure("Wodnik at its default 15-minute step", default, "s")
    yield Figure("that over the bare toolkit", default / bare, at_most=1.5)
    yield Figure("Wodnik at the model's own 1-hour step", hourly, "s")
    yield Figure("that over the bare toolkit", hourly / bare, at_most=1.5)


def sweep() -> Iterator[Figure]:
    """Every source, pump and main of dosed Net3 shut for a day. Starting the workers counts."""
    twin, state = dosed_twin("Net3")

    def seconds(workers: int) -> float:
        began = perf_counter()
        with local_processes(workers) as executor:
            rank_shutdowns(twin, state, hours=24, executor=executor)
        return perf_counter() - began

    one, two = seconds(1), seconds(2)
    yield Figure("one worker", one, "s")
    yield Figure("two workers", two, "s")
    yield Figure("one over two", one / two, at_least=1.6)


def dosed_twin(name: str) -> tuple[Twin, State]:
    network = dosed(load_network(SHARED / "networks" / f"{name}.inp"))
    fed = "".join(f'[source."{network.nodes.ids[n]}"]\nthm = "4 ug/L"\n' for n in network.sources)
    with TemporaryDirectory() as folder, chdir(folder):
        Path("model.inp").write_text(network.toolkit_text, encoding="utf-8")
        Path("site.toml").write_text(_SITE + fed, encoding="utf-8")
        twin = Twin(load_site("site.toml"))
    return twin, twin.start(datetime(2026, 1, 5, tzinfo=UTC))[0]


CASES = (branch, sweep)
