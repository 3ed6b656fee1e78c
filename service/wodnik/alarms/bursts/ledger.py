"""The bursts and their alarms, while they are being reviewed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wodnik.alarms.alarm import NO_ALARM, Alarm, Docket, Finding, Kind, Severity
from wodnik.alarms.bursts.burst import Burst
from wodnik.alarms.bursts.steps import night_flow
from wodnik.alarms.causes.diagnoser import Case
from wodnik.alarms.causes.inquiry import Known, Verdict
from wodnik.alarms.causes.window import Window
from wodnik.alarms.causes.wording import litres
from wodnik.alarms.diagnosis import Cause, Diagnosis
from wodnik.arrays import Floats, Ints
from wodnik.site.clock import iso, utc
from wodnik.units import HOUR

MENDED = 0.25  # of a burst's peak flow
_YOUNG = 36  # hours in which a burst may still be opening
_OPENING = 6  # hours in which any further rise in its zone is taken to be its own
_MOST_PLACES = 60


class Ledger:
    """A burst goes by its alarm's ID."""

    def __init__(self, case: Case, bursts: Mapping[str, Burst], docket: Docket) -> None:
        self.case, self.bursts, self._docket = case, dict(bursts), docket
        self._surveyor, self._zone_of = case.diagnoser.surveyor, case.diagnoser.simulator.zone_of

    def running(self, zone: int | None = None) -> dict[str, Burst]:
        return {k: b for k, b in self.bursts.items() if b.flow and zone in (None, b.zone)}

    def age(self, burst: Burst) -> int:
        return self.case.history.back_to(burst.found + 1)

    def is_young(self, burst: Burst) -> bool:
        return self.age(burst) < _YOUNG

    def lost(self, but: str | None = None) -> Floats:
        """Return what the bursts have lost: [hour, zone]."""
        lost = np.zeros_like(self.case.history.hours.draw)
        for key, burst in self.bursts.items():
            lost[:, burst.zone] += burst.flows * (key != but)
        return lost

    def known(self, window: Window, doubt: float) -> dict[str, Known]:
        known = {key: burst.over(window, doubt) for key, burst in self.bursts.items()}
        return {key: leak for key, leak in known.items() if leak.before or leak.now}

    def zone_of(self, verdict: Verdict) -> int:
        """Return the zone of the best candidate, which must be a leak."""
        return int(self._zone_of[verdict.ranking.place[verdict.ranking.best]])

    def is_obstructed(self, zone: int) -> bool:
        """Whether a deviation there is put down to a valve or a pump, which the model lacks."""
        links = self.case.diagnoser.roster.site.network.links
        for alarm in self._docket.alarms:
            for first in alarm.diagnosis.explanations[:1] if alarm.diagnosis else ():
                link = links.index.get(first.element)
                if first.cause not in (Cause.LEAK, Cause.SENSOR) and link is not None:
                    ends = [links.start[link], links.end[link]]
                    if zone in self.case.diagnoser.zones.of_node[ends]:
                        return True
        return False

    def add(self, zone: int, size: float, window: Window, verdict: Verdict) -> None:
        """Raise an alarm, unless a burst is known there, or has just begun: then that has grown."""
        for key, burst in self.running().items():
            named = self._alarm(key)[1].suspect
            is_there = named and self._surveyor.chance_of_leak_near(verdict.ranking, named) > 1 / 2
            if is_there or (burst.zone == zone and self.age(burst) <= _OPENING):
                self.resize(key, burst.over(window, 0.0).now + size, window.recent)
                return
        time, draw = int(self._docket.time.timestamp()), self.case.history.hours.draw
        ago = np.arange(len(draw), 0, -1)
        before = night_flow((draw - self.lost())[: max(len(draw) - window.end, 0)])[zone]
        pipes, weights = self._places(verdict, zone)
        burst = Burst(
            zone=zone,
            absent=time - window.end * HOUR,
            present=time - window.recent * HOUR,
            found=time,
            flow=size,
            flows=np.interp(ago, [window.recent, window.end + 1], [size, 0]) * bool(window.recent),
            peak=size,
            pipes=pipes,
            weights=weights,
            night_flow=float(before) if np.isfinite(before) else None,
        )
        number = self._enter(burst, self._surveyor.diagnosis(verdict), NO_ALARM)
        self.bursts[self._docket.alarms[number].id] = burst

    def resize(self, key: str, flow: float, hours: int) -> None:
        self.bursts[key] = burst = self.bursts[key].running_at(flow, hours)
        number, alarm = self._alarm(key)
        if burst.peak > alarm.peak:
            self._enter(burst, alarm.diagnosis, number)

    def mend(self, key: str, hours: int) -> None:
        """End a burst so many hours ago. Nothing upholds its alarm then."""
        self.bursts[key] = self.bursts[key].running_at(0.0, hours)

    def move(self, key: str, verdict: Verdict) -> None:
        """Take up a better verdict on where a burst is."""
        zone, evidence = self.zone_of(verdict), verdict.ranking.evidence
        pipes, weights = self._places(verdict, zone)
        burst = replace(self.bursts[key], pipes=pipes, weights=weights, evidence=evidence)
        if zone != burst.zone:
            burst = replace(burst, zone=zone, night_flow=None)
        number, alarm = self._alarm(key)
        self._enter(burst, self._surveyor.diagnosis(verdict, alarm.suspect), number)
        self.bursts[key] = burst

    def _alarm(self, key: str) -> tuple[int, Alarm]:
        return next((n, alarm) for n, alarm in enumerate(self._docket.alarms) if alarm.id == key)

    def _places(self, verdict: Verdict, zone: int) -> tuple[Ints, Floats]:
        ranking = verdict.ranking
        leaks = np.flatnonzero(ranking.cause == Cause.LEAK)
        leaks = leaks[self._zone_of[ranking.place[leaks]] == zone]
        top = leaks[np.argsort(-ranking.probability[leaks], kind="stable")[:_MOST_PLACES]]
        weights = ranking.probability[top] + 1e-300
        return ranking.place[top], weights / weights.sum()

    def _enter(self, burst: Burst, diagnosis: Diagnosis | None, number: int) -> int:
        zone = self.case.diagnoser.zones.names[burst.zone]
        text = f"Up to {litres(burst.peak)} more than usual has been leaving {zone}."
        if burst.is_slow:
            text += f" It has grown since {iso(utc(burst.absent))}."
        elif burst.found - burst.present <= _OPENING * HOUR:  # a day's mean does not say when
            text += f" It was there by about {iso(utc(burst.present))}."
        finding = Finding(Kind.BURST, zone, Severity.MEDIUM, text, burst.peak, diagnosis=diagnosis)
        return self._docket.describe(finding, number, serial=len(self.bursts))
