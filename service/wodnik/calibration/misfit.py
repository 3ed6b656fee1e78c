"""How far the model is from many snapshots at once, as a function of its parameters."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.calibration.least_squares import Posterior, Rows, fit, worth_of
from wodnik.calibration.parameters import Parameter, Values
from wodnik.calibration.remodel import remodel
from wodnik.calibration.slopes import Slopes
from wodnik.calibration.snapshots import Snapshot
from wodnik.calibration.steady import Guess, Steady, SteadySolver
from wodnik.demand.zones import Zones
from wodnik.hydraulics.handle import SolveError
from wodnik.network.model import Network
from wodnik.sensors.roster import Roster, Sets

# Standard errors, in tolerances.
_FIRST_NOISE = 0.5
_LEAST_NOISE, _LEAST_OF_METERS, _HELD = 0.04, 0.3, 0.05
_UNSOLVED = 30.0


class Misfit:
    """It keeps each snapshot's last demands and valves, from which the next trial starts."""

    def __init__(
        self,
        roster: Roster,
        zones: Zones,
        first: Network,
        snapshots: Sequence[Snapshot],
        *,
        further: Ints | None = None,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.roster, self.zones, self.first, self.snapshots = roster, zones, first, snapshots
        self.solver, self._tick = SteadySolver(roster, zones, further), tick
        self._guesses = [Guess(snapshot.demand, snapshot.throttle) for snapshot in snapshots]
        self.noise: Floats = np.where(roster.sets == Sets.VALVE, _HELD, _FIRST_NOISE)
        self.worth = 1.0

    def states(self, values: Values) -> Iterator[Steady | None]:
        """Yield each snapshot's solution, or None."""
        self.solver.use(remodel(self.roster, self.zones, self.first, values))
        for number, snapshot in enumerate(self.snapshots):
            try:
                steady = self.solver.solve(snapshot, self._guesses[number], self.noise)
            except SolveError:
                yield None
                continue
            self._guesses[number] = steady.guess
            yield steady
        self._tick()

    def rows(self, values: Values, free: Sequence[Parameter]) -> Rows:
        slopes, shape = self.slopes(free), (len(self.snapshots), self.solver.rows)
        residual, jacobian = np.zeros(shape), np.zeros((*shape, len(free)))
        for number, steady in enumerate(self.states(values)):
            if steady is None:
                residual[number, : len(self.solver.sensors)] = _UNSOLVED
            else:
                residual[number], jacobian[number] = (
                    steady.residual,
                    steady.follow @ slopes.at(steady),
                )
        return Rows(residual.ravel(), jacobian.reshape(residual.size, len(free)))

    def slopes(self, parameters: Sequence[Parameter]) -> Slopes:
        return Slopes(self.solver, self.zones, self.first, parameters)

    def fit(self, start: Values, free: Sequence[Parameter], *, evaluations: int = 12) -> Posterior:
        return fit(
            lambda values: self.rows(values, free),
            start,
            free,
            worth=self.worth,
            evaluations=evaluations,
        )

    def errors(self, values: Values) -> Floats:
        """Return modelled less measured in SI, by snapshot and sensor."""
        sensors = self.solver.sensors
        errors = np.full((len(self.snapshots), len(self.roster)), np.nan)
        for number, steady in enumerate(self.states(values)):
            if steady:
                errors[number, sensors] = steady.error[: len(sensors)]
        return errors

    def learn_noise(self, values: Values) -> None:
        """Weigh the readings by what this model leaves of them. Costs before and after differ."""
        roster = self.roster
        readings = np.array([snapshot.value for snapshot in self.snapshots])
        errors = self.errors(values) / roster.tolerance(readings)
        heard = np.isfinite(errors).any(axis=0) & (roster.sets != Sets.VALVE)
        own = np.zeros(len(roster))
        # For a normal error, this percentile of its size is 1.28 standard deviations.
        own[heard] = np.nanpercentile(np.abs(errors[:, heard]), 80, axis=0) / 1.28
        for alike in (heard & roster.is_head, heard & roster.is_flow):
            if alike.any():
                # A sensor must not be excused for the very fault that it alone can see.
                pooled = float(np.median(own[alike]))
                self.noise[alike] = np.sqrt(pooled * np.clip(own[alike], pooled / 2, None))
        least = np.where(roster.is_flow, _LEAST_OF_METERS, _LEAST_NOISE)
        self.noise = np.where(heard, np.maximum(self.noise, least), self.noise)
        self.worth = worth_of((errors / self.noise)[:, heard])

    def telling(self, values: Values, parameters: Sequence[Parameter]) -> Floats:
        """Return the chi-square that a move by each parameter's prior spread would cost."""
        slopes, total = self.slopes(parameters), np.zeros(len(parameters))
        for steady in filter(None, self.states(values)):
            total += ((steady.follow @ slopes.at(steady)) ** 2).sum(axis=0)
        return self.worth * total * np.square([parameter.spread for parameter in parameters])
