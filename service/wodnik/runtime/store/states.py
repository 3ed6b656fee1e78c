"""The store's table of saved states."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from wodnik.runtime.store.database import Span, from_stamp, to_stamp
from wodnik.runtime.store.points import Points

_LAST_STATES_KEPT = 2
_STATES_APART = 3_600_000_000  # microseconds, between the older ones

_THIN_STATES = f"""
DELETE FROM states WHERE draft = :draft
AND time NOT IN (
    SELECT time FROM states WHERE draft = :draft ORDER BY time DESC LIMIT {_LAST_STATES_KEPT}
) AND time NOT IN (
    SELECT min(time) FROM states WHERE draft = :draft GROUP BY time / {_STATES_APART}, state IS NULL
)
"""


class Checkpoint(NamedTuple):
    """A saved state. It has heard the readings up to `time` that came by `last_arrival`."""

    time: datetime
    last_arrival: int
    state: bytes | None  # None stands before a cold start, so that a rewind can repeat that too
    late_from: datetime | None = None  # the oldest reading that it heard after its interval


class States(Points):
    """A state is saved together with its points."""

    def checkpoint_times(self) -> list[datetime]:
        """Return the times of the saved states, oldest first."""
        with self.transaction() as sql:
            rows = sql.execute("SELECT time FROM states WHERE draft = 0 ORDER BY time")
            return [from_stamp(time) for [time] in rows]

    def checkpoint(self, time: datetime) -> Checkpoint:
        with self.transaction() as sql:
            arrival, state, late = sql.execute(
                "SELECT last_arrival, state, late_from FROM states WHERE draft = 0 AND time = ?",
                (to_stamp(time),),
            ).fetchone()
        return Checkpoint(time, arrival, state, None if late is None else from_stamp(late))

    def forget_checkpoints(self, times: Iterable[datetime]) -> None:
        rows = [(to_stamp(time),) for time in times]
        with self.transaction() as sql:
            sql.executemany("DELETE FROM states WHERE draft = 0 AND time = ?", rows)

    def keep_way_back_to(self, time: datetime) -> None:
        """Forget the states that no rewind for a reading of this time or later would start from."""
        with self.transaction():
            self.forget_checkpoints([t for t in self.checkpoint_times() if t < time][:-1])

    def commit_step(
        self, checkpoint: Checkpoint, lines: Sequence[str], *, draft: bool = False
    ) -> None:
        """Save all of a step or none of it. It supersedes any state that is not older."""
        row = {
            "draft": draft,
            "time": to_stamp(checkpoint.time),
            "arrival": checkpoint.last_arrival,
            "late": checkpoint.late_from and to_stamp(checkpoint.late_from),
            "state": checkpoint.state,
        }
        with self.transaction() as sql:
            sql.execute("DELETE FROM states WHERE draft = :draft AND time >= :time", row)
            sql.execute("INSERT INTO states VALUES (:draft, :time, :arrival, :late, :state)", row)
            sql.execute(_THIN_STATES, row)
            self.post(lines, draft=draft)

    def discard_draft(self) -> None:
        with self.transaction() as sql:
            sql.execute("DELETE FROM states WHERE draft = 1")
            sql.execute("DELETE FROM draft_outbox")

    def adopt_draft(self, span: Span, *, erase: bool) -> None:
        """Put the draft in the place of this span of history. `erase` is for InfluxDB's."""
        after, until = map(to_stamp, span)
        with self.transaction() as sql:
            sql.execute("DELETE FROM states WHERE draft = 0 AND time > ?", (after,))
            sql.execute("UPDATE states SET draft = 0 WHERE draft = 1")
            sql.execute(_THIN_STATES, {"draft": False})
            if erase:
                sql.execute(
                    "INSERT INTO outbox (erase_after, erase_until) VALUES (?, ?)", (after, until)
                )
            sql.execute("INSERT INTO outbox (body) SELECT body FROM draft_outbox ORDER BY rowid")
            self.discard_draft()
