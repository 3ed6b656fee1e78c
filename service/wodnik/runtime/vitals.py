"""The service's health, for probes and for Prometheus. Any thread may ask."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client import Counter as Tally
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from wodnik.alarms.alarm import Severity
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.disk import free_bytes
from wodnik.runtime.notice_tables import NoticeTables
from wodnik.runtime.stepper import Outcome
from wodnik.runtime.stop import Stop
from wodnik.runtime.store import Store
from wodnik.site.clock import iso

if TYPE_CHECKING:
    from wodnik.runtime.intake import Intake
    from wodnik.runtime.loop import Loop
    from wodnik_connectors.mqtt import Subscriber

_STUCK = 600.0  # seconds; the loop looks for a stop many times in each, even during a step
_STEP_BUCKETS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)  # seconds


class Vitals(Collector):
    """The probes never touch the store, which may be what hangs."""

    def __init__(self, loop: "Loop", store: Store, stop: Stop) -> None:
        self._loop, self._store, self._stop = loop, store, stop
        self._inflow: tuple[Intake, Subscriber] | None = None
        self._registry = registry = CollectorRegistry()
        self._steps = Histogram(
            "wodnik_step_seconds", "How long steps took.", buckets=_STEP_BUCKETS, registry=registry
        )
        self._set_aside = Tally(
            "wodnik_readings_set_aside",
            "Sensors' values for an interval that screening did not believe.",
            ["reason"],
            registry=registry,
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def follow(self, intake: "Intake", subscriber: "Subscriber") -> None:
        self._inflow = intake, subscriber

    def count_step(self, outcome: Outcome, seconds: float) -> None:
        self._steps.observe(seconds)
        for comparison in outcome.comparisons.values():
            if comparison.set_aside:
                self._set_aside.labels(comparison.set_aside).inc()

    def unhealthy(self) -> list[str]:
        """Return what a restart would mend."""
        if (seconds := self._stop.unheeded_for) < _STUCK:
            return []
        return [f"The loop has been stuck for {seconds:.0f} s."]

    def unready(self) -> list[str]:
        """Return why the twin does not show the network as it is now."""
        loop, causes = self._loop, self.unhealthy()
        if loop.present() is not None:
            return causes
        if self._store.recent_failure():
            causes.append("The store cannot be written.")
        if loop.failure:
            causes.append("The step fails.")
        if loop.is_ahead:
            causes.append("The clock is behind the twin.")
        time = loop.time
        return [*causes, f"The last step was to {iso(time)}." if time else "There is no state yet."]

    def metrics(self) -> tuple[bytes, str]:
        """Return them in Prometheus' text format, and its content type."""
        encode, content_type = choose_encoder("")
        return encode(self._registry), content_type

    def collect(self) -> Iterator[Metric]:
        yield from self._of_loop()
        if self._inflow:
            yield from _of_inflow(*self._inflow)
        with suppress(sqlite3.Error, OSError):  # the others are needed most when the store fails
            yield from self._of_store()

    def _of_loop(self) -> Iterator[Metric]:
        loop = self._loop
        yield _gauge("ready", "1 while the twin shows the present.", not self.unready())
        if time := loop.time:
            lag = (loop.clock() - time).total_seconds()
            yield _gauge("lag_seconds", "From the end of the last interval stepped to now.", lag)
        yield _counter("rewinds", "Corrections of the history.", loop.rewinder.finished)
        yield _counter("readings_too_late", "Readings older than late_window.", loop.too_late)

    def _of_store(self) -> Iterator[Metric]:
        store = self._store
        yield _counter("points_dropped", "Points lost to a full outbox.", store.points_dropped)
        yield _gauge("disk_free_bytes", "Free on the store's disk.", free_bytes(store.folder))
        yield _gauge("store_bytes", "The size of the store.", store.size())
        yield _gauge("outbox_bytes", "Points that wait for InfluxDB, packed.", store.outbox_bytes())
        notices = NoticeTables(store)
        waiting = _gauge("outbox_notices", "Notices that wait.", label="destination")
        for name in notices.destinations():
            waiting.add_metric([name], notices.backlog(name).notices)
        yield waiting
        active = AlarmTables(store).active()
        counts = Counter(record.alarm.severity for record in active if not record.alarm.expected)
        alarms = _gauge("alarms_active", "Active alarms, shelved or not.", label="severity")
        for severity in Severity:
            alarms.add_metric([severity], counts[severity])
        yield alarms


def _of_inflow(intake: "Intake", subscriber: "Subscriber") -> Iterator[Metric]:
    yield _gauge("broker_connected", "1 while subscribed.", subscriber.connected.is_set())
    yield _counter("readings_accepted", "Readings stored from MQTT.", intake.accepted)
    rejected = CounterMetricFamily("wodnik_rejected", "What was not used.", labels=["reason"])
    for refusal, count in intake.refused.items():
        rejected.add_metric([refusal.name.lower()], count)
    yield rejected


def _gauge(
    name: str, meaning: str, value: float | None = None, *, label: str | None = None
) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"wodnik_{name}", meaning, value, [label] if label else None)


def _counter(name: str, meaning: str, value: float) -> CounterMetricFamily:
    return CounterMetricFamily(f"wodnik_{name}", meaning, value)
