"""One step from a checkpoint, on the stored readings. The present and a rewind take the same."""

from datetime import datetime, timedelta
from typing import NamedTuple

from wodnik.runtime.frames import Frame
from wodnik.runtime.stepper import Outcome
from wodnik.runtime.store import Checkpoint, Store
from wodnik.runtime.worker import Worker

# So much of what came before a cold start tells the sensors' rhythms and last values.
LOOK_BACK = timedelta(days=1)


class Advance(NamedTuple):
    checkpoint: Checkpoint
    outcome: Outcome
    lines: list[str]
    frames: list[Frame]
    late: int  # readings of earlier intervals that call for a rewind
    too_late: int


def advance(
    store: Store,
    worker: Worker,
    previous: Checkpoint,
    interval: timedelta,
    *,
    horizon: datetime,
    is_first: bool = False,
) -> Advance:
    """A late reading serves as its sensor's last value. After `horizon`, it marks the state too."""
    time = previous.time + interval
    if previous.state is None:
        unheard, overdue = store.readings(time - LOOK_BACK, time, late_since=None), []
    else:
        unheard = store.readings(previous.time, time, late_since=previous.last_arrival)
        overdue = [reading.time for reading in unheard.readings if reading.time <= previous.time]
    late = [taken for taken in overdue if taken > horizon]
    late_from = min(filter(None, [previous.late_from, *late]), default=None)
    start = time if previous.state is None else previous.state
    state, outcome, lines, frames = worker.step(start, unheard.readings, is_first=is_first)
    checkpoint = Checkpoint(time, unheard.last_arrival, state, late_from)
    return Advance(checkpoint, outcome, lines, frames, len(late), len(overdue) - len(late))
