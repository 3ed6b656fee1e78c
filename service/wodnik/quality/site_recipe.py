"""The water quality model of a site: the model file's, with site.toml on top."""

from dataclasses import dataclass

import numpy as np

from wodnik.arrays import Floats
from wodnik.network.model import Mixing, Network, Source, SourceKind
from wodnik.quality import species as column
from wodnik.quality.reactions import Kinetics
from wodnik.quality.recipe import Recipe, TankModel, kinetics_of, reservoir_chlorine, tanks_of
from wodnik.quality.species import CHLORINE, CHLORINE_HIGH, UNKNOWN, Species
from wodnik.site.load import Site
from wodnik.site.sensor import Quantity, Role
from wodnik.site.settings import SourceSettings
from wodnik.site.waters import models_thm, thm_of
from wodnik.units import Dimension

MOST_SHARES = 12  # each costs as much as any other species
_PLENTY = 1.0  # mg/L


@dataclass(frozen=True, eq=False)
class SiteRecipe(Recipe):
    has_chlorine: bool
    most_chlorine: float  # that water of unknown past is taken to hold, before any is measured
    unknown: Floats  # such water, by species


def site_recipe(site: Site) -> SiteRecipe:
    network, settings = site.network, site.settings
    inputs = [sensor for sensor in site.sensors if sensor.role == Role.INPUT]
    analysers = {sensor.index for sensor in inputs if sensor.quantity == Quantity.CHLORINE}
    species = Species(
        has_thm=models_thm(settings),
        has_own_decay=any(source.bulk_decay is not None for source in settings.source.values()),
        sources=tuple(network.nodes.ids[node] for node in _largest_sources(network)),
        is_gauged=bool(analysers - set(network.sources.tolist())),
    )
    in_file = _file_has_chlorine(network)
    doses = _doses(site, in_file)
    sources = _sources(site, in_file)
    guess = network.chemistry.initial * in_file
    strengths = [s.strength for s in sources if s.kind != SourceKind.MASS]
    most = max(_PLENTY, *guess, *doses.values(), *strengths)

    feeds = {node: _feed(site, species, node) for node in network.sources.tolist()}
    kinetics = _kinetics(site)
    unknown = _unknown_water(species, list(feeds.values()), most)
    if species.has_own_decay:
        _give_slowest_decay(unknown, species, list(feeds.values()), network, kinetics)
    for node, feed in feeds.items():
        feed[[CHLORINE, CHLORINE_HIGH]] = doses.get(node, (0.0, most))
    metered = [sensor.index for sensor in inputs if sensor.quantity == Quantity.DEMAND]
    initial = np.tile(unknown, (len(network.nodes), 1))
    initial[:, [CHLORINE, CHLORINE_HIGH]] += guess[:, None]
    for node in network.reservoirs.tolist():
        initial[node] = feeds[node]
    return SiteRecipe(
        species=species,
        kinetics=kinetics,
        tanks=tanks_of(network, tank_models(site)),
        initial=initial,
        feeds=dict.fromkeys(metered, unknown) | feeds,
        sources=sources,
        has_chlorine=bool(doses or sources or analysers),
        most_chlorine=float(most),
        unknown=unknown,
    )


def warmth(site: Site, temperature: float | None) -> float:
    """Return the factor on bulk reactions at a measured temperature, or else at the site's."""
    chlorine = site.settings.chlorine
    temperature = chlorine.temperature if temperature is None else temperature
    if temperature is None:
        return 1.0
    return float(chlorine.temperature_factor ** (temperature - chlorine.reference_temperature))


def _file_has_chlorine(network: Network) -> bool:
    chemistry = network.chemistry
    return chemistry.is_chlorine and bool(chemistry.sources or chemistry.initial.any())


def _largest_sources(network: Network) -> list[int]:
    inflow = np.bincount(network.demands.node, np.abs(network.demands.base), len(network.nodes))
    inflows = sorted(network.inflows.tolist(), key=lambda node: -inflow[node])
    return [*network.reservoirs.tolist(), *inflows][:MOST_SHARES]


def _doses(site: Site, in_file: bool) -> dict[int, float]:
    """Return the chlorine in the water of each source for which anything gives it."""
    network = site.network
    doses = {}
    if in_file:
        doses = dict.fromkeys(network.inflows.tolist(), 0.0) | reservoir_chlorine(network)
    for name, source in site.settings.source.items():
        if source.chlorine is not None:
            doses[network.nodes.index[name]] = source.chlorine
    return doses


def _sources(site: Site, in_file: bool) -> tuple[Source, ...]:
    network, settings = site.network, site.settings
    index = network.nodes.index
    dosed = {index[name] for name, source in settings.source.items() if source.chlorine is not None}
    boosters = [
        Source(index[name], kind, strength, pattern=0)
        for name, booster in settings.booster.items()
        for kind, strength in (
            (SourceKind.SETPOINT, booster.setpoint),
            (SourceKind.FLOW_PACED, booster.dose),
            (SourceKind.MASS, booster.feed),
        )
        if strength is not None
    ]
    boosted = {booster.node for booster in boosters}

    def stays(source: Source) -> bool:
        """A site's booster replaces the file's, but not the chlorine in a source's water."""
        feeds = source.kind == SourceKind.CONCENTRATION and source.node in network.sources
        return in_file and source.node not in dosed and (feeds or source.node not in boosted)

    return (*filter(stays, network.chemistry.sources), *boosters)


def _feed(site: Site, species: Species, node: int) -> Floats:
    """Return a source's water but for its chlorine, with its constants at the site's reference."""
    name = site.network.nodes.ids[node]
    own = site.settings.source.get(name, SourceSettings())
    to_reference = 1.0
    if own.reference_temperature is not None and _knows_temperature(site):
        to_reference = 1 / warmth(site, own.reference_temperature)
    water = np.zeros(len(species.names))
    if name in species.sources:
        water[species.shares][species.sources.index(name)] = 1.0
    if own.bulk_decay is not None:
        group = water[species.groups.own :]
        group[column.OWN_DECAY], group[column.OWN_SHARE] = own.bulk_decay * to_reference, 1.0
    if thm := thm_of(site.settings, name):
        factor = 1.0 if own.thm_growth is None and own.thm_rate is None else to_reference
        water[column.THM], water[column.PRECURSORS] = thm.fed, thm.ceiling - thm.fed
        water[column.THM_GROWTH], water[column.THM_RATE] = thm.growth * factor, thm.rate * factor
    return water


def _knows_temperature(site: Site) -> bool:
    return site.settings.chlorine.temperature is not None or any(
        (sensor.quantity, sensor.role) == (Quantity.TEMPERATURE, Role.INPUT)
        for sensor in site.sensors
    )


def _unknown_water(species: Species, feeds: list[Floats], most_chlorine: float) -> Floats:
    """Return the mildest of the sources' waters, so that it can be the cause of no alarm."""
    water: Floats = np.min(feeds, axis=0) if feeds else np.zeros(len(species.names))
    water[species.shares] = 0.0
    water[[CHLORINE, CHLORINE_HIGH, UNKNOWN]] = 0.0, most_chlorine, 1.0
    return water


def _give_slowest_decay(
    unknown: Floats, species: Species, feeds: list[Floats], network: Network, kinetics: Kinetics
) -> None:
    """Where only some sources have a constant, the network's own may be the faster one."""
    decay, share = species.groups.own + column.OWN_DECAY, species.groups.own + column.OWN_SHARE
    constants = [feed[decay] for feed in feeds if feed[share]]
    if len(constants) < len(feeds):
        first_order = (kinetics.order == 1).all() and kinetics.limiting_potential == 0
        constants.append(
            max(0.0, -kinetics.bulk[network.holds_water].max()) if first_order else 0.0
        )
    unknown[[decay, share]] = min(constants), 1.0


def _kinetics(site: Site) -> Kinetics:
    network, chlorine = site.network, site.settings.chlorine
    kinetics = kinetics_of(network)
    none = np.zeros(len(kinetics.bulk))
    if network.chemistry.chemical and not network.chemistry.is_chlorine:
        kinetics = kinetics._replace(bulk=none, wall=none)  # they are another chemical's
    if chlorine.bulk_decay is not None:
        bulk = none - chlorine.bulk_decay
        kinetics = kinetics._replace(bulk=bulk, order=none + 1, limiting_potential=0.0)
    if chlorine.wall_decay is not None:
        dimension, value = chlorine.wall_decay
        wall = -value * np.pad(network.links.is_pipe, (0, len(network.tanks))).astype(float)
        if dimension == Dimension.RATE:
            return kinetics._replace(wall=none, lumped_wall=wall)
        return kinetics._replace(wall=wall, wall_order=int(dimension == Dimension.VELOCITY))
    return kinetics


def tank_models(site: Site) -> list[TankModel]:
    """Each tank is as the model file has it, unless site.toml gives its mixing."""
    models = []
    for tank in site.network.tanks:
        own = site.settings.tank.get(site.network.nodes.ids[tank.node])
        if own and own.mixing:
            fractions = own.model_dump(exclude={"mixing", "low", "high"}, exclude_none=True)
            models.append(TankModel(Mixing[own.mixing.upper()], **fractions))
        else:
            models.append(TankModel.as_written(tank))
    return models
