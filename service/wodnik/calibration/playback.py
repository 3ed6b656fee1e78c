"""Carry another chemistry through the flows that a survey has taped."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.quality.estimate import Quality
from wodnik.quality.site_recipe import site_recipe
from wodnik.quality.transport import Transport
from wodnik.sensors.roster import Roster, Sets
from wodnik.site.load import Site
from wodnik.site.sensor import Quantity
from wodnik.twin.observed import Tape
from wodnik.twin.twin import QUALITY_STEP


class Played(NamedTuple):
    """Both are by leg and sensor, and NaN for a sensor that does not test the chemistry."""

    modelled: Floats
    doubt: Floats  # how much more it could be, for the water whose past is not known


def tested_analysers(roster: Roster) -> Bools:
    """A tank's analyser resets the tank, and is compared with what was predicted before that."""
    is_tested: Bools = roster.is_check | (roster.sets == Sets.TANK_CHLORINE)
    return roster.measures(Quantity.CHLORINE, Quantity.THM) & is_tested


def played(site: Site, roster: Roster, tape: Tape) -> Played:
    network, recipe = site.network, site_recipe(site)
    transport = Transport(network, recipe, step=QUALITY_STEP)
    sensors = np.flatnonzero(tested_analysers(roster))
    nodes, is_thm = roster.index[sensors], roster.measures(Quantity.THM)[sensors]
    modelled, doubt = np.full((2, len(tape), len(roster)), np.nan)
    water = transport.fill(np.array(tape[0].tank_level))
    if doses := tape[0].doses:
        water = water.doubted(1.0, max(doses))
    for number, leg in enumerate(tape):
        for periods, conditions in leg.moves:
            water = transport.advance(water, periods, replace(conditions, season=1.0))
        quality = Quality(recipe.species, recipe.has_chlorine, water.at_node[nodes])
        modelled[number, sensors] = np.where(is_thm, quality.thm, quality.chlorine)
        doubt[number, sensors] = np.where(
            is_thm, quality.thm * quality.unknown_share, quality.chlorine_high - quality.chlorine
        )
        volumes = network.tank_volumes(np.array(leg.tank_level))
        water = water.with_tanks(volumes, leg.tank_chlorine, recipe.species.groups.gauge)
    return Played(modelled, doubt)
