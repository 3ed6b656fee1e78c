"""The calibration's sensitivities, beside finite differences."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from time import process_time

import numpy as np

from benchmarks.figures import Figure, best
from benchmarks.models import SHARED
from wodnik import load_site, read_telemetry
from wodnik.arrays import Floats
from wodnik.calibration.misfit import Misfit
from wodnik.calibration.parameters import Kind, Parameter, Values
from wodnik.calibration.remodel import remodel
from wodnik.calibration.snapshots import Snapshots
from wodnik.calibration.survey import survey
from wodnik.demand.zones import Zones
from wodnik.quality.site_recipe import site_recipe
from wodnik.sensors.roster import Roster

_COUNT, _STEP = 500, 0.02


def sensitivities() -> Iterator[Figure]:
    """The slopes of Bristol's readings by the roughness of 500 pipes, in one steady state."""
    site = load_site(SHARED / "bristol" / "site.toml")
    readings = read_telemetry(site, *sorted((SHARED / "bristol").glob("2024-04-12-*.csv")))
    roster = Roster(site, site_recipe(site))
    zones, start = Zones.find(roster), datetime(2024, 4, 12, 7, tzinfo=UTC)
    hour = survey(site, zones, readings, start=start, end=start + timedelta(hours=1))
    state = Snapshots(roster, hour, np.isfinite(hour.measured)).spread()[-1]
    misfit = Misfit(roster, zones, site.network, [state])
    links = site.network.links
    pipes = np.random.default_rng(0).choice(np.flatnonzero(links.is_pipe), _COUNT, replace=False)
    free = [Parameter(Kind.ROUGHNESS, links.ids[pipe], (pipe,), 0.3) for pipe in pipes.tolist()]
    [steady] = filter(None, misfit.states({}))
    solver, slopes = misfit.solver, {}

    def readings_with(values: Values) -> Floats:
        solver.use(remodel(roster, zones, site.network, values))
        return solver.observations(state, steady.guess)

    def by_formula() -> float:
        began = process_time()
        [solved] = filter(None, misfit.states({}))
        slopes["formula"] = misfit.slopes(free).at(solved)
        return process_time() - began

    def by_differences() -> float:
        began, usual = process_time(), readings_with({})
        moved = np.array([readings_with({parameter: _STEP}) for parameter in free])
        slopes["differences"] = (moved - usual).T / _STEP
        return process_time() - began

    formula, differences = best(by_formula, by_differences, rounds=2)
    yield Figure("finite differences take, of our time", differences / formula, "x", at_least=20)
    heads = np.flatnonzero(roster.is_head[solver.sensors])
    apart = np.linalg.norm((slopes["formula"] - slopes["differences"])[heads])
    share = 100 * float(apart / np.linalg.norm(slopes["formula"][heads]))
    yield Figure("the pressures' slopes differ by", share, "%", at_most=5)


CASES = (sensitivities,)
