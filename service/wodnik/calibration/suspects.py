"""Find the links that the model has wrong: try the best leads in EPANET, and keep what holds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from wodnik.calibration.leads import Fault, Lead, Screen
from wodnik.calibration.least_squares import Posterior
from wodnik.calibration.misfit import Misfit
from wodnik.calibration.parameters import Kind, Parameter, Values
from wodnik.calibration.unknowns import loss_of
from wodnik.network.model import Network

MOST_FAULTS = 6
_TRIED, _DOUBTED = 3, 5  # leads in a round, and in the report
_EVIDENCE = 6.0  # chi-square, beyond what the best of so many links gains by chance
_SHARE = 0.005  # of the cost: on a real network, any change gains a little
_AS_GOOD, _WORTH_A_LOOK = 4.0, 2.0  # chi-square
_ANY_LOSS, _ANY_BORE = 4.0, 0.5


class Suspect(NamedTuple):
    fault: Fault
    place: tuple[int, ...]
    gain: float  # the chi-square that it explains
    alike: tuple[int, ...]
    parameter: Parameter | None  # None where the model cannot be given the fault


class Search:
    """`found` has the faults that the fit holds, and `doubted` those that it leaves out."""

    def __init__(self, misfit: Misfit) -> None:
        self._misfit, self._screen = misfit, Screen(misfit)
        self.found: list[Suspect] = []
        self.doubted: list[Suspect] = []

    def extend(self, posterior: Posterior) -> Posterior:
        """Add one fault after another for as long as each is worth it."""
        while len(self.found) < MOST_FAULTS and (better := self._add(posterior)):
            posterior = better
        return posterior

    def review(self, posterior: Posterior) -> Posterior:
        """Look for each fault again with the others in place. An early one may be a blend."""
        for suspect in list(self.found):
            self.found.remove(suspect)
            without = self._refit(posterior, _without(posterior.values, suspect), suspect.parameter)
            suspect = suspect._replace(gain=without.cost - posterior.cost)
            if not self._is_worth(suspect.gain, without):
                posterior = without
            elif better := self._add(without, to_beat=posterior.cost - _AS_GOOD, rival=suspect):
                posterior = better
            else:
                self.found.append(suspect)
        return posterior

    def _add(
        self, posterior: Posterior, *, to_beat: float = math.inf, rival: Suspect | None = None
    ) -> Posterior | None:
        leads = self._screen.leads(posterior)
        suspects = [self._suspect(lead) for lead in leads]
        trials = []
        for number, lead in enumerate(leads[:_TRIED]):
            suspect, is_rival = suspects[number], rival and rival.place == lead.place
            if suspect.parameter is None:  # whatever came next would only mimic it
                break
            if (
                self._is_worth(2 * lead.gain, posterior)
                and lead.gain > leads[0].gain / 2
                and not is_rival
            ):
                tried = self._refit(posterior, _with(posterior, lead, suspect.parameter), None)
                suspects[number] = suspect._replace(gain=posterior.cost - tried.cost)
                trials.append((tried.cost, number, tried))
        if rival is None:
            self.doubted = _distinct(leads, suspects)[:_DOUBTED]
        if not trials:
            return None
        _, number, better = min(trials)
        suspect = suspects[number]
        if not self._is_worth(2 * suspect.gain, posterior):
            return None
        if leads[number].can_shut:
            suspect, better = self._shut_if_as_good(suspect, better)
        if better.cost >= to_beat or not self._is_worth(posterior.cost - better.cost, posterior):
            return None
        self.found.append(suspect._replace(gain=posterior.cost - better.cost))
        self.doubted = []
        return better

    def _suspect(self, lead: Lead) -> Suspect:
        network, link, parameter = self._misfit.first, lead.place[0], None
        if lead.fault == Fault.WIDER:
            parameter = Parameter(Kind.BORE, network.links.ids[link], (link,), _ANY_BORE, 0, 0, 1.2)
        elif lead.fault != Fault.JOINED:
            parameter = loss_of(network, link, max(lead.size, 0.1), spread=_ANY_LOSS)
        return Suspect(lead.fault, lead.place, lead.gain, lead.alike, parameter)

    def _shut_if_as_good(self, suspect: Suspect, posterior: Posterior) -> tuple[Suspect, Posterior]:
        """A valve is called shut unless the readings show water getting past it."""
        shut = self._shut(suspect.place[0])
        values = {**_without(posterior.values, suspect), shut: 1.0}
        closed = self._refit(posterior, values, suspect.parameter)
        if closed.cost > posterior.cost + _AS_GOOD:
            return suspect, posterior
        return suspect._replace(fault=Fault.SHUT, parameter=shut), closed

    def _shut(self, link: int) -> Parameter:
        return Parameter(Kind.SHUT, self._misfit.first.links.ids[link], (link,), 1.0, 1.0)

    def _refit(self, posterior: Posterior, values: Values, gone: Parameter | None) -> Posterior:
        new = [p for p in values if p not in posterior.values and p.kind != Kind.SHUT]
        free = [*(p for p in posterior.free if p != gone), *new]
        return self._misfit.fit(values, free, evaluations=6)

    def _is_worth(self, gain: float, posterior: Posterior) -> bool:
        return gain > max(_EVIDENCE + by_chance(self._misfit.first), _SHARE * posterior.cost)


def by_chance(network: Network) -> float:
    """Return the chi-square that the best of so many sound links gains."""
    return 2 * math.log(len(network.links))


def _without(values: Values, suspect: Suspect) -> Values:
    return {p: value for p, value in values.items() if p != suspect.parameter}


def _with(posterior: Posterior, lead: Lead, fault: Parameter) -> Values:
    """Return the values with a fault in place, and without what had stood in for it."""
    released = zip(posterior.free, [] if lead.released is None else lead.released, strict=False)
    values = {**posterior.values, **{p: posterior.values[p] + by for p, by in released}}
    return values | {fault: lead.size if fault.kind == Kind.BORE else fault.usual}


def _distinct(leads: Sequence[Lead], suspects: Sequence[Suspect]) -> list[Suspect]:
    """The pipes of one street are one suspicion, and must not crowd out the others."""
    families: dict[int, list[Suspect]] = {}
    for rank, (lead, suspect) in enumerate(zip(leads, suspects, strict=True)):
        head = rank if lead.echoes is None else lead.echoes
        families[rank] = families.get(head, [])
        families[rank].append(suspect)
    distinct = []
    for rank in (rank for rank, lead in enumerate(leads) if lead.echoes is None):
        best, *rest = sorted(families[rank], key=lambda suspect: -suspect.gain)
        close = [s for s in rest if s.gain > best.gain - _AS_GOOD and len(s.place) == 1]
        distinct.append(best._replace(alike=(*best.alike, *(s.place[0] for s in close))))
    return sorted(
        (s for s in distinct if s.gain > _WORTH_A_LOOK), key=lambda suspect: -suspect.gain
    )
