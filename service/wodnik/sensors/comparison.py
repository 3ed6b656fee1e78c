"""What each sensor should read, if the model is right."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.hydraulics.plant import Plant
from wodnik.hydraulics.solution import Solution
from wodnik.quality.estimate import Quality
from wodnik.sensors.inputs import Inputs
from wodnik.sensors.memory import Latest
from wodnik.sensors.roster import Roster, Sets
from wodnik.site.sensor import Quantity


class Compared(NamedTuple):
    """In SI and in the order of the sensor table. NaN is no reading, or no modelled value."""

    measured: Floats
    modelled: Floats
    uncertainty: Floats  # one standard deviation
    trusted: Bools
    tolerance: Floats

    @property
    def residual(self) -> Floats:
        return np.where(self.trusted, self.measured - self.modelled, np.nan)


@dataclass(frozen=True, eq=False)
class Modelled:
    """The model at the end of an interval."""

    solution: Solution
    plant: Plant
    wanted: Floats  # each node's demand at full pressure
    inputs: Inputs
    quality: Quality
    uncertainty: Floats  # by sensor, of what is hydraulic
    untimed: Floats  # the part of a level's that comes from not knowing when a link switched
    adrift: Bools  # nodes whose head depends on a valve of which nothing is known
    # A tank's sensors reset it, so they are compared with what was predicted before that.
    predicted_level: Floats
    predicted_quality: Quality
    unmeasured_for: Floats  # seconds, by tank; infinite if it has never been measured


def hydraulic_values(roster: Roster, solution: Solution) -> Floats:
    """Return the heads, pressures, levels and flows, and NaN for every other sensor."""
    values: Floats = np.full(len(roster), np.nan)
    values[roster.is_head] = solution.head[roster.index[roster.is_head]]
    values[roster.is_flow] = solution.flow[roster.index[roster.is_flow]]
    return values - roster.datum


def compare(roster: Roster, latest: Latest, model: Modelled) -> Compared:
    network, at, inputs = roster.site.network, roster.index, model.inputs
    modelled, uncertainty = hydraulic_values(roster, model.solution), model.uncertainty.copy()
    trusted = np.ones(len(roster), np.bool_)
    trusted[roster.is_head] = ~model.adrift[at[roster.is_head]]

    tanks = roster.tank[levels := roster.is_level]
    heads = network.nodes.elevation[at[levels]] + model.predicted_level[tanks]
    modelled[levels] = heads - roster.datum[levels]
    trusted[levels] = np.isfinite(model.unmeasured_for[tanks])

    metered = roster.measures(Quantity.DEMAND)
    modelled[metered] = model.solution.demand[at[metered]]
    _plant(roster, model, modelled)

    chlorine, in_tank = roster.measures(Quantity.CHLORINE), roster.sets == Sets.TANK_CHLORINE
    for which, quality in ((chlorine, model.quality), (in_tank, model.predicted_quality)):
        modelled[which] = quality.chlorine[at[which]]
        uncertainty[which] = (quality.chlorine_high[at[which]] - modelled[which]) / 2
        trusted[which] = quality.chlorine_known[at[which]]
    for sensor in np.flatnonzero(roster.sets == Sets.CHLORINE).tolist():
        if (fed := inputs.conditions.chlorine.get(at[sensor])) is not None:
            modelled[sensor], uncertainty[sensor], trusted[sensor] = fed, 0.0, True

    thm = roster.measures(Quantity.THM)
    modelled[thm], trusted[thm] = model.quality.thm[at[thm]], model.quality.thm_known[at[thm]]
    uncertainty[thm] = modelled[thm] * model.quality.unknown_share[at[thm]]

    # One temperature serves the whole network, so an input differs from it by right.
    warm, given = roster.measures(Quantity.TEMPERATURE), roster.site.settings.chlorine.temperature
    modelled[warm] = given if inputs.temperature is None else inputs.temperature
    trusted[warm] = roster.is_check[warm]

    measured = np.where(latest.fresh, latest.value, np.nan)
    tolerance = roster.tolerance(measured)
    # A pump that switched at some moment of the interval leaves a level open by that much.
    tolerance[levels] += 2 * np.nan_to_num(uncertainty[levels])
    known = np.isfinite(modelled)
    return Compared(
        measured, modelled, np.where(known, uncertainty, np.nan), trusted & known, tolerance
    )


def _plant(roster: Roster, model: Modelled, modelled: Floats) -> None:
    plant, solution, at = model.plant, model.solution, roster.index
    status, speed = roster.measures(Quantity.STATUS), roster.measures(Quantity.SPEED)
    passes = np.where(np.isfinite(solution.flow[at[status]]), solution.passes[at[status]], np.nan)
    modelled[status] = np.where(roster.is_check[status], passes, plant.is_open[at[status]])
    setting = roster.measures(Quantity.SETTING)
    modelled[setting] = plant.setting[at[setting]]
    modelled[speed] = plant.setting[at[speed]] * plant.is_open[at[speed]]
    for sensor in np.flatnonzero(roster.sets == Sets.SETTING).tolist():
        modelled[sensor] = model.inputs.boundary.setting.get(at[sensor], modelled[sensor])
