import re

import numpy as np
import pytest

from benchmarks.town import town_readings
from tests.borough import MONDAY, borough, drive, history
from tests.parish import MODEL, OF_SENSORS, SENSORS
from wodnik.alarms.latch import Evidence, Latch
from wodnik.units import HOUR


def hourly(tmp_path, hours, errors):
    twin = borough(tmp_path, SENSORS, 'interval = "1h"\n', MODEL)
    rows = list(town_readings(twin.site, hours))

    def readings(hour):
        return rows[hour] | {tag: rows[hour][tag] + by for tag, by in errors(hour).items()}

    results = drive(twin, hours, readings)[1]
    kinds = (*OF_SENSORS, "recalibrate")
    return [alarm for alarm in history(results) if alarm.kind in kinds], results


def hour_of(time):
    return (time - MONDAY).total_seconds() / HOUR


def test_a_logger_that_is_off_is_one_deviation_and_then_one_call_to_recalibrate(tmp_path):
    def errors(hour):
        return {"pB": 5 - 9 * (400 <= hour < 406)}

    (first, notice, event), results = hourly(tmp_path, 3 * 168, errors)
    assert (first.kind, first.subject, first.cleared) == ("deviation", "pB", notice.raised)
    assert (notice.kind, notice.subject, notice.severity) == ("recalibrate", "borough", "low")
    assert (notice.members, notice.cleared) == (("pB",), None)
    assert 48 <= hour_of(notice.raised) <= 52
    assert re.search(r"pB reads (5|5\.0\d|4\.9\d) m over", notice.message)
    assert notice.message.endswith("wodnik calibrate SITE.toml --data-dir DIR --out DIR")
    # The notice hides no event.
    assert (event.kind, event.subject, event.severity) == ("deviation", "pB", "medium")
    assert (hour_of(event.raised), hour_of(event.cleared)) == (402, 406)
    assert results[-1].theil["pB"].systematic


def test_biases_share_one_notice_which_clears_once_they_are_mended(tmp_path):
    alarms, results = hourly(tmp_path, 190, lambda hour: {"pB": 2.5, "pK": -2} if hour < 60 else {})
    [notice] = (alarm for alarm in alarms if not alarm.cleared or hour_of(alarm.cleared) > 52)
    assert (notice.kind, notice.severity) == ("recalibrate", "low")
    assert [set(a.members) for a in results[59].alarms if a.id == notice.id] == [{"pB", "pK"}]
    assert 60 + 24 <= hour_of(notice.cleared) <= 60 + 168


def test_an_error_that_creeps_up_and_rests_at_weekends_asks_once(tmp_path):
    def errors(hour):
        size = min(hour / 45, 1.9) - 0.7 * (hour % 168 >= 120)
        return dict.fromkeys(["pA", "pB", "pC"], -max(size, 0))

    [notice], _ = hourly(tmp_path, 190, errors)
    assert (notice.kind, notice.cleared) == ("recalibrate", None)
    assert set(notice.members) == {"pA", "pB", "pC"}


@pytest.mark.parametrize(
    ("error", "kinds", "systematic"),
    [
        (lambda hour: 0.9, set(), True),
        (lambda hour: -6 * (36 <= hour < 90), {"deviation"}, True),
        (lambda hour: -6 * (5 <= hour < 38), {"deviation"}, False),
        (lambda hour: 2 * (-1) ** (hour // 4), {"deviation"}, False),
        (lambda hour: 2000 * (hour >= 30), {"sensor_fault"}, False),
    ],
    ids=["within tolerance", "a long event", "a first day's event", "scatter", "set aside"],
)
def test_what_calls_for_no_calibration(tmp_path, error, kinds, systematic):
    alarms, results = hourly(tmp_path, 100, lambda hour: {"pB": error(hour)})
    assert {alarm.kind for alarm in alarms} == kinds
    assert (results[-1].theil["pB"].bias_share > 0.4) == systematic


def test_an_alarm_that_keeps_coming_back_is_held_for_a_day():
    latch, on = Latch.off(1), []
    for hour in range(60):
        abnormal = np.array([hour in (0, 10, 20)])
        latch = latch.after(Evidence(np.array([True]), abnormal, ~abnormal), hour * HOUR, 1)
        on += [hour] * int(latch.on[0])
    assert on == [0, 10, *range(20, 44)]
