"""Where water and chlorine enter the network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.network.model import Network, NodeKind, Source, SourceKind
from wodnik.quality.compiled import called
from wodnik.quality.ledger import ADJUSTED, FED
from wodnik.quality.species import ABSENT, CHLORINE, CHLORINE_HIGH, GAUGED_CHLORINE, GAUGED_SHARE

_MASS, _SETPOINT = int(SourceKind.MASS), int(SourceKind.SETPOINT)
_FLOW_PACED = int(SourceKind.FLOW_PACED)
_MEASURED, _WAS_MEASURED = len(SourceKind), len(SourceKind) + 1


class Dosing(NamedTuple):
    """What holds for one period. All arrays but `feed` are by node, and may be `ABSENT`."""

    inlet: Ints  # its row in `feed`
    feed: Floats
    kind: Ints
    strength: Floats
    gauge: int  # as in `Groups`


@dataclass(frozen=True)
class Conditions:
    """What sensors say of the water. Chlorine is by node."""

    chlorine: Mapping[int, float] = field(default_factory=dict)
    stale_chlorine: Mapping[int, float] = field(default_factory=dict)
    warmth: float = 1.0  # the temperature's factor on reactions in the bulk
    season: float = 1.0  # the learned factor on the decay of chlorine, at the wall too
    boosters: tuple[Source, ...] = ()  # of a scenario; each replaces any other at its node


class Doser:
    def __init__(
        self,
        network: Network,
        feeds: Mapping[int, Floats],
        sources: Sequence[Source],
        gauge: int = ABSENT,
    ) -> None:
        """`feeds` has the water of each node that can have an inflow."""
        self._patterns, self._gauge = network.patterns, gauge
        self._inlet = np.full(len(network.nodes), ABSENT)
        self._inlet[list(feeds)] = range(len(feeds))
        self._feed = np.array(list(feeds.values()))
        self._is_source = np.isin(np.arange(len(network.nodes)), network.sources)
        self._kind = np.full(len(network.nodes), ABSENT)
        fed, boosted = [], []
        for source in sources:
            is_tank = network.nodes.kind[source.node] == NodeKind.TANK
            if source.kind != SourceKind.CONCENTRATION or is_tank:
                self._kind[source.node] = source.kind or SourceKind.FLOW_PACED
                boosted.append(source)
            elif source.node in feeds:
                fed.append(source)
        self._fed, self._boosted = _columns(fed), _columns(boosted)
        self._has_sources = bool(sources)

    def at(self, model_time: int, conditions: Conditions) -> Dosing:
        """An analyser sets what its source feeds, or else what leaves its node."""
        feed, kind, strength = self._feed.copy(), self._kind.copy(), np.zeros(len(self._kind))
        if self._has_sources:
            multipliers = self._patterns.at(model_time)
            node, base, pattern = self._fed
            rows = self._inlet[node]
            feed[rows, CHLORINE] = feed[rows, CHLORINE_HIGH] = base * multipliers[pattern]
            node, base, pattern = self._boosted
            strength[node] = base * multipliers[pattern]
        for at, chlorine in conditions.stale_chlorine.items():
            water = feed[self._inlet[at]] if self._is_source[at] else None
            if water is not None and (doubt := water[CHLORINE_HIGH] - water[CHLORINE]):
                # Nothing else gives the dose. The last reading is the best guess, and no more.
                water[[CHLORINE, CHLORINE_HIGH]] = chlorine, chlorine + max(doubt, chlorine)
            elif water is None and kind[at] == ABSENT:
                kind[at], strength[at] = _WAS_MEASURED, chlorine
        for at, chlorine in conditions.chlorine.items():
            if self._is_source[at]:
                feed[self._inlet[at], [CHLORINE, CHLORINE_HIGH]] = chlorine
                if self._gauge != ABSENT:
                    feed[self._inlet[at], self._gauge :][:2] = chlorine, 1.0
            if not self._is_source[at] or kind[at] != ABSENT:
                kind[at], strength[at] = _MEASURED, chlorine
        for booster in conditions.boosters:
            kind[booster.node], strength[booster.node] = booster.kind, booster.strength
        return Dosing(self._inlet, feed, kind, strength, self._gauge)


def _columns(sources: Sequence[Source]) -> tuple[Ints, Floats, Ints]:
    return (
        np.array([source.node for source in sources], dtype=np.int64),
        np.array([source.strength for source in sources], dtype=np.float64),
        np.array([source.pattern for source in sources], dtype=np.int64),
    )


@called
def dose(
    dosing: Dosing, node: int, water: Floats, volume: float, seconds: float, ledger: Floats
) -> None:
    """Dose the water that leaves a node. A booster stands still when the water does."""
    kind, strength = dosing.kind[node], dosing.strength[node]
    if volume <= 0 and kind < _MEASURED:
        return
    if dosing.gauge != ABSENT:
        share = 1.0 if kind == _MEASURED else 0.0
        for place, value in ((GAUGED_CHLORINE, share * strength), (GAUGED_SHARE, share)):
            ledger[ADJUSTED, dosing.gauge + place] += (value - water[dosing.gauge + place]) * volume
            water[dosing.gauge + place] = value
    for column in (CHLORINE, CHLORINE_HIGH):
        if kind == _MASS:
            added = strength * seconds / volume
        elif kind == _FLOW_PACED:
            added = strength
        elif kind == _SETPOINT:
            added = max(0.0, strength - water[column])
        elif kind == _WAS_MEASURED:  # a booster that the model lacks may be dosing still, or not
            added = max(0.0, strength - water[column]) if column == CHLORINE_HIGH else 0.0
        else:
            added = strength - water[column]
        water[column] += added
        ledger[FED if added > 0 else ADJUSTED, column] += added * volume
