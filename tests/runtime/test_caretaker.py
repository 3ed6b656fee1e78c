"""The service's troubles: each raises an alarm, and none spoils what is stored."""

import sqlite3
from contextlib import ExitStack, closing
from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.hamlet import write_site
from tests.runtime.rig import GRACE, SENSORS, InProcess, Rig, at
from wodnik import Reading, State, load_site
from wodnik.runtime import disk, vitals
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.caretaker import Caretaker
from wodnik.runtime.clock import SteadyClock
from wodnik.runtime.stop import Stopped
from wodnik.runtime.store import database, open_store, points
from wodnik.runtime.worker import WorkerError

INFLUX = '[influx]\nurl = "http://127.0.0.1:1"'  # nothing is sent


class Kept(Rig):
    """A pause after a failure ends the run, as a wait for the clock does."""

    def __init__(self, site, store):
        super().__init__(site, store)
        self.caretaker = Caretaker(site, store, self.loop)

    def sleep(self, _):
        raise Stopped

    def faults(self):
        self.caretaker.carry()
        return {r.alarm.subject: r.alarm for r in AlarmTables(self.store).faults()}

    def state(self):
        return self.store.checkpoint(self.store.checkpoint_times()[-1]).state

    def metrics(self):
        families = text_string_to_metric_families(self.loop.vitals.metrics()[0].decode())
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


@pytest.fixture
def launch(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "free_bytes", lambda _: 10**10)
    site = load_site(write_site(tmp_path, INFLUX, SENSORS))
    with ExitStack() as stack:

        def launch(name="data"):
            store = stack.enter_context(open_store(tmp_path / name))
            rig = stack.enter_context(closing(Kept(site, store)))
            rig.run_until(GRACE)
            return rig

        yield launch


def alarm_points(rig):
    lines = [line for line in rig.store.unsent(10_000).lines if "kind=service_fault" in line]
    return ["active=true" in line for line in lines]


def test_a_full_store_stops_the_twin_raises_an_alarm_and_spoils_nothing(launch, monkeypatch):
    rig, undisturbed = launch(), launch("other")
    assert rig.faults() == {}
    assert (rig.store.folder / "reserve").exists()
    with rig.store.transaction() as sql:
        sql.execute("PRAGMA max_page_count = 1")  # which leaves it as large as it is
    assert rig.run_until(5 + GRACE) == []
    with pytest.raises(sqlite3.OperationalError, match="full"):
        rig.store.add_readings(Reading("other", at(n), 1) for n in range(10_000))
    assert "The store cannot be written." in rig.loop.vitals.unready()
    fault = rig.faults()["disk"]
    assert (fault.severity, "disk is full" in fault.message) == ("high", True)
    assert not (rig.store.folder / "reserve").exists()

    with rig.store.transaction() as sql:
        sql.execute("PRAGMA max_page_count = 1000000")
        assert sql.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    assert len(rig.run_until(5 + GRACE)) == len(undisturbed.run_until(5 + GRACE)) == 5
    assert rig.state() == undisturbed.state()
    monkeypatch.setattr(database, "_FAILING_FOR", 0)
    assert rig.faults() == {}
    rig.run_until(7 + GRACE)
    assert alarm_points(rig) == [True] * 5 + [False]


def test_a_filling_disk_raises_one_alarm_that_does_not_flap(launch, monkeypatch):
    rig, seen = launch(), []
    for megabytes in (600, 499, 510, 49, 51, 499, 760):
        monkeypatch.setattr(disk, "free_bytes", lambda _, free=megabytes * 10**6: free)
        seen.append(fault.severity if (fault := rig.faults().get("disk")) else None)
    assert seen == [None, "medium", "medium", "high", "high", "medium", None]
    trail = AlarmTables(rig.store).trail(None, 100)
    assert [event.action for event in trail] == ["raised", "escalated", "cleared"]


def test_a_fault_outlives_steps_and_rewinds(launch):
    rig = launch()
    rig.caretaker.site_mistake = lambda: "There is no link P9."
    fault = rig.faults()["site"]
    rig.run_until(2 + GRACE)
    rig.store.add_readings([Reading("level", at(1), 3)])
    rig.run_until(4 + GRACE)
    assert rig.loop.rewinder.finished == 1
    assert rig.faults() == {"site": fault}


def test_a_clock_behind_the_twin_is_waited_for_under_an_alarm(launch):
    rig = launch()
    rig.run_until(5 + GRACE)
    saved = rig.state()
    assert rig.run_until(-(10**6)) == []
    assert "stands still until 2026-01-05T00:25:00Z" in rig.faults()["clock"].message
    assert "The clock is behind the twin." in rig.loop.vitals.unready()
    assert rig.state() == saved
    assert len(rig.run_until(6 + GRACE)) == 1
    assert (rig.faults(), rig.loop.vitals.unready()) == ({}, [])


def test_a_clock_that_jumps_a_year_and_back_costs_no_step(launch):
    rig, error = launch(), timedelta()
    rig.loop.clock = SteadyClock(
        300, wall=lambda: rig.now + error, uptime=lambda: rig.now.timestamp()
    )
    error = timedelta(days=365)
    assert [outcome.time for outcome in rig.run_until(2 + GRACE)] == [at(1), at(2)]
    assert "ahead by about 365 days. The twin keeps its own" in rig.faults()["clock"].message
    error = timedelta()
    assert len(rig.run_until(15 + GRACE)) == 13
    assert rig.faults() == {}


def test_a_full_outbox_drops_its_oldest_points_and_says_so(launch, monkeypatch):
    rig = launch()
    monkeypatch.setattr(points, "_MOST_BYTES", limit := 10 * rig.store.outbox_bytes())
    severities = []
    for interval in range(1, 40):
        rig.run_until(interval + GRACE)
        assert rig.store.outbox_bytes() <= limit
        severities.append(fault.severity if (fault := rig.faults().get("outbox")) else None)
    assert list(dict.fromkeys(severities)) == [None, "medium", "high"]
    lines = []
    while (unsent := rig.store.unsent(10_000)).last_number:
        lines += unsent.lines
        rig.store.mark_sent(unsent)
    stamps = [int(line.split()[-1]) for line in lines if line.startswith("sensor,id=p,")]
    assert at(0).timestamp() < stamps[0]
    assert stamps == list(range(stamps[0], int(at(40).timestamp()), 300))
    assert rig.metrics()["wodnik_points_dropped_total",] > 0
    assert (rig.store.outbox_bytes(), rig.faults()) == (0, {})


@pytest.mark.parametrize("is_the_state", [True, False])
def test_a_step_that_always_fails_gives_up_its_state_only_for_a_cold_start_that_works(
    launch, monkeypatch, is_the_state
):
    rig, step = launch(), InProcess.step

    def failing(worker, previous, *readings, **options):
        if is_the_state and not isinstance(previous, bytes):
            return step(worker, previous, *readings, **options)
        raise WorkerError("the worker died with code -11")

    with monkeypatch.context() as broken:
        broken.setattr(InProcess, "step", failing)
        assert rig.run_until(2 + GRACE) == []
        assert "died with code -11" in rig.faults()["step"].message
        for _ in range(2 if is_the_state else 6):
            assert rig.run_until(2 + GRACE) == []
    assert len(rig.run_until(2 + GRACE)) == (1 if is_the_state else 2)
    assert State.from_bytes(rig.state()).started == at(2 if is_the_state else 0).timestamp()
    assert rig.faults() == {}


def test_it_is_ready_while_it_steps_and_healthy_until_it_is_stuck(launch, monkeypatch):
    rig = launch()
    rig.run_until(2 + GRACE)
    metrics = rig.metrics()
    assert (rig.loop.vitals.unready(), metrics["wodnik_ready",]) == ([], 1)
    assert (metrics["wodnik_step_seconds_count",], metrics["wodnik_lag_seconds",]) == (3, 60)
    assert metrics["wodnik_outbox_bytes",] == rig.store.outbox_bytes() > 0
    assert metrics["wodnik_alarms_active", "high"] == 0

    rig.now = at(5)
    assert rig.loop.vitals.unready() == ["The last step was to 2026-01-05T00:10:00Z."]
    assert (rig.loop.vitals.unhealthy(), rig.metrics()["wodnik_lag_seconds",]) == ([], 900)
    monkeypatch.setattr(vitals, "_STUCK", 0)
    assert "stuck" in rig.loop.vitals.unhealthy()[0]


def test_readings_that_are_not_believed_are_counted_by_reason(launch):
    rig = launch()
    rig.store.add_readings(
        [Reading("p", at(1), 30, "quality"), Reading("p", at(2), 30), Reading("level", at(2), 900)]
    )
    rig.run_until(2 + GRACE)
    counts = {key[1]: n for key, n in rig.metrics().items() if key[0].endswith("set_aside_total")}
    assert counts == {"quality": 1, "range": 1}
