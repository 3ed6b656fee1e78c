from dataclasses import replace

import pytest

from tests.runtime.plant import alarm
from tests.runtime.rig import at
from wodnik import Reading
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.desk import Desk
from wodnik.runtime.register import Register
from wodnik.runtime.retention import Retention
from wodnik.runtime.store import Checkpoint
from wodnik.site.settings import RetentionSettings

HOUR, DAY = 12, 288  # intervals


@pytest.fixture
def live(store):
    """Each hour brings 20 readings, and an alarm that an operator shelves and the next clears."""
    retention = Retention(RetentionSettings(readings="2d", alarms="3d"), store)
    register, standing = Register(store), [alarm("standing", subject="J1")]

    def live(first, last):
        with store.transaction():
            for now in map(at, range(first, last, HOUR)):
                store.add_readings(Reading(f"tag {n}", now, 1.0) for n in range(20))
                ended = [replace(old, cleared=now) for old in standing[1:]]
                standing[1:] = [new := alarm(f"{now:%F %H}", raised=now)]
                register.enter(now, [*ended, *standing], now=now)
                Desk(store, lambda now=now: now).shelve(new.id, seconds=60, who="duty")
                retention.apply(now)

    return live


def oldest_reading(store):
    return min(r.time for r in store.readings(at(-1), at(10**7), late_since=None).readings)


def rows(store):
    with store.transaction() as sql:
        tables = ("readings", "alarms", "trail", "shelves")
        return [sql.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables]


def test_the_store_levels_off_and_keeps_an_alarm_that_stands(store, live):
    live(0, 5 * DAY + 1)
    settled = rows(store)
    live(5 * DAY + HOUR, 10 * DAY + 1)
    assert rows(store) == settled
    assert oldest_reading(store) == at(8 * DAY)
    names = [record.id for record in AlarmTables(store).lasting_past(at(0))]
    assert names[:2] == ["standing", "2026-01-11 23"]


def test_readings_that_a_rewind_needs_are_kept(store, live):
    store.commit_step(Checkpoint(at(2 * DAY), 0, b""), [])
    live(0, 6 * DAY)
    assert oldest_reading(store) == at(DAY)


def test_a_clock_that_is_years_ahead_does_not_wipe_the_history(store, live):
    live(0, DAY)
    live(3_000 * DAY, 3_000 * DAY + HOUR)
    assert oldest_reading(store) == at(2 * HOUR)
    assert rows(store)[1] > 12
