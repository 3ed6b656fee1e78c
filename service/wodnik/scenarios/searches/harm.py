"""What one scenario does to customers, small enough to send back from a worker."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wodnik.alarms.alarm import Kind
from wodnik.arrays import Floats
from wodnik.scenarios.run import ScenarioError, run
from wodnik.scenarios.scenario import Scenario, default_step, duration_of
from wodnik.site.load import Site
from wodnik.twin.branch import Branch


class Harm(NamedTuple):
    """Volumes are in m³. Onsets are in seconds, and NaN where nobody draws water."""

    wanted: Floats
    unserved: Floats
    no_supply: Floats
    pressure_low: Floats
    empty_at: Floats
    chlorine_low: float | None  # None if the site models no chlorine
    chlorine_unknown: float | None


def quiet_scenario(site: Site, hours: float) -> Scenario:
    """Return a scenario without actions, that keeps no more snapshots than it must."""
    duration = duration_of(hours)
    blank = Scenario(duration=duration, step=default_step(site), layout=site.network.layout)
    # Report times are solved too. Hourly ones, as a what-if has, give the very same answer.
    return replace(blank, report=duration) if blank.report % blank.step == 0 else blank


def harm_of(branch: Branch, scenario: Scenario) -> Harm | str:
    """Return the harm, or why there is no answer. Without a baseline no case has one."""
    try:
        outcome = run(branch, scenario)
    except ScenarioError as error:
        if not scenario.actions:
            raise ScenarioError(f"even with nothing shut, {error}") from None
        return str(error)
    draws, has_chlorine = outcome.wanted > 0, branch.parts.recipe.has_chlorine
    return Harm(
        wanted=outcome.wanted,
        unserved=outcome.unserved,
        no_supply=np.where(draws, outcome.onset[Kind.NO_SUPPLY], np.nan),
        pressure_low=np.where(draws, outcome.onset[Kind.PRESSURE_LOW], np.nan),
        empty_at=outcome.empty_at,
        chlorine_low=float(outcome.short_of_chlorine.sum()) if has_chlorine else None,
        chlorine_unknown=float(outcome.chlorine_unknown.sum()) if has_chlorine else None,
    )


def more(volume: float | None, usual: float | None) -> float | None:
    """Return m³ beyond the baseline's, rounded so that the solver's noise decides no tie."""
    return None if volume is None or usual is None else round(float(volume - usual), 1) + 0.0
