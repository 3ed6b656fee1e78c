"""All that the twin knows between two steps."""

import copy
import zipfile
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Self

from wodnik.alarms.watch import Vigil
from wodnik.arrays import Floats
from wodnik.demand.belief import Belief
from wodnik.hydraulics.plant import Plant
from wodnik.quality.water import Water
from wodnik.sensors.health import Health
from wodnik.sensors.memory import Memory
from wodnik.sensors.record import Record
from wodnik.sensors.season import Season
from wodnik.sensors.theil import TheilWindow
from wodnik.twin import archive
from wodnik.twin.adoption.legend import Packed
from wodnik_connectors.errors import InputError

FORMAT = 1


class StateError(InputError):
    """A state is damaged, is from a later release, or belongs to another site."""


class LaterFormatError(StateError):
    """A state is sound, but only a later release can read it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """Plain data, which no step changes. Of its fields only `time` is public."""

    time: datetime
    started: int = field(repr=False)
    fingerprint: str = field(repr=False)
    legend: Packed = field(repr=False)
    plant: Plant = field(repr=False)  # before the solve at `time`, which the next step repeats
    unmeasured_for: Floats = field(repr=False)  # seconds, by tank; infinite until it is measured
    water: Water = field(repr=False)
    belief: Belief = field(repr=False)
    memory: Memory = field(repr=False)
    stand_in: Floats = field(repr=False)  # by sensor, as the solve at `time` had it
    record: Record = field(repr=False)
    health: Health = field(repr=False)
    window: TheilWindow = field(repr=False)
    season: Season = field(repr=False)
    vigil: Vigil = field(repr=False)

    def copy(self) -> Self:
        """Return a state that shares nothing with this one."""
        return copy.deepcopy(self)

    def to_bytes(self) -> bytes:
        water = Water.unpacked(*self.water.packed(), self.water.at_node, self.water.ledger)
        return archive.pack(replace(self, water=water), {"format": FORMAT})

    @classmethod
    def from_bytes(cls, saved: bytes) -> Self:
        """The reverse of `to_bytes`. Raises `StateError`."""
        try:
            written = archive.read_header(saved)["format"]
            if written <= FORMAT:
                state: Self = archive.unpack(saved, cls)
                return replace(state, time=state.time.astimezone(UTC))
        except (zipfile.BadZipFile, KeyError, ValueError, EOFError, NotImplementedError) as error:
            raise StateError(f"the saved state is damaged: {error}") from error
        raise LaterFormatError(
            f"the saved state has format {written}, and this release reads up to {FORMAT}. "
            "Upgrade Wodnik."
        )
