"""Each parameter in an engineer's units: what it was, what it is, and how well it is known."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Ints
from wodnik.calibration.calibrate import Calibration
from wodnik.calibration.chemistry_fit import ChemistryFit
from wodnik.calibration.constants import Constant
from wodnik.calibration.friction import Friction
from wodnik.calibration.groups import roughness_unit
from wodnik.calibration.hydraulic_fit import HydraulicFit
from wodnik.calibration.least_squares import Posterior
from wodnik.calibration.parameters import Kind, Parameter
from wodnik.calibration.remodel import loss_coefficient
from wodnik.calibration.unknowns import ALL_PIPES
from wodnik.network.model import Network

_DEVIATIONS = 1.96  # for 95 %
_MM = 0.001


class Estimate(NamedTuple):
    """A group's values are the medians of its pipes."""

    parameter: Parameter
    unit: str
    before: float
    after: float
    interval: tuple[float, float] | None  # None where these data cannot determine it

    @property
    def is_changed(self) -> bool:
        return not math.isclose(self.before, self.after, rel_tol=1e-4, abs_tol=1e-12)


def estimates(result: Calibration) -> list[Estimate]:
    found: list[Estimate] = []
    if result.hydraulics:
        drawn, fitted = result.brief.site.network, result.model.network
        found += _roughness(result.hydraulics, drawn, fitted)
        found += _plant_and_sensors(result.hydraulics, drawn)
    if result.chemistry:
        found += _chemistry(result.chemistry)
    return found


def _interval(
    posterior: Posterior, shown: Callable[[float], float], *parts: Parameter
) -> tuple[float, float] | None:
    """`shown` takes the sum of the parts, of which the first is the parameter's own."""
    if not posterior.determines(*parts):
        return None
    middle = sum(posterior.values.get(part, part.usual) for part in parts)
    reach = _DEVIATIONS * posterior.deviation_of_sum(parts)
    low, high = sorted((shown(middle - reach), shown(middle + reach)))
    return low, high


def _roughness(fit: HydraulicFit, drawn: Network, fitted: Network) -> Iterator[Estimate]:
    unit, size = roughness_unit(drawn)
    first = fit.first.links.roughness
    holding: dict[int, tuple[Parameter, ...]] = {}
    for parameter in (p for p in fit.parameters if p.kind == Kind.ROUGHNESS):
        links = np.array(parameter.members)
        parts = parameter, *holding.get(parameter.members[0], ())
        holding |= dict.fromkeys(parameter.members, parts)
        if parameter.name == ALL_PIPES:
            factor = math.exp(fit.values.get(parameter, 0.0))
            interval = _interval(fit.posterior, math.exp, parameter)
            yield Estimate(parameter, "times the first guesses' friction", 1.0, factor, interval)
            continue

        def shown(change: float, links: Ints = links) -> float:
            moved = Friction(fit.first, links).moved(first[links], np.full(len(links), change))[0]
            return float(np.median(moved)) / size

        before, after = (float(np.median(n.links.roughness[links])) / size for n in (drawn, fitted))
        interval = _interval(fit.posterior, shown, *parts)
        # The median moves with single pipes too, which the group's own interval leaves out.
        interval = interval and (min(interval[0], after), max(interval[1], after))
        yield Estimate(parameter, unit, before, after, interval)


def _plant_and_sensors(fit: HydraulicFit, drawn: Network) -> Iterator[Estimate]:
    for parameter in dict.fromkeys([*fit.parameters, *fit.values]):
        if parameter.kind not in (Kind.ROUGHNESS, Kind.SHUT):
            unit, shown = _scale(parameter, drawn)
            before = shown(0.0)
            if parameter.kind == Kind.LOSS:
                link = parameter.members[0]
                before = loss_coefficient(drawn, link) if drawn.links.is_open[link] else math.inf
            after = shown(fit.values[parameter]) if parameter in fit.values else before
            interval = _interval(fit.posterior, shown, parameter)
            yield Estimate(parameter, unit, before, after, interval)


def _scale(parameter: Parameter, drawn: Network) -> tuple[str, Callable[[float], float]]:
    links, member = drawn.links, parameter.members[0]
    match parameter.kind:
        case Kind.DATUM | Kind.HEAD:
            return "m to add to its head", float
        case Kind.SETTING:
            return "m", lambda change: float(links.setting[member] + change)
        case Kind.BORE:
            return "mm", lambda change: float(links.diameter[member]) * math.exp(change) / _MM
        case Kind.LOSS:
            return "K", math.exp
    return "times", math.exp


def _chemistry(fit: ChemistryFit) -> Iterator[Estimate]:
    constants, posterior = fit
    for constant in constants.all:

        def shown(log: float, constant: Constant = constant) -> float:
            return constant.shown(constant.usual * math.exp(log))

        before = after = constant.shown(constant.given)
        if any(part in posterior.values for part in constant.parts):
            after = shown(math.log(constant.factor(posterior.values)))
        interval = _interval(posterior, shown, *constant.parts)
        yield Estimate(constant.parts[0], constant.unit, before, after, interval)
