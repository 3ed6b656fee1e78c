"""A twin that lets calibration look inside its steps."""

from collections.abc import Iterable
from typing import NamedTuple

from wodnik.hydraulics.solution import Period
from wodnik.quality.dosing import Conditions
from wodnik.quality.transport import Transport
from wodnik.quality.water import Water
from wodnik.sensors.memory import Latest
from wodnik.site.load import Site
from wodnik.twin.results import Results
from wodnik.twin.settling import Settled
from wodnik.twin.state import State
from wodnik.twin.twin import QUALITY_STEP, Twin


class Moment(NamedTuple):
    said: Latest
    settled: Settled


class Passage(NamedTuple):
    """The flows and doses up to the end of an interval, and what its sensors then reset."""

    moves: list[tuple[list[Period], Conditions]]
    tank_level: list[float]
    tank_chlorine: dict[int, float]
    doses: list[float]  # all that the input analysers read


# Enough to carry other waters through the same flows. The first is the warm-up.
Tape = list[Passage]


class _Taping(Transport):
    moves: list[tuple[list[Period], Conditions]]

    def advance(self, water: Water, periods: Iterable[Period], conditions: Conditions) -> Water:
        self.moves.append((list(periods), conditions))
        return super().advance(water, *self.moves[-1])


class ObservedTwin(Twin):
    """Unlike a `Twin` it remembers: its last `moment`, and if it is `taped`, every passage."""

    moment: Moment

    def __init__(self, site: Site, *, taped: bool) -> None:
        super().__init__(site)
        self.roster, self._taped = self._roster, taped
        self.tape: Tape = []
        self._transport = self._taping = _Taping(site.network, self._recipe, step=QUALITY_STEP)
        self._taping.moves = []

    def _conclude(
        self, before: State, earlier: Latest, said: Latest, settled: Settled
    ) -> tuple[State, Results]:
        self.moment, moves, self._taping.moves = Moment(said, settled), self._taping.moves, []
        if self._taped:
            level, inputs = settled.state.plant.level.tolist(), settled.model.inputs
            doses = [*inputs.conditions.chlorine.values(), *inputs.tank_chlorine.values()]
            self.tape.append(Passage(moves, level, inputs.tank_chlorine, doses))
        return super()._conclude(before, earlier, said, settled)
