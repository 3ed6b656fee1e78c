"""Incidents in a village that EPANET plays, after four sound days."""

import math
from datetime import timedelta
from itertools import count

import numpy as np
import pytest

from benchmarks.faults import FAULTS, Trial
from benchmarks.incidents import Town
from benchmarks.town import town_readings
from tests.borough import MONDAY, borough, drive, history
from tests.calibration.village import LOGGERS, model
from wodnik import Reading, State, load_site
from wodnik.toolkit.codes import Link, Node

SOUND = 96  # hours
SENSORS = "inflow,flow,in,L/s\n" + "".join(f"P_{node},pressure,{node},m\n" for node in LOGGERS)
PUMPED = model(demand=3).replace("Spring 70", "Spring 30").replace("in Spring", "in Out")
PUMPED = PUMPED.replace("[RESERVOIRS]", "Out 10 0\n[RESERVOIRS]")
PUMPED = PUMPED.replace("[TIMES]", "[PUMPS]\nlift Spring Out HEAD h\n[CURVES]\nh 70 40\n[TIMES]")
# The pump starts and stops by a tower's level, at no particular moment of the hour.
TOWERED = PUMPED.replace(" 3 day", " 2 day").replace(
    "[TIMES]",
    """[TANKS]
Tower 56 3 0 5 12 0
[PIPES]
rise A0 Tower 100 250 130
[CONTROLS]
LINK lift OPEN IF NODE Tower BELOW 2
LINK lift CLOSED IF NODE Tower ABOVE 4.5
[TIMES]""",
)
AT_TOWER = "level,level,Tower,m\nruns,status,lift,\n"


class Village:
    def __init__(self, folder, drawn=PUMPED, sensors=SENSORS, wander=0.05):
        self.wander = wander
        self.twin = borough(folder, sensors, 'interval = "1h"\n', drawn)
        self.links, self.nodes = self.twin.site.network.links, self.twin.site.network.nodes
        rows = self.rows(SOUND)
        states, self.sound = drive(self.twin, SOUND, rows.__getitem__)
        self.state = states[-1]

    def rows(self, hours, event=lambda project, step: None):
        return list(
            town_readings(
                self.twin.site, hours, seed=1, noise=0.02, wander=self.wander, event=event
            )
        )

    def after(self, hours, event=lambda project, hour: None, spoil=lambda row: row, saved=False):
        """Return each alarm as it last stood. The event has the hours since the sound days."""
        rows = self.rows(SOUND + hours, lambda p, step: step > SOUND and event(p, step - SOUND))
        state, results = self.state, []
        for step, row in enumerate(rows[SOUND + 1 :], SOUND + 1):
            time = MONDAY + timedelta(hours=step)
            state = State.from_bytes(state.to_bytes()) if saved else state
            state, result = self.twin.step(
                state, [Reading(t, time, v) for t, v in spoil(row).items()]
            )
            results.append(result)
        return history(results)

    def leak(self, project, pipe, flow):
        """Half at either end, as an emitter that gives about this many L/s."""
        for node in (pipe[:2], pipe[2:]):
            project.set_node(self.nodes.index[node], Node.EMITTER, flow / 2 / math.sqrt(60))


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    return Village(tmp_path_factory.mktemp("village"))


@pytest.fixture(scope="module")
def towered(tmp_path_factory):
    return Village(tmp_path_factory.mktemp("towered"), TOWERED, SENSORS + AT_TOWER)


def of_kind(alarms, kind):
    return [alarm for alarm in alarms if alarm.kind == kind]


def likeliest(alarms):
    return {
        a.diagnosis.explanations[0].cause
        for a in alarms
        if a.diagnosis and a.diagnosis.explanations
    }


def test_a_sound_village_has_no_alarm(village):
    assert history(village.sound) + village.after(72) == []


def test_a_burst_is_one_alarm_with_its_size_and_place_until_it_is_mended(village):
    def event(project, hour):
        village.leak(project, "C2C3", 12 * (hour <= 30))

    alarms = village.after(42, event)
    [burst] = of_kind(alarms, "burst")
    first, onset = burst.diagnosis.explanations[0], MONDAY + timedelta(hours=SOUND + 1)
    assert burst.raised - onset <= timedelta(hours=4)
    assert (first.cause, first.size) == ("leak", pytest.approx(0.012, rel=0.25))
    assert (burst.suspect, burst.diagnosis.area[0]) == ("C2C3", "C2C3")
    assert burst.raised <= burst.located < burst.cleared
    assert timedelta(hours=30) <= burst.cleared - onset <= timedelta(hours=36)
    assert likeliest(alarms) == {"leak"}
    assert village.after(42, event, saved=True) == alarms


def test_a_second_leak_is_found_while_the_first_still_runs(village):
    def event(project, hour):
        village.leak(project, "C2C3", 8)
        village.leak(project, "B0C0", 8 * (hour > 60))

    bursts = of_kind(village.after(84, event), "burst")
    assert [burst.cleared for burst in bursts] == [None, None]
    assert "C2C3" in bursts[0].diagnosis.area
    assert "B0C0" in bursts[1].diagnosis.area


def test_a_leak_that_grows_is_found_long_before_any_deviation(village):
    alarms = village.after(240, lambda project, hour: village.leak(project, "A2A3", hour / 60))
    assert [(alarm.kind, "A2A3" in alarm.diagnosis.area) for alarm in alarms] == [("burst", True)]


def test_a_shut_valve_is_no_burst(village):
    def event(project, hour):
        project.set_link(village.links.index["A0A1"], Link.STATUS, 0)

    alarms = village.after(12, event)
    assert {alarm.suspect for alarm in of_kind(alarms, "deviation")} == {"A0A1"}
    assert of_kind(alarms, "burst") == []
    assert likeliest(alarms) == {"shut"}


def test_days_of_a_shut_valve_are_not_called_usual(village):
    def event(project, hour):
        project.set_link(village.links.index["A1A2"], Link.STATUS, 0)

    assert {alarm.severity for alarm in of_kind(village.after(72, event), "deviation")} == {
        "medium"
    }


def test_a_throttled_valve_gets_its_loss_coefficient(village):
    def event(project, hour):
        project.set_link(village.links.index["A0A1"], Link.MINOR_LOSS, 60)

    [alarm] = village.after(22, event)[-1:]
    first = alarm.diagnosis.explanations[0]
    assert (first.cause, first.element) == ("throttled", "A0A1")
    assert first.size == pytest.approx(60, rel=0.4)


def test_a_logger_that_jumps_is_named_with_its_error(village):
    [alarm] = village.after(8, spoil=lambda row: row | {"P_B2": row["P_B2"] - 3})
    first = alarm.diagnosis.explanations[0]
    assert (alarm.suspect, first.cause, alarm.diagnosis.area) == ("P_B2", "sensor", ())
    assert first.size == pytest.approx(-3, abs=0.2)
    assert "P_B2 reads" in alarm.diagnosis.summary


def test_a_slow_pump_is_named_with_its_speed(village):
    def event(project, hour):
        project.set_link(village.links.index["lift"], Link.SETTING, 0.95)

    [alarm] = village.after(8, event)
    first, second = alarm.diagnosis.explanations[:2]
    assert (first.cause, first.element) == ("pump", "lift")
    assert first.size == pytest.approx(0.95, abs=0.01)
    # At any one moment, a loss in the only main would lower all loggers just the same.
    assert (second.cause, second.element) == ("throttled", "in")


def test_an_older_deviation_is_not_blamed_for_a_new_one(village):
    hours = count(1)

    def spoil(row):
        later = 2.5 * (next(hours) > 20)
        return row | {"P_B2": row["P_B2"] - 6, "P_C3": row["P_C3"] + later}

    assert [alarm.suspect for alarm in village.after(26, spoil=spoil)] == ["P_B2", "P_C3"]


def test_a_shut_branch_without_a_logger_is_told_by_the_demand_that_has_gone(tmp_path):
    farm = "Farm 10 8 day\n[PIPES]\nlane C3 Farm 300 150 130\n[RESERVOIRS]"
    village = Village(tmp_path, PUMPED.replace("[RESERVOIRS]", farm), wander=0.01)

    def event(project, hour):
        project.set_link(village.links.index["lane"], Link.STATUS, 0)
        project.set_node(village.nodes.index["Farm"], Node.BASE_DEMAND, 0)

    [alarm] = village.after(12, event)
    assert (alarm.suspect, likeliest([alarm])) == ("lane", {"shut"})


def test_a_shut_main_stays_the_diagnosis_when_the_tower_has_run_dry(towered):
    def event(project, hour):
        project.set_link(towered.links.index["in"], Link.STATUS, 0)

    alarms = [a for a in towered.after(14, event) if not a.cleared]
    assert of_kind(alarms, "tank_low")
    assert likeliest(alarms) == {"shut"}


def test_a_level_that_sticks_is_no_burst(towered):
    held = {}
    alarms = towered.after(10, spoil=lambda row: row | {"level": held.setdefault(0, row["level"])})
    assert [alarm.subject for alarm in of_kind(alarms, "sensor_fault")] == ["level"]
    assert of_kind(alarms, "burst") == []


def test_a_level_that_is_taken_back_is_no_burst_for_what_the_model_had_strayed(shared):
    bench = Town(load_site(shared / "ctown" / "site.toml"), seed=107).bench
    onset, false = 148, np.array([5.81, 6.15, 6.92, 7.61, 6.36, 5.66, 5.63, 5.65])  # 3 m too high
    alarms = bench.run(Trial(FAULTS[2], "L_T7", onset, false, onset)).alarms
    assert [(alarm.kind, alarm.subject) for alarm in alarms] == [("sensor_fault", "L_T7")]


def test_a_burst_that_only_makes_a_level_creep_is_given_its_cause(shared):
    town = Town(load_site(shared / "ctown" / "site.toml"), seed=109)
    alarms = next(incident for incident in town.bursts() if incident.element == "P841").alarms
    assert [alarm.subject for alarm in alarms] == ["L_T7"]
    assert likeliest(alarms) == {"leak"}
