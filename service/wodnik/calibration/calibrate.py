"""A whole calibration: survey, hydraulics, chemistry, and the verdict on what comes of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Bools
from wodnik.calibration.agreement import Trial, extreme_days, trial
from wodnik.calibration.brief import Brief
from wodnik.calibration.chemistry_fit import Analyses, ChemistryFit
from wodnik.calibration.constants import Constants, wall_orders
from wodnik.calibration.groups import Group, first_guesses, pipe_groups, wall_groups
from wodnik.calibration.hydraulic_fit import HydraulicFit, Stages
from wodnik.calibration.next_logger import Suggestion, next_loggers
from wodnik.calibration.playback import tested_analysers
from wodnik.calibration.remodel import Remodelled, remodel
from wodnik.calibration.site_files import SiteFiles
from wodnik.calibration.snapshots import Snapshot, Snapshots
from wodnik.calibration.survey import Survey, survey
from wodnik.demand.zones import Zones
from wodnik.quality.site_recipe import site_recipe
from wodnik.sensors.roster import Roster
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.site.sensor import Quantity

# The share of the whole that is done, and what is being done.
Progress = Callable[[float, str], None]

_STAGES = {  # each with its share of the work, and the passes over its readings that are usual
    "Running the model as it is": (0.06, 1),
    "Looking for datum errors": (0.02, 15),
    "Fitting steady states, and looking for valves": (0.45, 250),
    "Running the model with those": (0.06, 1),
    "Fitting whole days": (0.1, 20),
    "Taping the flows": (0.06, 1),
    "Fitting the chemistry": (0.19, 70),
    "Running the calibrated model": (0.06, 1),
}
_BEFORE, _DATUMS, _STEADY, _BETWEEN, _DAYS, _TAPING, _CHEMISTRY, _AFTER = _STAGES


class _Fitted(NamedTuple):
    hydraulics: HydraulicFit | None
    chemistry: ChemistryFit | None
    model: Remodelled
    files: SiteFiles
    survey: Survey


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """A fit is None where there were no readings for it."""

    brief: Brief
    groups: Sequence[Group]
    before: Survey
    after: Survey
    hydraulics: HydraulicFit | None
    chemistry: ChemistryFit | None
    model: Remodelled
    files: SiteFiles
    fitted: Sequence[Trial]  # on readings that the fit has seen; the first has them all
    kept_out: Sequence[Trial]
    loggers: Sequence[Suggestion]
    notes: Sequence[str]


def calibrate(brief: Brief, progress: Progress = lambda done, stage: None) -> Calibration:
    return _Calibrator(brief, progress).run()


class _Calibrator:
    def __init__(self, brief: Brief, progress: Progress) -> None:
        self._brief, self._progress, self._site = brief, progress, brief.site
        self._roster = Roster(brief.site, site_recipe(brief.site))
        self._zones = Zones.find(self._roster)
        self._groups = pipe_groups(brief.site.network, brief.register, self._zones)
        self._notes: list[str] = []
        self._stage, self._passes = _BEFORE, count(1)

    def run(self) -> Calibration:
        periods, before = self._brief.periods, self._survey(self._site, _BEFORE)
        is_left_out = np.array([s.tag in self._brief.left_out for s in self._site.sensors])
        in_period = before.times[:, None] <= periods.end.timestamp()
        fitted = self._fit(before, in_period & ~is_left_out, None)
        name = f"Kept out: after {iso(periods.end)}"
        kept_out = [trial(name, before, fitted.survey, ~in_period & ~is_left_out)]
        if periods.is_trial:
            in_period = np.ones_like(in_period)
            fitted = self._fit(fitted.survey, in_period & ~is_left_out, fitted)
        after, seen = fitted.survey, in_period & ~is_left_out
        kept_out.append(trial("Kept out: the sensors left out", before, after, is_left_out))
        days = extreme_days(after, in_period[:, 0])
        trials = [trial("The whole period of the fit", before, after, seen)]
        trials += [trial(day, before, after, seen & rows[:, None]) for day, rows in days.items()]
        return Calibration(
            brief=self._brief,
            groups=self._groups,
            before=before,
            after=after,
            hydraulics=fitted.hydraulics,
            chemistry=fitted.chemistry,
            model=fitted.model,
            files=fitted.files,
            fitted=[each for each in trials if each.after],
            kept_out=[each for each in kept_out if each.after],
            loggers=next_loggers(fitted.hydraulics) if fitted.hydraulics else [],
            notes=list(dict.fromkeys(self._notes)),
        )

    def _fit(self, latest: Survey, chosen: Bools, earlier: _Fitted | None) -> _Fitted:
        """Fit the `chosen` readings, from the model as it is or from an `earlier` fit."""
        stages = Stages(self._roster, self._zones, self._groups, self._tick)
        hydraulics = earlier and earlier.hydraulics
        if not hydraulics and (hydraulics := self._steady(stages, latest, chosen)):
            # Which readings are faulty, and what was drawn, were judged by a poor model.
            latest = self._survey(self._files(hydraulics, None).loaded(), _BETWEEN)
        if hydraulics:
            self._begin(_DAYS)
            snapshots = Snapshots(self._roster, latest, chosen)
            days = [*snapshots.whole_days(), *self._tests(snapshots)]
            hydraulics = stages.whole_days(hydraulics, days or hydraulics.misfit.snapshots)
        chemistry = None
        if (chosen & tested_analysers(self._roster) & np.isfinite(latest.measured)).any():
            chemistry = self._chemistry(hydraulics, chosen, earlier and earlier.chemistry)
        files = self._files(hydraulics, chemistry)
        after = self._survey(files.loaded(), _AFTER) if hydraulics or chemistry else latest
        return _Fitted(hydraulics, chemistry, self._model(hydraulics), files, after)

    def _steady(self, stages: Stages, latest: Survey, chosen: Bools) -> HydraulicFit | None:
        snapshots, network = Snapshots(self._roster, latest, chosen), self._site.network
        states = [*snapshots.spread(), *self._tests(snapshots)]
        if not states:
            return None
        self._begin(_DATUMS)
        roughness = first_guesses(network, self._brief.register, self._brief.water)
        guessed = replace(network, links=replace(network.links, roughness=roughness))
        first = stages.better_start(guessed, states)
        if not np.array_equal(first.links.roughness, roughness):
            self._notes.append(
                "The model's own roughness suits the readings better than the ageing laws, and "
                "the fit started from it."
            )
        datums = stages.datums(first, states)
        self._begin(_STEADY)
        return stages.steady_states(first, states, datums)

    def _tests(self, snapshots: Snapshots) -> Iterator[Snapshot]:
        """Hydrants that ran at the same time make one state."""
        periods, names = self._brief.periods, self._site.network.nodes.ids
        for (start, end), alike in groupby(self._brief.hydrants, lambda t: (t.start, t.end)):
            tests = list(alike)
            what = f"The hydrant test at {names[tests[0].node]} from {iso(start)} is not used"
            if end < periods.start or start > periods.last:
                self._notes.append(f"{what}: it is outside the period of the calibration.")
            elif snapshot := snapshots.during(tests, self._brief.between(start, end)):
                yield snapshot
            else:
                self._notes.append(f"{what}: no logger or meter has a reading during it.")

    def _chemistry(
        self, hydraulics: HydraulicFit | None, chosen: Bools, earlier: ChemistryFit | None
    ) -> ChemistryFit | None:
        site = self._files(hydraulics, None).loaded()
        if not site_recipe(site).has_chlorine:
            self._notes.append(
                "Nothing says how much chlorine the sources feed, so the chemistry is not fitted. "
                "Give chlorine under [source.NAME], or an input analyser."
            )
            return None
        analyses = Analyses(self._survey(site, _TAPING), chosen, self._tick)
        groups = wall_groups(self._site.network, self._groups)
        chlorine, thm = analyses.has(Quantity.CHLORINE), analyses.has(Quantity.THM)
        orders = [earlier.constants.wall_order] if earlier else wall_orders(site)
        laws = [
            Constants(site, groups, chlorine=chlorine, thm=thm, wall_order=order)
            for order in orders[: None if chlorine else 1]
        ]
        self._notes += laws[0].notes
        self._begin(_CHEMISTRY)
        if not laws[0].all:
            return None
        return (
            analyses.refit(earlier._replace(constants=laws[0])) if earlier else analyses.fit(laws)
        )

    def _model(self, fit: HydraulicFit | None) -> Remodelled:
        first, values = (fit.first, fit.values) if fit else (self._site.network, {})
        return remodel(self._roster, self._zones, first, values)

    def _files(self, hydraulics: HydraulicFit | None, chemistry: ChemistryFit | None) -> SiteFiles:
        return SiteFiles(self._brief, self._model(hydraulics), chemistry)

    def _survey(self, site: Site, stage: str) -> Survey:
        self._begin(stage)
        brief = self._brief
        return survey(
            site,
            self._zones,
            brief.readings,
            start=brief.periods.start,
            end=brief.periods.last,
            disturbed=[(test.start, test.end) for test in brief.hydrants],
            taped=stage == _TAPING,
            progress=self._show,
        )

    def _begin(self, stage: str) -> None:
        self._stage, self._passes = stage, count(1)
        self._show(0.0)

    def _tick(self) -> None:
        """How many passes a search takes is not known, so the bar slows as it nears the end."""
        self._show(np.tanh(next(self._passes) / _STAGES[self._stage][1]))

    def _show(self, of_stage: float) -> None:
        shares = [share for share, _ in _STAGES.values()]
        number = list(_STAGES).index(self._stage)
        self._progress(sum(shares[:number]) + of_stage * shares[number], self._stage)
