"""What the twin teaches its forecaster, and what it holds back."""

from dataclasses import replace
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.borough import borough, drive
from tests.demand.towns import COLD, chain, meters, truth
from wodnik import Reading, State
from wodnik.demand.habit import Habit
from wodnik.site.calendar import Calendar
from wodnik.twin.twin import step_unsolved
from wodnik.units import DAY, HOUR

USUAL, BURST = truth(chain(b=15)), truth(chain(b=15, c=20))
SENSORS = meters("M1", "M2") + "C,pressure,C,m\nC2,pressure,C,m\n"  # one check pauses nothing
A, F, WELL = range(3)


@pytest.fixture
def twin(tmp_path):
    return borough(tmp_path, SENSORS, f'interval = "1h"\n{COLD}', chain())


def run(twin, steps, readings):
    def heard(step):
        row = {tag: readings(step)[tag] * (1 + step % 3 / 1000) for tag in ("M1", "M2", "C")}
        return row | {"C2": row["C"]}

    return drive(twin, steps, heard)


def outlook(twin, state, lead):
    now = int(state.time.timestamp())
    return 1000 * np.array(twin._settler.estimator.outlook(state.belief, made=now, time=now + lead))


def taught_hours(state):
    return state.belief.habit.hindsight.seconds / HOUR


def test_a_metered_zone_is_learned_and_an_unseen_one_keeps_its_pattern_exactly(twin):
    states, _ = run(twin, 50, lambda _: USUAL)
    value, low, high = outlook(twin, states[-1], DAY)
    assert value[A] == pytest.approx(5, abs=0.1)
    assert value[WELL] == 0
    assert high[A] - low[A] < 2 < high[WELL] - low[WELL]
    restored = State.from_bytes(states[-1].to_bytes())
    assert np.array_equal(outlook(twin, restored, DAY), [value, low, high])


def test_a_burst_under_alarm_is_not_learned_until_it_has_lasted_a_week(twin, monkeypatch):
    states, results = run(twin, 60, lambda step: USUAL if step < 40 else BURST | {"C": 55})
    assert "deviation" in [alarm.kind for alarm in results[45].alarms]
    assert (taught_hours(states[60]) - taught_hours(states[45]))[[A, F]] == pytest.approx(
        [0, 15], abs=2
    )
    assert outlook(twin, states[60], 6 * DAY)[0, A] == pytest.approx(5, abs=1.5)

    vigil, later = states[60].vigil, states[60].time + (states[1].time - states[0].time)
    event = replace(vigil.latches["event"], since=vigil.latches["event"].since - 7 * DAY)
    old = replace(states[60], vigil=replace(vigil, latches={**vigil.latches, "event": event}))
    readings = [Reading(tag, later, value) for tag, value in (BURST | {"C": 55}).items()]
    assert twin.step(states[60], readings)[0].belief.disturbed[A]
    assert not twin.step(old, readings)[0].belief.disturbed[A]


def test_a_standing_notice_stops_no_learning(twin):
    states, results = run(twin, 80, lambda _: USUAL | {"C": USUAL["C"] + 2.5})
    assert [(a.kind, a.severity) for a in results[-1].alarms] == [("recalibrate", "low")]
    assert taught_hours(states[80])[A] - taught_hours(states[70])[A] > 5


def test_a_faulty_meter_stops_learning_on_both_its_sides(twin):
    states, results = run(twin, 16, lambda step: USUAL | ({"M2": 1e9} if step > 8 else {}))
    assert "sensor_fault" in [alarm.kind for alarm in results[-1].alarms]
    assert states[-1].belief.disturbed.tolist() == [True, True, False]


def test_a_zone_without_supply_teaches_nothing(tmp_path):
    twin = borough(tmp_path, meters("M1", "M2"), f'closed = ["P5"]\n{COLD}', chain())
    states, results = drive(twin, 5, lambda _: {"M1": USUAL["M1"], "M2": USUAL["M2"]})
    stopped = np.array(list(results[-1].zones))[states[-1].belief.disturbed]
    assert stopped.tolist() == ["zone I"]


def test_a_failed_model_teaches_nothing(twin):
    states, _ = run(twin, 5, lambda _: USUAL)
    failed, _ = step_unsolved(twin, states[-1], [], "a crash")
    assert taught_hours(twin.step(failed)[0]).tolist() == taught_hours(states[-1]).tolist()


def test_a_holiday_takes_sundays_pattern_in_a_zone_that_has_shown_one():
    calendar = Calendar(ZoneInfo("UTC"), (date(2026, 1, 13),))
    monday = int(datetime(2026, 1, 5, tzinfo=UTC).timestamp())
    habit, none = Habit.unknown(np.array([10.0, 10.0]), HOUR), np.zeros(2)
    for hour in range(7 * 24):
        habit = habit.learning(
            calendar.at(monday + hour * HOUR),
            none + (6 if hour >= 6 * 24 else 10),
            none,
            departure=none,
            departure_before=none,
            variance=none,
            seconds=np.array([HOUR, 0.0]),
        )
    assert habit.usual_excess(calendar.at(monday + 8 * DAY), none + 10).tolist() == [-4, 0]
