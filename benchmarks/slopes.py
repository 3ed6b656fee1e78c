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

_COUNT, _STEP = 500, 0.1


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

    def differences_at(step: float) -> Floats:
        moved = np.array([readings_with({parameter: step}) for parameter in free])
        return np.asarray((moved - readings_with({})).T / step)

    def by_differences() -> float:
        began, slopes["forward"] = process_time(), differences_at(_STEP)
        return process_time() - began

    formula, differences = best(by_formula, by_differences, rounds=2)
    yield Figure("finite differences take, of our time", differences / formula, "x", at_least=20)
    # The fit lets demands and driven valves give way, so only what is left after that counts.
    left = steady.moves[np.flatnonzero(roster.is_head[solver.sensors])]
    ours, central = (
        left @ slopes["formula"],
        left @ (slopes["forward"] + differences_at(-_STEP)) / 2,
    )
    share = 100 * float(np.linalg.norm(ours - central) / np.linalg.norm(central))
    yield Figure("the pressures' slopes differ from central ones by", share, "%", at_most=5)


CASES = (sensitivities,)
