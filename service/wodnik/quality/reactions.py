"""Chlorine decays, THM forms and water ages. As in EPANET, a negative coefficient is decay."""

import math
from typing import NamedTuple

from wodnik.arrays import Floats
from wodnik.quality.compiled import called, compiled, inlined
from wodnik.quality.parcels import Parcels
from wodnik.quality.rows import TRACE, copy_scaled
from wodnik.quality.species import (
    ABSENT,
    AGE,
    CHLORINE,
    CHLORINE_HIGH,
    OWN_DECAY,
    OWN_SHARE,
    PRECURSORS,
    THM,
    THM_GROWTH,
    THM_RATE,
    VOLUME,
    Groups,
)

_UNLIMITED = 1e10  # m/s: mass transfer, where the model gives no diffusivity


class Kinetics(NamedTuple):
    """Each array has a value for each vessel. A tank has no wall reaction."""

    bulk: Floats
    order: Floats
    limiting_potential: float
    wall: Floats  # m/s for order 1, g/m²/s for order 0
    wall_order: int
    lumped_wall: Floats  # 1/s, whatever the flow
    diameter: Floats
    length: Floats
    diffusivity: float
    viscosity: float


class _Law(NamedTuple):
    """The rate of change of chlorine in one parcel."""

    linear: float
    bulk: float
    order: float
    limit: float
    wall_flux: float  # g/m³/s at order 0
    transfer: float  # 1/s: how fast chlorine can get to the wall
    pace: float  # the factor on a constant that the water brings with it


@compiled
def react(
    before: Parcels,
    after: Parcels,
    kinetics: Kinetics,
    groups: Groups,
    flow: Floats,
    warmth: float,
    season: float,
    seconds: float,
    reacted: Floats,
) -> None:
    """Copy the parcels as they are `seconds` later, with a spare row at each end of a vessel.

    `warmth` is the temperature's factor on all that happens in the bulk of the water.
    `season` is a factor on all that happens to chlorine.
    """
    old, new, row = before.rows, after.rows, 1
    made = (0.0, 0.0, 0.0, 0.0)
    schmidt_term = (kinetics.viscosity / kinetics.diffusivity) ** 0.333
    for vessel in range(len(before.lo)):
        through = abs(flow[vessel]) if vessel < len(flow) else 0.0
        law = _law_in(kinetics, vessel, through, warmth, season, schmidt_term)
        first, count = before.lo[vessel], before.hi[vessel] - before.lo[vessel]
        was, now = old[first:], new[row:]
        is_linear = law.wall_flux == 0 and (law.bulk == 0 or (law.order == 1 and law.limit == 0))
        # The usual case gets a copy of its own, without the others in its loop.
        if is_linear and groups.own == ABSENT:
            made = _react_vessel(
                was, now, count, law, True, ABSENT, groups.thm, warmth, seconds, made
            )
        else:
            own, thm = groups.own, groups.thm
            made = _react_vessel(was, now, count, law, is_linear, own, thm, warmth, seconds, made)
        after.lo[vessel], after.hi[vessel] = row, row + count
        row += count + 2
    chlorine_made, high_made, thm_made, held = made
    reacted[CHLORINE] += chlorine_made
    reacted[CHLORINE_HIGH] += high_made
    reacted[AGE] += held * seconds
    if groups.thm:
        reacted[THM] += thm_made
        reacted[PRECURSORS] -= thm_made


@inlined
def _react_vessel(
    old: Floats,
    new: Floats,
    count: int,
    law: _Law,
    is_linear: bool,
    own_group: int,
    has_thm: bool,
    warmth: float,
    seconds: float,
    made: tuple[float, float, float, float],
) -> tuple[float, float, float, float]:
    """Return `made`, with this vessel's chlorine, high chlorine, THM and volume added."""
    chlorine_made, high_made, thm_made, held = made
    change = _expm1((law.linear + law.bulk) * seconds)
    for row in range(count):
        before, after = old[row], new[row]
        volume, was, was_high = before[VOLUME], before[CHLORINE], before[CHLORINE_HIGH]
        own = law
        if own_group != ABSENT:
            own = _with_own_decay(law, before, own_group)
            change = _expm1((own.linear + own.bulk) * seconds)
        if is_linear:
            gain, high_gain = was * change, was_high * change
        else:
            gain = high_gain = _integrate(own, was, seconds) - was
            if was_high != was:
                high_gain = _integrate(own, was_high, seconds) - was_high
        copy_scaled(after, before, 1.0)
        after[VOLUME], after[AGE] = volume, before[AGE] + seconds
        after[CHLORINE] = was + gain + TRACE - TRACE
        after[CHLORINE_HIGH] = was_high + high_gain + TRACE - TRACE
        chlorine_made += volume * gain
        high_made += volume * high_gain
        held += volume
        if has_thm:
            thm_made += volume * _form_thm(before, after, was + gain / 2, warmth * seconds)
    return chlorine_made, high_made, thm_made, held


@inlined
def _law_in(
    kinetics: Kinetics, vessel: int, flow: float, warmth: float, season: float, schmidt_term: float
) -> _Law:
    linear, wall, wall_flux, transfer = (
        kinetics.lumped_wall[vessel] * season,
        kinetics.wall[vessel] * season,
        0.0,
        0.0,
    )
    if wall != 0:
        area_by_volume = 4 / kinetics.diameter[vessel]
        coefficient = _mass_transfer(kinetics, vessel, flow, schmidt_term)
        if kinetics.wall_order == 1:
            linear += area_by_volume * wall * coefficient / (coefficient + abs(wall))
        else:
            wall_flux, transfer = area_by_volume * wall, area_by_volume * coefficient
    pace = warmth * season
    bulk, order = kinetics.bulk[vessel] * pace, kinetics.order[vessel]
    return _Law(linear, bulk, order, kinetics.limiting_potential, wall_flux, transfer, pace)


@inlined
def _mass_transfer(kinetics: Kinetics, pipe: int, flow: float, schmidt_term: float) -> float:
    """Return the coefficient in m/s, by the Sherwood numbers of the EPANET manual."""
    if kinetics.diffusivity == 0:
        return _UNLIMITED
    diameter = kinetics.diameter[pipe]
    reynolds = 4 * flow / (math.pi * diameter * kinetics.viscosity)
    if reynolds < 1:
        sherwood = 2.0
    elif reynolds < 2300:
        schmidt = kinetics.viscosity / kinetics.diffusivity
        graetz = diameter / kinetics.length[pipe] * reynolds * schmidt
        sherwood = 3.65 + 0.0668 * graetz / (1 + 0.04 * graetz**0.667)
    else:
        sherwood = 0.0149 * reynolds**0.88 * schmidt_term
    return float(sherwood * kinetics.diffusivity / diameter)


@inlined
def _with_own_decay(law: _Law, water: Floats, group: int) -> _Law:
    linear = law.linear - law.pace * water[group + OWN_DECAY]
    bulk = law.bulk * (1 - water[group + OWN_SHARE])
    return _Law(linear, bulk, law.order, law.limit, law.wall_flux, law.transfer, law.pace)


@called
def _rate(law: _Law, chlorine: float) -> float:
    sign = math.copysign(1.0, law.bulk)
    if law.order == 0:
        potential = 1.0
    elif law.order < 0:  # Michaelis-Menten
        saturation = law.limit + sign * chlorine
        potential = chlorine / math.copysign(max(abs(saturation), 1e-6), saturation)
    else:
        potential = chlorine if law.limit == 0 else max(0.0, sign * (law.limit - chlorine))
        if law.order != 1:
            potential = potential * chlorine ** (law.order - 1) if chlorine > 0 else 0.0
    wall = math.copysign(min(abs(law.wall_flux), law.transfer * chlorine), law.wall_flux)
    return law.linear * chlorine + law.bulk * max(potential, 0.0) + wall


@called
def _integrate(law: _Law, chlorine: float, seconds: float) -> float:
    """The midpoint rule, in steps over which chlorine changes by about a tenth at most."""
    rate = _rate(law, chlorine)
    steps = int(min(20.0, 1 + 10 * abs(rate) * seconds / max(chlorine, 1e-3)))
    for step in range(steps):
        if step:
            rate = _rate(law, chlorine)
        halfway = chlorine + rate * seconds / steps / 2
        chlorine = (
            max(0.0, chlorine + _rate(law, halfway) * seconds / steps) if halfway > 0 else 0.0
        )
    return chlorine


@inlined
def _form_thm(before: Floats, after: Floats, chlorine: float, seconds: float) -> float:
    """Turn precursors into THM, and return how much.

    Both exponentials are cut short at second order, since a step forms a fraction of a percent.
    """
    thm, precursors = before[THM], before[PRECURSORS]
    growth, use = before[THM_GROWTH] * seconds, min(1.0, before[THM_RATE] * seconds * chlorine)
    formed: float = thm * growth * (1 + growth / 2) + precursors * use * (1 - use / 2)
    formed = min(precursors, formed)
    after[THM], after[PRECURSORS] = thm + formed, precursors - formed
    return formed


@inlined
def _expm1(x: float) -> float:
    if abs(x) < 0.02:  # nearly always, and then the series is good to 3e-11 and far quicker
        return x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
    return math.expm1(min(x, 50.0))
