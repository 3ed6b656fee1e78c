"""Gather the evidence for a diagnosis, from the present interval and from the history."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from wodnik.alarms.causes.baseline import Baseline, change_in_balances
from wodnik.alarms.causes.history import History, Scene, Tracks
from wodnik.alarms.causes.hypotheses import Levels
from wodnik.alarms.causes.inquiry import Clues, Inquiry, Known, Verdict
from wodnik.alarms.causes.search_area import Surveyor
from wodnik.alarms.causes.signatures import Simulator
from wodnik.alarms.causes.window import Change, Window, mean
from wodnik.alarms.sensor_wording import Sensed
from wodnik.arrays import Bools, Floats
from wodnik.demand.balance import ZoneBalance
from wodnik.demand.belief import Belief
from wodnik.demand.zones import NO_ZONE, Zones
from wodnik.hydraulics.solver import Solver
from wodnik.sensors.comparison import Modelled
from wodnik.sensors.roster import Roster
from wodnik.units import HOUR

_LATEST_LESSON = 48  # hours ago: a baseline for an older past would have too few days
_SLIGHT = 0.5  # of its tolerance: a sensor's error that raises no alarm
_IN_TOLERANCE = 3.0  # standard deviations
_FINEST = 0.02, 2e-4  # of a tolerance, for a flow and for a head: an idle meter is never that sure
_SPILLS = 0.04  # of the largest change: what a signature's error puts on any witness of that kind


class Drawn(NamedTuple):
    """What is known of the zones' demand at the end of an interval."""

    balances: Mapping[str, ZoneBalance]
    belief: Belief
    swing: Floats  # how far each zone's usual demand is then from its mean
    departure: Floats  # how far its estimate is from the usual


class Present(NamedTuple):
    tracks: Tracks
    scene: Scene | None  # none if the model has no solution
    spread: Floats  # by zone: how far its demand strays from the usual
    # By witness.
    aside: Bools
    tolerance: Floats
    unscreened: Floats  # its residual, even if it is set aside
    variance: Floats  # of its single residuals, by its record
    steadying: Floats  # by how many times an hour's mean has less variance, if all is noise


class Diagnoser:
    def __init__(self, roster: Roster, zones: Zones, solver: Solver) -> None:
        self.roster, self.zones = roster, zones
        self.simulator = simulator = Simulator(roster, zones, solver)
        self.inquiry = Inquiry(roster, simulator)
        self.surveyor = Surveyor(roster, simulator.suspects)
        self.meters = roster.is_flow[simulator.witnesses]
        self.loggers = (roster.is_head & ~roster.is_level)[simulator.witnesses]

    def begin(self) -> History:
        return History.blank(self.simulator.witnesses, len(self.zones))

    def tolerance(self, values: Floats) -> Floats:
        """By witness."""
        readings = np.zeros(len(self.roster))
        readings[self.simulator.witnesses] = np.nan_to_num(values)
        return self.roster.tolerance(readings)[self.simulator.witnesses]

    def case(
        self, history: History, sensed: Sensed, model: Modelled, drawn: Drawn, time: int
    ) -> "Case":
        """Add the interval that ends at `time` to the history."""
        roster, compared, at = self.roster, sensed.compared, self.simulator.witnesses
        gap = np.fmax(sensed.memory.usual_gap, roster.site.settings.interval)
        # A level that is heard again shows all that the model's tank has strayed meanwhile.
        strayed_for = np.nan_to_num(np.append(model.unmeasured_for, 0.0)[roster.tank], posinf=0.0)
        hourly = np.where(roster.is_level, HOUR / np.maximum(gap, strayed_for), 1.0)
        residual = np.where(sensed.health.aside, np.nan, compared.residual * hourly)
        draw = np.array([zone.unmetered for zone in drawn.balances.values()], np.float64)
        # A pump that switched at some moment of the interval would drown a tank's other hours.
        blurred = model.untimed**2 > sensed.record.variance
        draw[np.isin(np.arange(len(draw)), self.zones.of_sensor[blurred])] = np.nan
        residual[blurred] = np.nan
        # A predicted level holds its own error, so it cannot be what explains that.
        modelled = np.where(roster.is_level, np.nan, compared.modelled)
        tracks = Tracks(residual[at], modelled[at], draw, draw - drawn.swing)
        scene, heads = None, model.solution.head[roster.site.network.reservoirs]
        if np.isfinite(model.solution.flow).all():
            scene = Scene(
                time, model.plant, model.wanted, drawn.departure, heads, drawn.belief.throttle
            )
        # In an hour's mean, the noise of a level's readings cancels from one to the next.
        steadying = np.maximum(HOUR / gap, 1.0) ** np.where(roster.is_level, 2, 1)
        present = Present(
            tracks=tracks,
            scene=scene,
            aside=sensed.health.aside[at],
            tolerance=self.tolerance(tracks.modelled),
            spread=np.sqrt(drawn.belief.habit.spread),
            unscreened=np.where(roster.is_level, residual, compared.residual)[at],
            variance=(sensed.record.variance * hourly**2)[at],
            steadying=steadying[at],
        )
        return Case(self, history.adding(tracks, scene, time), present)


@dataclass(frozen=True, eq=False)
class Case:
    """The evidence at one time."""

    diagnoser: Diagnoser
    history: History
    present: Present
    _baselines: dict[int, Baseline] = field(default_factory=dict)

    def baseline(self, window: Window) -> Baseline:
        end = min(window.end, _LATEST_LESSON)
        if end not in self._baselines:
            finest = self.present.tolerance * np.where(self.diagnoser.meters, *_FINEST)
            self._baselines[end] = Baseline(self.history.hours, end, self.present.tolerance, finest)
        return self._baselines[end]

    def of_sensors(self, window: Window) -> Change:
        value, covariance = self.baseline(window).change(window, self.present.tracks)
        return Change(np.where(self._discredited, np.nan, value), covariance)

    @property
    def _discredited(self) -> Bools:
        """A sensor that is set aside had been wrong for a while before that was found."""
        return self.present.aside & np.isnan(self.present.tracks.residual)

    def hearing(self, witnesses: Bools, *, ignoring: Bools) -> "Case":
        """Return the case with the present readings of these, though they are set aside."""
        present = self.present
        residual = np.where(witnesses, present.unscreened, present.tracks.residual)
        tracks = replace(present.tracks, residual=np.where(ignoring, np.nan, residual))
        return replace(
            self, present=present._replace(tracks=tracks, aside=present.aside | ignoring)
        )

    def explain(
        self,
        window: Window,
        known: Iterable[Known],
        *,
        guess: Known | None = None,
        balance_counts: float = np.inf,
        is_deviation: bool = False,
    ) -> Verdict | None:
        """See `Inquiry.explain`.

        No balance is taken to be out by more than `balance_counts` standard deviations. For a
        deviation, a sensor that has no past is judged by its tolerance instead of left out.
        """
        present, hours = self.present, self.history.hours
        if present.scene is None:
            return None
        value, covariance = self.of_sensors(window)
        if is_deviation:
            new, lately = np.isnan(value), window.lately(hours.residual, present.tracks.residual)
            value = np.where(new & ~self._discredited, mean(lately), value)
            covariance = covariance * np.outer(~new, ~new)
            covariance += np.diag((new * present.tolerance / _IN_TOLERANCE) ** 2)
        spill = np.zeros(len(value))
        for alike in (self.diagnoser.loggers, self.diagnoser.meters):
            spill[alike] = _SPILLS * np.fmax.reduce(np.abs(value[alike]), initial=0.0)
        covariance = covariance + np.diag(spill**2)
        zones = change_in_balances(hours.base, present.tracks.base, window, present.spread)
        variance = np.fmax(zones.covariance.diagonal(), (zones.value / balance_counts) ** 2)
        counted = self.history.witnesses[self._discredited & ~self.diagnoser.loggers]
        zones.value[np.setdiff1d(self.diagnoser.zones.of_sensor[counted], NO_ZONE)] = np.nan
        change = Change(np.append(value, zones.value), block_diag(covariance, np.diag(variance)))
        scenes = self.history.scenes_of(window.recent, present.scene)
        jitter = self.baseline(window).variance * (present.steadying - 1) * (not window.recent)
        jitter = np.minimum(jitter, present.variance)
        is_level = ~(self.diagnoser.loggers | self.diagnoser.meters)
        # A pump that is idle now has a fine tolerance, but may have run in these hours.
        most = np.fmax.reduce(np.abs(window.lately(hours.modelled, present.tracks.modelled)))
        tolerance = np.fmax(present.tolerance, self.diagnoser.tolerance(most))
        slight = _SLIGHT * tolerance * (is_deviation & ~is_level)
        misjudged = self.diagnoser.zones.typical
        absorbed = is_deviation * np.mean([scene.departure for scene in scenes], axis=0)
        if is_deviation:  # it is recent, so the scenes tell how far the estimator has gone
            misjudged = np.minimum(misjudged, np.hypot(2 * present.spread, absorbed / 2))
        clues = Clues(change, jitter, slight, self._levels(window, value), absorbed, misjudged)
        return self.diagnoser.inquiry.explain(clues, scenes, list(known), guess=guess)

    def _levels(self, window: Window, change: Floats) -> Levels:
        """A level cannot have come to stand wrong without gaining that much on the model."""
        history, at = self.history, self.diagnoser.simulator.standing_levels[:, 0]
        residual, aside = history.hours.residual[:, at], self.present.aside[at]
        since, usual = residual[max(len(history) - window.end, 0) :], mean(window.past(residual))
        begun = history.sums.residual[at] * self.diagnoser.roster.site.settings.interval / HOUR
        gained = np.nan_to_num(mean(since - usual, least=0)) * len(since) + begun
        gained[aside | np.isnan(usual)] = np.nan
        hours = np.nan_to_num(gained / np.where(change[at] != 0, change[at], np.nan))
        slack = self.present.tolerance[at] / 2
        return Levels(
            least=np.minimum(2 * gained, 0) - slack,
            most=np.maximum(2 * gained, 0) + slack,
            drifted=np.clip(hours - max(window.recent - 1, 0) / 2, 0, window.end),
            aside=aside,
        )

    @cached_property
    def watched_zones(self) -> Bools:
        """The zones in which a pressure has been heard in the last day."""
        diagnoser = self.diagnoser
        heard = np.isfinite(self.history.hours.residual[-24:]).any(axis=0) & diagnoser.loggers
        zone = diagnoser.zones.of_sensor[self.history.witnesses[heard], 0]
        return np.isin(np.arange(len(diagnoser.zones)), zone)
