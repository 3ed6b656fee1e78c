import math

import pytest

from tests.parish import DAY, Run, during, node
from wodnik.toolkit.codes import Node


def test_a_sound_day_raises_nothing():
    run = Run(DAY)
    assert run.alarms == []
    assert run.ever_aside() == set()


@pytest.mark.parametrize(
    ("tag", "said", "reason", "stand_in_error"),
    [
        ("level", 9.9, "range", 0.2),
        ("level", -1.0, "range", 0.2),
        ("pB", -9999.0, "range", 0.5),
        ("main", 6553.5, "range", 2.0),
        ("cA", 32.7, "range", 0.05),
        ("outlet", (12.0, "quality"), "quality", 0.5),
        ("lake", (math.nan, "quality"), "quality", 0.3),
        ("level", (1.0, "clock"), "clock", 0.2),
        ("cB", 1.4, "above_feed", 0.05),
    ],
)
def test_a_failed_sensor_is_set_aside_stood_in_for_and_taken_back(
    tag, said, reason, stand_in_error
):
    run = Run(10, fault=during(6, tag, lambda true: said))
    assert run.aside(tag) == [reason] * 6 + [None] * 4
    assert run.ever_aside() == {tag}
    assert run.worst_error(tag) < stand_in_error
    assert run.summary() == [("sensor_fault", tag, 2, 6)]
    assert run.alarms[0].suspect == tag


@pytest.mark.parametrize(
    ("tag", "by"), [("pB", 12), ("level", -2), ("lake", -15), ("outlet", 15), ("main", 30)]
)
def test_a_spike_is_one_low_alarm_and_leaves_the_model_alone(tag, by):
    run = Run(8, fault=during(1, tag, lambda true: true + by))
    assert run.summary() == [("sensor_fault", tag, 1, 4)]
    assert run.alarms[0].severity == "low"
    assert "spiked" in run.alarms[0].message
    assert max(run.worst_error(check) for check in ("pB", "pF", "pK")) < 0.5


def test_a_stuck_level_is_found_before_it_is_out_of_tolerance():
    first = Run(1).true[0]["level"]
    run = Run(40, fault=during(36, "level", lambda true: first))
    assert abs(run.true[35]["level"] - first) > 0.5
    [(kind, subject, _, cleared)] = run.summary()
    assert (kind, subject, cleared) == ("sensor_fault", "level", 36)
    assert run.aside("level")[35:37] == ["stuck", None]
    assert run.worst_error("level") < 0.5


def test_a_step_in_a_level_is_set_aside_for_as_long_as_it_lasts():
    run = Run(44, fault=during(40, "level", lambda true: true - 2))
    assert run.aside("level") == ["step"] * 40 + [None] * 4
    assert run.summary() == [("sensor_fault", "level", 2, 40)]
    assert run.worst_error("level") < 0.5


def test_a_check_that_drifts_alone_is_a_fault():
    run = Run(60, fault=lambda step, true: {"pB": true["pB"] + 0.04 * step * (step < 56)})
    assert run.aside("pB")[55:57] == ["drift", None]
    assert [(a.kind, a.suspect) for a in run.alarms] == [("sensor_fault", "pB")]
    assert run.alarms[0].cleared


def test_a_check_that_leaps_is_never_said_to_drift():
    run = Run(40, fault=during(36, "pB", lambda true: true + 3))
    assert run.summary() == [("deviation", "pB", 2, 36)]
    assert run.alarms[0].suspect == "pB"
    assert run.ever_aside() == set()


def test_a_level_that_drifts_is_named_as_it_passes_its_tolerance():
    run = Run(20, fault=lambda step, true: {"level": true["level"] + 0.05 * step})
    assert {subject for _, subject, _, _ in run.summary()} == {"level"}
    assert run.summary()[0][2] <= 10 + 6


def test_a_silent_sensor_is_one_alarm_until_it_is_heard_again():
    run = Run(12, fault=during(8, "level", lambda true: None))
    assert run.summary() == [("sensor_silent", "level", 3, 8)]
    assert run.worst_error("level") < 0.2


def test_an_outage_of_all_telemetry_is_one_alarm():
    run = Run(30, fault=lambda step, true: dict.fromkeys(true) if step < 24 else {})
    assert run.summary() == [("sensor_silent", "borough", 3, 24)]
    assert set(run.alarms[0].members) == set(run.true[0])


def test_a_tank_that_empties_fast_is_believed():
    run = Run(8, event=lambda town: town.set_node(node("J"), Node.EMITTER, 45))
    assert run.true[4]["level"] < 0.2
    assert run.aside("level")[2:] == [None] * 6
    assert ("tank_low", "Tower") in [(a.kind, a.subject) for a in run.results[-1].alarms]
    assert "sensor_fault" not in [alarm.kind for alarm in run.alarms]


def test_one_logger_bears_out_a_tank_that_empties_at_once():
    def burst(town):
        town.set_node(node("Tower"), Node.TANK_LEVEL, 0.1)  # as a smaller tank would have run out
        town.set_node(node("J"), Node.EMITTER, 45)

    run = Run(8, event=burst, fault=lambda step, true: {"pK": None, "pL": None})
    assert run.true[2]["level"] < 0.2
    assert run.aside("level")[2:] == [None] * 6
    assert ("tank_low", "Tower") in [(a.kind, a.subject) for a in run.results[-1].alarms]


@pytest.mark.parametrize("tag", ["pA", "pF", "pK", "cB"])
@pytest.mark.parametrize("reads", [lambda true: 0.0, lambda true: true + 3])
def test_no_single_check_changes_a_modelled_value(tag, reads):
    sound, faulty = Run(12), Run(12, fault=during(12, tag, reads))
    for one, other in zip(sound.results, faulty.results, strict=True):
        assert one.nodes.head.tolist() == other.nodes.head.tolist()
        assert one.nodes.chlorine.tobytes() == other.nodes.chlorine.tobytes()
