"""A main that takes a day to pass, so that the truth has a closed form: C = C0 exp(-k t).

Works -P1- A -P2- B -P3- C
"""

import math
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.town import town_readings
from tests.borough import MODEL as BOROUGH
from tests.borough import MONDAY, borough, drive
from wodnik import Reading, State, look_ahead
from wodnik.sensors import season

DRAW = math.pi / 4 * 0.3**2 * 1000 / 43200 * 1000  # L/s: half a day in each of P1 and P2
MODEL = f"""\
[JUNCTIONS]
A 0 0
B 0 0
C 0 {DRAW}
[RESERVOIRS]
Works 50
[PIPES]
P1 Works A 1000 300 120
P2 A B 1000 300 120
P3 B C 100 300 120
[OPTIONS]
Units LPS
"""
SENSORS = "dose,chlorine,Works,mg/L\nfar,chlorine,B,mg/L,input\n"
SETTINGS = 'interval = "1h"\n[chlorine]\nbulk_decay = "0.5/day"\nwarm_up = "2d"\n'
DOSED = '[source.Works]\nchlorine = "0.8 mg/L"\n'


def truth(factor, dose=lambda hour: 0.8):
    return lambda hour: {"dose": dose(hour), "far": dose(hour - 24) * math.exp(-0.5 * factor)}


def run(folder, days, readings, sensors=SENSORS, settings=SETTINGS):
    """Return the twin, its last state and each day's factor. Readings are a little noisy."""
    twin, random = borough(folder, sensors, settings, MODEL), np.random.default_rng(0)

    def noisy(hour):
        return {tag: value + random.normal(0, 0.005) for tag, value in readings(hour).items()}

    states, results = drive(twin, 24 * days, noisy)
    return twin, states[-1], [result.decay_factor for result in results[::24]]


def test_the_factor_goes_slowly_to_the_truth_and_every_driver_uses_it(tmp_path):
    settings = SETTINGS.replace('"0.5/day"', '"0.2/day"\nwall_decay = "0.3/day"')
    twin, state, factors = run(tmp_path, 20, truth(1.3), settings=settings)
    assert factors[-1] == pytest.approx(1.3, abs=0.03)
    assert np.abs(np.diff(np.log(factors))).max() <= 0.03 + 1e-9
    np.testing.assert_allclose(state.water.ledger.sum(axis=0), state.water.stored(), atol=1e-3)

    halfway, at_a = 0.8 * math.exp(-0.25 * 1.3), twin.site.network.nodes.index["A"]
    restored = State.from_bytes(state.to_bytes())
    outcome = look_ahead(twin, restored, hours=24).outcome
    assert outcome.chlorine[-1, at_a] == pytest.approx(halfway, abs=0.012)
    for hour in range(1, 25):
        time = MONDAY + timedelta(days=20, hours=hour)
        heard = [Reading(tag, time, value) for tag, value in truth(1.3)(hour).items()]
        (state, results), (restored, _) = twin.step(state, heard), twin.step(restored, heard)
    assert results.decay_factor != factors[-1]
    assert restored.to_bytes() == state.to_bytes()
    assert results.nodes.chlorine[at_a] == pytest.approx(halfway, abs=0.008)


@pytest.mark.parametrize(("real", "bound"), [(3.6, 3), (0.2, 1 / 3)])
def test_the_factor_stays_within_bounds(tmp_path, monkeypatch, real, bound):
    monkeypatch.setattr(season, "_FASTEST", 2.0)
    monkeypatch.setattr(season, "_GAIN", 1.0)
    assert run(tmp_path, 3, truth(real, lambda _: 1.5))[2][-1] == pytest.approx(bound)


def test_a_tank_analyser_finds_the_decay_that_epanet_was_given(tmp_path, monkeypatch):
    monkeypatch.setattr(season, "_FASTEST", 0.2)
    monkeypatch.setattr(season, "_GAIN", 0.6)
    sensors = "dose,chlorine,River,mg/L\ntank,chlorine,Tower,mg/L\nlevel,level,Tower,m\n"
    summer = BOROUGH.replace("Bulk -0.5", "Bulk -0.75").replace("Wall -0.05", "Wall -0.075")
    town = borough(tmp_path, sensors, 'interval = "1h"\n', summer).site
    rows = list(town_readings(town, 24 * 15, noise=0.05))[24 * 7 :]
    twin = borough(tmp_path, sensors, 'interval = "1h"\n')
    assert drive(twin, 24 * 8, rows.__getitem__)[1][-1].decay_factor == pytest.approx(1.5, abs=0.1)


def swinging(hour):
    return 0.8 + 0.15 * math.sin(hour * math.pi / 12)


WARM = 1.07**6
THERMOMETER = SENSORS + "warmth,temperature,Works,C\n"
# In each case the far analyser reads far from what the site's constants give.
NO_LESSON = {
    "a check": (truth(1.3), SENSORS.replace("input", "check"), ""),
    "a dose that nothing measures": (
        lambda hour: {"far": truth(1, lambda _: 0.6)(hour)["far"]},
        SENSORS,
        DOSED,
    ),
    "a booster on the way": (
        lambda _: {"dose": 0.8, "far": 0.75 * math.exp(-0.25)},
        SENSORS,
        '[booster.A]\nsetpoint = "0.65 mg/L"',
    ),
    "a booster at the analyser": (truth(0.6), SENSORS, '[booster.B]\ndose = "0.1 mg/L"'),
    "a booster that the model lacks": (
        lambda hour: {"dose": swinging(hour), "far": 0.6},
        SENSORS,
        "",
    ),
    "a chlorinator that fails": (truth(1.3, lambda hour: 0.8 * (not 50 < hour < 70)), SENSORS, ""),
    "a faulty analyser": (
        lambda hour: truth(1.3)(hour) | ({"dose": 99} if hour % 24 > 19 else {}),
        SENSORS,
        "",
    ),
    "an alarm on the flows": (
        lambda hour: truth(1.3)(hour) | {"pA": 50 - 9 * (hour > 40), "pB": 50 - 9 * (hour > 40)},
        SENSORS + "pA,pressure,A,m\npB,pressure,B,m\n",
        "",
    ),
    "a thermometer that has failed": (
        lambda hour: truth(WARM)(hour) | ({"warmth": 20} if hour < 10 else {}),
        THERMOMETER,
        "",
    ),
}


@pytest.mark.parametrize("case", NO_LESSON)
def test_what_moves_the_factor_not_at_all(tmp_path, case):
    readings, sensors, more = NO_LESSON[case]
    assert run(tmp_path, 4, readings, sensors, SETTINGS + more)[2] == [1.0] * 5


def test_a_measured_temperature_is_not_counted_twice(tmp_path):
    factors = run(tmp_path, 5, lambda hour: truth(WARM)(hour) | {"warmth": 26}, THERMOMETER)[2]
    assert factors[-1] == pytest.approx(1, abs=0.01)


def test_an_analyser_that_shifts_overnight_is_not_followed(tmp_path):
    def readings(hour):
        return truth(1 + 0.6 * (hour > 72))(hour)

    assert run(tmp_path, 6, readings)[2][-1] == pytest.approx(1, abs=0.01)


def test_analysers_that_disagree_move_nothing(tmp_path):
    def readings(hour):
        between = 0.8 * math.exp(-0.25 * 1.4)
        return {"dose": 0.8, "mid": between, "far": between * math.exp(-0.25 * 0.7)}

    assert run(tmp_path, 4, readings, SENSORS + "mid,chlorine,A,mg/L,input\n")[2][-1] == 1
