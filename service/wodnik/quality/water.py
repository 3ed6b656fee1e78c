"""All the water in the network, as a value: no function changes one in place."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.network.model import Network
from wodnik.quality.compiled import called, compiled
from wodnik.quality.ledger import ADJUSTED, ENTRIES, INITIAL
from wodnik.quality.parcels import Parcels
from wodnik.quality.species import (
    ABSENT,
    CHLORINE,
    CHLORINE_HIGH,
    GAUGED_CHLORINE,
    GAUGED_SHARE,
    UNKNOWN,
    VOLUME,
)
from wodnik.quality.tanks import Tanks

_NO_WATER = 1e-12  # m³


@dataclass(frozen=True, eq=False)
class Water:
    parcels: Parcels
    at_node: Floats  # [node, species]
    ledger: Floats  # [entry, species]

    @classmethod
    def filled(cls, network: Network, tanks: Tanks, at_node: Floats, volumes: Floats) -> Self:
        """Fill each tank with its node's water, and as in EPANET each pipe with its end node's."""
        counts = np.maximum(tanks.compartments, 1)
        rows = at_node[np.concatenate([network.links.end, np.repeat(network.tank_nodes, counts)])]
        held = [network.links.volume]
        for volume, count, capacity in zip(
            volumes, counts, tanks.compartment_capacity, strict=True
        ):
            reached = np.minimum(np.cumsum(capacity[: count - 1]), volume)
            held.append(np.diff(reached, prepend=0.0, append=volume))
        rows[:, VOLUME] = np.concatenate(held)
        ledger = np.zeros((ENTRIES, at_node.shape[1]))
        ledger[INITIAL] = _mass(rows)
        counts = np.concatenate([np.ones(len(network.links), dtype=np.int64), counts])
        return cls.unpacked(rows, counts, at_node, ledger)

    @classmethod
    def unpacked(cls, rows: Floats, counts: Ints, at_node: Floats, ledger: Floats) -> Self:
        """The reverse of `packed`."""
        hi = np.cumsum(counts)
        return cls(Parcels(rows, hi - counts, hi), at_node, ledger)

    def packed(self) -> tuple[Floats, Ints]:
        """Return a copy of the rows without the spare ones, and how many each vessel has."""
        rows, lo, hi = self.parcels
        counts = hi - lo
        return rows[np.arange(counts.sum()) + np.repeat(hi - np.cumsum(counts), counts)], counts

    def stored(self) -> Floats:
        """Return the volume, and the mass of each species. The ledger adds up to this."""
        return _mass(self.packed()[0])

    def in_links(self, links: int) -> Floats:
        """Return the mean of each link's water: [link, species]. Pumps and valves hold none."""
        means = np.zeros((links, self.at_node.shape[1]))
        _average(self.parcels, means)
        return means

    def with_tanks(
        self, volumes: Floats, chlorine: Mapping[int, float] | None = None, gauge: int = ABSENT
    ) -> Self:
        """Return the water with the tanks' volumes set, and some tanks' chlorine, by number.

        Each parcel grows or shrinks alike, so a level sensor changes no concentration.
        `gauge` is as in `Groups`.
        """
        if not len(volumes):
            return self
        rows, lo, hi = self.parcels
        rows, ledger = rows.copy(), self.ledger.copy()
        measured = np.full(len(volumes), np.nan)
        measured[list(chlorine or ())] = list(chlorine.values()) if chlorine else []
        _reset(Parcels(rows, lo, hi), np.array(volumes), measured, gauge, ledger[ADJUSTED])
        return replace(self, parcels=Parcels(rows, lo, hi), ledger=ledger)

    def sampled(self, chlorine: Mapping[int, float]) -> Self:
        """Return the water with the chlorine that has just been measured at some nodes."""
        at_node = self.at_node.copy()
        for node, value in chlorine.items():
            at_node[node, [CHLORINE, CHLORINE_HIGH]] = value
        return replace(self, at_node=at_node)

    def doubted(self, share: float, most_chlorine: float) -> Self:
        """Return the same water, with this share of what was known of each parcel given up."""

        def give_up(water: Floats) -> None:
            doubt = water[:, CHLORINE_HIGH] - water[:, CHLORINE]
            water[:, CHLORINE_HIGH] += share * np.maximum(0.0, most_chlorine - doubt)
            water[:, UNKNOWN] += share * (1 - water[:, UNKNOWN])

        return self.altered(give_up)

    def ungauged(self, gauge: int) -> Self:
        """Return the same water, as if no analyser had seen it. `gauge` is as in `Groups`."""
        if gauge == ABSENT:
            return self
        return self.altered(lambda water: water[:, gauge : gauge + GAUGED_SHARE + 1].fill(0.0))

    def altered(self, change: Callable[[Floats], None]) -> Self:
        """Let `change` work on copies of the parcels and the nodes' water, and book what it did."""
        rows, counts = self.packed()
        ledger, at_node = self.ledger.copy(), self.at_node.copy()
        ledger[ADJUSTED] -= _mass(rows)
        change(rows)
        change(at_node)
        ledger[ADJUSTED] += _mass(rows)
        return self.unpacked(rows, counts, at_node, ledger)


def _mass(rows: Floats) -> Floats:
    mass: Floats = rows[:, VOLUME] @ rows
    mass[VOLUME] = rows[:, VOLUME].sum()
    return mass


@compiled
def _average(parcels: Parcels, means: Floats) -> None:
    rows, lo, hi = parcels
    for vessel in range(len(means)):
        held = 0.0
        for row in range(lo[vessel], hi[vessel]):
            volume = rows[row, VOLUME] + _NO_WATER
            held += volume
            for column in range(1, rows.shape[1]):
                means[vessel, column] += volume * rows[row, column]
        for column in range(1, rows.shape[1]):
            means[vessel, column] /= held


@compiled
def _reset(
    parcels: Parcels, volumes: Floats, chlorine: Floats, gauge: int, adjusted: Floats
) -> None:
    rows, lo, hi = parcels
    for tank in range(len(volumes)):
        first, last = lo[tank - len(volumes)], hi[tank - len(volumes)]
        held = 0.0
        for row in range(first, last):
            held += rows[row, VOLUME]
        for row in range(first, last):
            _book(adjusted, rows[row], -1.0)
            share = rows[row, VOLUME] / held if held > _NO_WATER else 1.0 * (row == first)
            rows[row, VOLUME] = share * volumes[tank]
            if not np.isnan(chlorine[tank]):
                rows[row, CHLORINE] = rows[row, CHLORINE_HIGH] = chlorine[tank]
                if gauge != ABSENT:
                    rows[row, gauge + GAUGED_CHLORINE] = chlorine[tank]
                    rows[row, gauge + GAUGED_SHARE] = 1.0
            _book(adjusted, rows[row], 1.0)


@called
def _book(entry: Floats, parcel: Floats, sign: float) -> None:
    entry[VOLUME] += sign * parcel[VOLUME]
    for column in range(1, len(entry)):
        entry[column] += sign * parcel[VOLUME] * parcel[column]
