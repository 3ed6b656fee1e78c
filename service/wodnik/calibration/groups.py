"""Pipes that are likely to be alike, and a first guess at their roughness."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.calibration.ageing import Material, Water, aged_roughness
from wodnik.calibration.friction import Friction
from wodnik.calibration.pipe_register import PipeRecord, Register
from wodnik.demand.zones import NO_ZONE, Zones
from wodnik.network.model import Network

_SIZES = ("under 90 mm", "90 to 140 mm", "140 to 225 mm", "225 to 375 mm", "over 375 mm")
_SIZE_LIMITS = (0.09, 0.14, 0.225, 0.375)
_WALL_GROUPS = 12
_AGE_BAND = 25  # years
_ROUGHNESS_BAND = 0.4  # of the log of the friction factor
_UNRECORDED = PipeRecord(None, None)


class Group(NamedTuple):
    name: str
    links: Ints
    material: Material | None


def first_guesses(network: Network, register: Register, water: Water | None) -> Floats:
    """Return each link's roughness: by an ageing law where one applies, and else the model's."""
    sand = np.full(len(network.links), np.nan)
    for link, (material, age) in register.items():
        if material and age is not None:
            diameter = float(network.links.diameter[link])
            aged = aged_roughness(material, diameter=diameter, age=age, water=water)
            sand[link] = np.nan if aged is None else min(aged, diameter / 2)
    return np.where(np.isnan(sand), network.links.roughness, Friction(network).from_sand(sand))


def size_class(diameter: float) -> str:
    return _SIZES[int(np.searchsorted(_SIZE_LIMITS, diameter))]


def pipe_groups(network: Network, register: Register, zones: Zones) -> list[Group]:
    """Group by material, size and age, or without a record by size, roughness and zone."""
    links = network.links
    band = np.floor(np.log(Friction(network).factor(links.roughness)) / _ROUGHNESS_BAND)
    zone = np.maximum(zones.of_node[links.start], zones.of_node[links.end])
    found: dict[tuple[object, ...], list[int]] = {}
    for link in np.flatnonzero(links.is_pipe).tolist():
        material, age = register.get(link, _UNRECORDED)
        alike = (age and age // _AGE_BAND) if material else (band[link], zone[link])
        found.setdefault((material, size_class(links.diameter[link]), alike), []).append(link)

    groups = []
    for members in found.values():
        first = members[0]
        material, age = register.get(first, _UNRECORDED)
        parts = [size_class(links.diameter[first])]
        if material is None:
            parts.append(spell_roughness(network, links.roughness[members]))
            if len(zones) > 1 and zone[first] != NO_ZONE:
                parts.append(zones.names[zone[first]])
        else:
            parts.insert(0, material)
            if age is not None:
                least = int(age // _AGE_BAND * _AGE_BAND)
                parts.append(f"{least} to {least + _AGE_BAND} years")
        groups.append(Group(", ".join(parts), np.array(members), material))
    return sorted(groups, key=lambda group: group.name)


def wall_groups(network: Network, groups: Sequence[Group]) -> list[Group]:
    """Each costs a run of the water quality model, so those with least wall are taken as one."""
    wall = network.links.length * network.links.diameter
    ordered = sorted(groups, key=lambda group: -wall[group.links].sum())
    if len(groups) <= _WALL_GROUPS:
        return list(groups)
    rest = np.concatenate([group.links for group in ordered[_WALL_GROUPS - 1 :]])
    largest = sorted(ordered[: _WALL_GROUPS - 1], key=lambda group: group.name)
    return [*largest, Group("all other pipes", rest, None)]


def roughness_unit(network: Network) -> tuple[str, float]:
    """Return the name of the model's roughness as it is shown, and its size in SI."""
    shown = {"Hazen-Williams": ("C", 1.0), "Chezy-Manning": ("n", 1.0)}
    return shown.get(network.head_loss_formula, ("mm", 0.001))


def spell_roughness(network: Network, values: Floats) -> str:
    name, size = roughness_unit(network)
    span = " to ".join(dict.fromkeys(f"{value / size:.3g}" for value in (min(values), max(values))))
    return f"k {span} mm" if name == "mm" else f"{name} {span}"
