"""A water quality model, and the one that a model file describes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wodnik.arrays import Floats
from wodnik.network.model import Mixing, Network, Source, SourceKind, Tank
from wodnik.quality.reactions import Kinetics
from wodnik.quality.species import AGE, CHLORINE, CHLORINE_HIGH, Species
from wodnik.quality.tanks import PLUG_FLOW, Tanks


@dataclass(frozen=True, eq=False)
class Recipe:
    species: Species
    kinetics: Kinetics
    tanks: Tanks
    initial: Floats  # [node, species]
    feeds: Mapping[int, Floats]  # the water that enters, at each node where any can
    sources: tuple[Source, ...]


@dataclass(frozen=True)
class TankModel:
    mixing: Mixing
    inlet_fraction: float = 1.0
    dead_fraction: float = 0.0
    bypass_fraction: float = 0.0

    @classmethod
    def as_written(cls, tank: Tank) -> Self:
        return cls(tank.mixing, tank.inlet_fraction)


def recipe_as_written(network: Network) -> Recipe:
    """Return the file's chemical, and age."""
    chemistry, species = network.chemistry, Species()
    initial = np.zeros((len(network.nodes), len(species.names)))
    initial[:, CHLORINE] = initial[:, CHLORINE_HIGH] = chemistry.initial
    initial[:, AGE] = chemistry.initial_age
    feeds = {}
    for node in {*network.sources.tolist(), *np.flatnonzero(network.nodes.has_emitter).tolist()}:
        feeds[node] = np.zeros(len(species.names))
    for node, chlorine in reservoir_chlorine(network).items():
        feeds[node][[CHLORINE, CHLORINE_HIGH, AGE]] = chlorine, chlorine, initial[node, AGE]
    tanks = tanks_of(network, [TankModel.as_written(tank) for tank in network.tanks])
    return Recipe(species, kinetics_of(network), tanks, initial, feeds, chemistry.sources)


def reservoir_chlorine(network: Network) -> dict[int, float]:
    """Return each reservoir's initial quality, which in EPANET a source there replaces."""
    chemistry = network.chemistry
    replaced = {source.node for source in chemistry.sources if source.kind != SourceKind.SETPOINT}
    return {
        node: 0.0 if node in replaced else float(chemistry.initial[node])
        for node in network.reservoirs.tolist()
    }


def kinetics_of(network: Network) -> Kinetics:
    chemistry, links = network.chemistry, network.links
    in_tanks = np.zeros(len(network.tanks))
    orders = np.full(len(links), chemistry.bulk_order), in_tanks + chemistry.tank_order
    return Kinetics(
        bulk=np.concatenate([chemistry.bulk * links.is_pipe, chemistry.tank_bulk]),
        order=np.concatenate(orders),
        limiting_potential=float(chemistry.limiting_potential),
        wall=np.concatenate([chemistry.wall * links.is_pipe, in_tanks]),
        wall_order=int(chemistry.wall_order),
        lumped_wall=np.zeros(len(links) + len(in_tanks)),
        diameter=np.concatenate([links.diameter, in_tanks]),
        length=np.concatenate([links.length, in_tanks]),
        diffusivity=float(chemistry.diffusivity),
        viscosity=float(chemistry.viscosity),
    )


def tanks_of(network: Network, models: Sequence[TankModel]) -> Tanks:
    count = len(network.tanks)
    tanks = Tanks(np.zeros(count, np.int64), np.zeros(count), np.zeros((count, 3)), np.ones(count))
    for number, (tank, model) in enumerate(zip(network.tanks, models, strict=True)):
        inlet, dead = model.inlet_fraction, model.dead_fraction
        parts = {
            Mixing.COMPLETE: [1.0],
            Mixing.TWO_COMPARTMENT: [inlet, 1 - inlet],
            Mixing.THREE_COMPARTMENT: [inlet, max(0.0, 1 - inlet - dead), dead],
        }.get(model.mixing, [])
        tanks.capacity[number] = capacity = tank.volume(tank.max_level)
        tanks.compartments[number] = len(parts) or PLUG_FLOW
        tanks.compartment_capacity[number, : len(parts)] = np.multiply(parts, capacity)
        if model.mixing in (Mixing.FIFO, Mixing.SHORT_CIRCUIT):
            tanks.bypass[number] = model.bypass_fraction
    return tanks
