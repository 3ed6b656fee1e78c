"""Carry a saved state over to a site that has changed since."""

from collections.abc import Callable
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from wodnik.twin.state import State

if TYPE_CHECKING:
    from wodnik.twin.twin import Twin


class Adopted(NamedTuple):
    time: datetime  # later than before, if the interval has changed
    state: bytes
    notes: tuple[str, ...]


class Adoption(NamedTuple):
    """A worker's task. The answer is None if the state is this site's own."""

    saved: bytes
    timeout: float = 300.0

    def perform(self, twin: "Twin", progress: Callable[[float], None]) -> Adopted | None:
        before = State.from_bytes(self.saved)
        state, notes = twin.adopt(before)
        return None if state is before else Adopted(state.time, state.to_bytes(), notes)
