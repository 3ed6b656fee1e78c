"""The stages of the hydraulic fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wodnik.calibration import unknowns
from wodnik.calibration.groups import Group
from wodnik.calibration.least_squares import Posterior
from wodnik.calibration.misfit import Misfit
from wodnik.calibration.parameters import Kind, Parameter, Values
from wodnik.calibration.snapshots import Snapshot
from wodnik.calibration.suspects import Search, Suspect
from wodnik.demand.zones import Zones
from wodnik.network.model import Network
from wodnik.sensors.roster import Roster

_MOST_PIPES = 300
_TELLING = 0.3  # chi-square for a move by one prior spread. What tells less is left as it is.
_LEAST_DATUM, _FAR = 0.1, 1.0  # m
_CLEAR = 3.0  # standard deviations. Of twenty sound loggers, one is off by two.
_FAULTS = (Kind.LOSS, Kind.BORE, Kind.SHUT)


@dataclass(frozen=True, eq=False)
class HydraulicFit:
    """`values` are what the model gets. `posterior` has the datums that they leave at zero too."""

    first: Network  # with the first guesses
    parameters: Sequence[Parameter]
    values: Values
    posterior: Posterior
    found: Sequence[Suspect]
    doubted: Sequence[Suspect]
    misfit: Misfit


def is_beyond_a_datum(offset: float) -> bool:
    return abs(offset) > 0.95 * unknowns.MOST_DATUM


class Stages:
    def __init__(
        self, roster: Roster, zones: Zones, groups: Sequence[Group], tick: Callable[[], None]
    ) -> None:
        self._roster, self._zones, self._tick = roster, zones, tick
        self._datums = list(unknowns.datums(roster))
        self._coarse = [
            *self._datums,
            *unknowns.roughness_of_groups(groups),
            *unknowns.plant(roster),
            *unknowns.demand_areas(roster, zones),
        ]
        self._pipes = list(unknowns.roughness_of_pipes(roster.site.network, groups))

    def better_start(self, guessed: Network, snapshots: Sequence[Snapshot]) -> Network:
        """A model that was calibrated before may be closer than any ageing law."""
        drawn = self._roster.site.network
        if np.array_equal(guessed.links.roughness, drawn.links.roughness):
            return drawn
        costs = [
            self._misfit(network, snapshots).fit({}, self._datums, evaluations=4).cost
            for network in (guessed, drawn)
        ]
        return drawn if costs[1] < 0.8 * costs[0] - 10 else guessed

    def datums(self, first: Network, snapshots: Sequence[Snapshot]) -> Values:
        """When least is drawn the pipes lose least, and what is left is the sensors' own."""
        calm = [snapshot for snapshot in snapshots if not snapshot.draws]
        calm.sort(key=lambda snapshot: snapshot.demand.sum())
        misfit = self._misfit(first, calm[: max(1, len(calm) // 3)] or snapshots)
        misfit.learn_noise({})
        free = [p for p in self._coarse if p in self._datums or p.name == unknowns.ALL_PIPES]
        free = self._telling(misfit, {}, free)
        fitted = misfit.fit({}, free, evaluations=6)
        # A robust loss takes a logger that is metres out for noise, and would never move to it.
        errors, far = misfit.errors(fitted.values), {}
        for datum in (parameter for parameter in self._datums if parameter.kind == Kind.DATUM):
            own = errors[np.isfinite(errors[:, datum.members[0]]), datum.members[0]]
            if len(own) and abs(offset := np.median(own)) > max(_FAR, 2 * np.ptp(own)):
                far[datum] = fitted.values.get(datum, 0.0) + float(offset)
        start = {**fitted.values, **far}
        return misfit.fit(start, list(start), evaluations=6).values if far else fitted.values

    def steady_states(
        self, first: Network, snapshots: Sequence[Snapshot], values: Values
    ) -> HydraulicFit:
        misfit = self._misfit(first, snapshots)
        search = Search(misfit)
        posterior = self._refit(misfit, self._refit(misfit, values, ()).values, ())
        # Pipes that are merely rougher than their group would else pass for valves.
        posterior = search.extend(self._refit(misfit, posterior.values, self._pipes))
        if search.found:
            posterior = self._refit(misfit, posterior.values, self._pipes)
            posterior = search.extend(search.review(posterior))
        found = sorted(search.found, key=lambda suspect: -suspect.gain)
        parameters = [*self._coarse, *self._pipes]
        return HydraulicFit(
            first, parameters, posterior.values, posterior, found, search.doubted, misfit
        )

    def whole_days(self, steady: HydraulicFit, snapshots: Sequence[Snapshot]) -> HydraulicFit:
        misfit = self._misfit(steady.first, snapshots)
        posterior = self._refit(misfit, steady.values, self._pipes)
        # A datum that may well be right stays as it was surveyed.
        doubtful = {
            p
            for p in posterior.free
            if p.is_wild
            and abs(posterior.values[p])
            < max(_CLEAR * posterior.deviation[p], _LEAST_DATUM * (p in self._datums))
        }
        # Nor is a wrong unit or place to be passed off as a datum.
        doubtful |= {p for p in self._datums if is_beyond_a_datum(posterior.values.get(p, 0.0))}
        free = [p for p in posterior.free if p not in doubtful]
        values = {p: v for p, v in posterior.values.items() if p in free or p.kind in _FAULTS}
        final = misfit.fit(values, free, evaluations=6)
        return replace(steady, values=final.values, posterior=posterior, misfit=misfit)

    def _refit(self, misfit: Misfit, values: Values, pipes: Sequence[Parameter]) -> Posterior:
        misfit.learn_noise(values)
        faults = [p for p in values if p.kind in (Kind.LOSS, Kind.BORE) and p not in self._coarse]
        free = [*self._telling(misfit, values, [*self._coarse, *pipes]), *faults]
        return misfit.fit({p: v for p, v in values.items() if p in free or p.kind in _FAULTS}, free)

    def _telling(
        self, misfit: Misfit, values: Values, parameters: Sequence[Parameter]
    ) -> list[Parameter]:
        """Return those of which the readings can tell anything, and of single pipes the best."""
        telling = misfit.telling(values, parameters)
        # What is far from the model can have moved to where it no longer shows.
        telling += [
            _TELLING * (abs(values.get(p, p.usual) - p.usual) > p.spread) for p in parameters
        ]
        is_pipe = np.array([parameter.is_detail for parameter in parameters], bool)
        telling[~is_pipe] *= 10
        least = np.sort(np.append(telling[is_pipe], np.zeros(_MOST_PIPES)))[-_MOST_PIPES]
        chosen = (telling >= _TELLING) & (~is_pipe | (telling >= least))
        return [parameter for parameter, tells in zip(parameters, chosen, strict=True) if tells]

    def _misfit(self, first: Network, snapshots: Sequence[Snapshot]) -> Misfit:
        return Misfit(self._roster, self._zones, first, snapshots, tick=self._tick)
