"""A zone with a meter and no logger, whose demand is made up here."""

import math
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pytest

from tests.borough import MONDAY, borough, history
from tests.calibration.village import model
from wodnik import Reading, load_scenario, longest_outage, what_if

DAY = 24
LEARNED = 15 * DAY
MEAN = 24.0  # L/s
SHAPE = np.repeat([0.2, 0.2, 0.5, 1.6, 1.3, 1.2, 1.1, 1.0, 1.3, 1.7, 1.2, 0.5], 2)


class Zone:
    def __init__(self, folder):
        settings = 'interval = "1h"\n[chlorine]\nwarm_up = "0h"\n'
        self.twin = borough(folder, "inflow,flow,in,L/s\n", settings, model())
        self._noise = np.random.default_rng(0).normal(1, 0.04, 100 * DAY)
        self._learned, _ = self.twin.start(MONDAY)
        self._learned, alarms = self._run(range(1, LEARNED), lambda hour, usual: usual)
        assert alarms == []

    def bursts(self, days, drawn):
        """`drawn` takes the hours since it has learned and the usual flow. Return such hours."""
        _, alarms = self._run(range(LEARNED, LEARNED + days * DAY), drawn)
        start, hour = MONDAY + timedelta(hours=LEARNED), timedelta(hours=1)
        return [
            ((a.raised - start) / hour, a.cleared and (a.cleared - start) / hour, a)
            for a in alarms
            if a.kind == "burst"
        ]

    def state_after(self, days, drawn):
        return self._run(range(LEARNED, LEARNED + days * DAY), drawn)[0]

    def _run(self, hours, drawn):
        state, results = self._learned, []
        for hour in hours:
            # At weekends, people get up later.
            usual = MEAN * SHAPE[(hour - 2 * (hour // DAY % 7 > 4)) % DAY] * self._noise[hour]
            time = MONDAY + timedelta(hours=hour)
            flow = float(drawn(hour - LEARNED, usual))
            state, result = self.twin.step(state, [Reading("inflow", time, flow)])
            results.append(result)
        return state, history(results)


@pytest.fixture(scope="module")
def zone(tmp_path_factory):
    return Zone(tmp_path_factory.mktemp("zone"))


def test_a_burst_is_flagged_by_the_next_night_and_its_repair_is_noticed(zone):
    [(raised, cleared, alarm)] = zone.bursts(7, lambda h, usual: usual + 5 * (10 <= h < 100))
    assert 10 < raised <= 10 + DAY
    assert 100 < cleared <= 100 + DAY
    assert alarm.peak == pytest.approx(0.005, rel=0.3)
    assert alarm.suspect is None
    assert "cannot tell" in alarm.diagnosis.summary


@pytest.mark.parametrize("lost", [0, 5])
def test_answers_about_the_future_own_up_to_a_running_burst(zone, lost):
    twin, state = zone.twin, zone.state_after(2, lambda hour, usual: usual + lost * (hour >= 10))
    source = twin.site.network.nodes.ids[twin.site.network.sources[0]]
    with ThreadPoolExecutor(1) as executor:
        outage = longest_outage(twin, state, source, hours=1, executor=executor)
    for answer in (outage, what_if(twin, state, load_scenario(twin.site, {"hours": 1}))):
        assert answer.sentences[-1].startswith("A burst alarm is active in zone") == bool(lost)


def test_a_second_burst_has_its_own_alarm_and_its_own_repair(zone):
    found = zone.bursts(10, lambda h, usual: usual + 4 * (h >= 10) + 10 * (90 <= h < 180))
    assert [(raised // DAY, cleared is None) for raised, cleared, _ in found] == [
        (pytest.approx(0, abs=1), True),
        (pytest.approx(4, abs=1), False),
    ]


def test_a_leak_that_grows_for_weeks_is_flagged(zone):
    [(_, cleared, alarm)] = zone.bursts(28, lambda h, usual: usual + 0.2 * h / DAY)
    assert cleared is None
    assert "grown since" in alarm.message


@pytest.mark.parametrize(
    ("days", "drawn"),
    [
        (28, lambda h, usual: usual * (1 + 0.3 * math.sin(h / (120 * DAY) * 2 * math.pi))),
        (4, lambda h, usual: usual * (1.25 if h < DAY and 8 <= h % DAY < 20 else 1)),
        (2, lambda h, usual: usual + 15 * (h == 26)),
    ],
    ids=["summer comes", "a holiday", "a tanker fills up at night"],
)
def test_what_is_no_burst(zone, days, drawn):
    assert zone.bursts(days, drawn) == []
