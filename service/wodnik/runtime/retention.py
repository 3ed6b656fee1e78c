"""Forget what is older than the site keeps, so that the store levels off."""

from datetime import datetime, timedelta

from wodnik.runtime.advance import LOOK_BACK
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.store import Store
from wodnik.site.settings import RetentionSettings

# At most so many rows go for each that has come. A store that is over its size still shrinks,
# while a clock that is years ahead costs only the oldest rows, and not the whole history.
_PACE = 2


class Retention:
    def __init__(self, settings: RetentionSettings, store: Store) -> None:
        self._settings, self._store, self._alarms = settings, store, AlarmTables(store)
        self._seen = self._counts()

    def apply(self, time: datetime) -> None:
        """Call it in the transaction of each step."""
        needed = min([time, *self._store.checkpoint_times()]) - LOOK_BACK  # by a rewind

        def horizon(seconds: int) -> datetime:
            return min(time - timedelta(seconds=seconds), needed)

        counts = self._counts()
        readings, events = (max(0, new - old) for new, old in zip(counts, self._seen, strict=True))
        self._seen = counts
        self._store.forget_readings(horizon(self._settings.readings), most=_PACE * readings)
        self._alarms.forget(horizon(self._settings.alarms), most=_PACE * events)

    def _counts(self) -> tuple[int, int]:
        return self._store.rows_ever("readings"), self._store.rows_ever("trail")
