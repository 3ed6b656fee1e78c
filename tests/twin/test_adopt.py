"""A twin that has run for a while goes on under a changed site."""

from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from benchmarks.town import town_readings
from tests import hamlet, parish
from tests.borough import MODEL, MONDAY, borough, drive, history
from wodnik import Reading, State, StateError, Twin, load_site, look_ahead, replay
from wodnik.units import HOUR

HOURLY = 'interval = "1h"\n'
SENSORS = (
    "level,level,Tower,m\nmeter,flow,P3,L/s\nother,flow,P6,L/s\ndose,chlorine,River,mg/L\n"
    "pC,pressure,C,m\npG,pressure,G,m\ncE,chlorine,E,mg/L\n"
)
HOURS = 60


def site(sensors=SENSORS, settings=HOURLY, model=MODEL):
    with TemporaryDirectory() as folder:
        return borough(Path(folder), sensors, settings, model)


def edited(*pairs, text=MODEL):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert text.count(old) == 1
        text = text.replace(old, new)
    return text


@cache
def true_rows():
    return list(town_readings(site().site, HOURS + 12, noise=0.01, wander=0.0))


@cache
def before():
    """Return the twin, and its state as it comes back from the disk."""
    twin = site()
    state = drive(twin, HOURS, true_rows().__getitem__)[0][-1]
    return twin, State.from_bytes(state.to_bytes())


def go_on(twin, state, hours=1, errors=None):
    """Return the last state, and each step's results. Readings come on the hour."""
    results, end = [], state.time + timedelta(hours=hours)
    while state.time < end:
        time = state.time + timedelta(seconds=twin.site.settings.interval)
        row = true_rows()[(time - MONDAY) // timedelta(hours=1)] if time.minute == 0 else {}
        heard = [Reading(tag, time, v + (errors or {}).get(tag, 0)) for tag, v in row.items()]
        state, result = twin.step(state, heard)
        results.append(result)
    return state, results


@cache
def unbroken():
    return go_on(*before())[1][-1]


def by_id(elements, quantity, ids):
    return [getattr(elements, quantity)[elements.index[name]] for name in ids]


def assert_ledger_closes(state):
    np.testing.assert_allclose(
        state.water.ledger.sum(axis=0), state.water.stored(), rtol=1e-8, atol=1e-5
    )


THM = '[thm]\nrate = "0.1 L/mg/day"\nceiling = "80 ug/L"\n'
NEW_MAIN = ("F 6 0\n", "X 6 0\nF 6 0\n", "P1 A B", "PX F X 300 100 110\nP1 A B")
CHANGES = {
    "roughness": {"model": edited("900 150 110", "900 150 100")},
    "minor loss": {"model": edited("800 150 100", "800 150 100 3")},
    "diameter": {"model": edited("200 100 110", "200 80 110")},
    "pump curve": {"model": edited("small 12 48", "small 12 47")},
    "rule": {"model": edited("SETTING IS 35", "SETTING IS 36")},
    "emitter": {"model": edited("[CURVES]", "[EMITTERS]\nE 0.01\n[CURVES]")},
    "wall": {"model": edited("Wall -0.05", "Wall -0.051")},
    "new pipe": {"model": edited(*NEW_MAIN)},
    "pipe gone": {"model": edited("P5 E F 200 100 110\n", "", "F 6 0\n", "")},
    "new source": {
        "model": edited(
            "River 20\n", "Well 10\nRiver 20\n", "P1 A B", "W Well A 9 99 99 0 CV\nP1 A B"
        )
    },
    "new tank": {
        "model": edited(
            "Tower 60", "Vat 0 1 0 2 5 0\nTower 60", "P1 A B", "V F Vat 9 99 99 0 Closed\nP1 A B"
        )
    },
    "closed": {"settings": f'closed = ["P5"]\n{HOURLY}'},
    "own decay": {"settings": f'{HOURLY}[source.River]\nbulk_decay = "0.5/day"'},
    "thm": {"settings": HOURLY + THM},
    "mixing": {
        "settings": f'{HOURLY}[tank.Tower]\nmixing = "two_compartment"\ninlet_fraction = 0.9'
    },
    "interval": {"settings": 'interval = "30min"'},
    "new analyser": {"sensors": "cB,chlorine,B,mg/L,input\n" + SENSORS},
    "meter gone": {"sensors": edited("other,flow,P6,L/s\n", "", text=SENSORS)},
    "no sensors": {"sensors": ""},
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_noticed_and_the_water_outlives_it(change):
    twin, (_, old) = site(**CHANGES[change]), before()
    saved = old.to_bytes()
    with pytest.raises(StateError, match="has not been adopted"):
        twin.step(old)
    state, notes = twin.adopt(old)
    assert notes[0].startswith("What has changed: ")
    assert old.to_bytes() == saved
    assert_ledger_closes(state)
    state, results = go_on(twin, State.from_bytes(state.to_bytes()))
    assert_ledger_closes(state)
    nodes = ["C", "E", "I", "Tower"]
    expected = by_id(unbroken().nodes, "chlorine", nodes)
    assert by_id(results[-1].nodes, "chlorine", nodes) == pytest.approx(expected, abs=0.015)
    assert {a.id for a in history(results)} <= {a.id for a in unbroken().alarms}


def test_what_the_step_does_not_depend_on_is_no_change():
    model = edited("[PIPES]", "; relaid\n\n[COORDINATES]\nA 1 2\n[PIPES]")
    twin = site(settings=f'name = "Other"\n{HOURLY}[alarms]\non_delay = 5', model=model)
    assert twin.adopt(before()[1]) == (before()[1], ())


def test_another_network_is_refused():
    with pytest.raises(StateError, match="another network"):
        site("", model=hamlet.MODEL).adopt(before()[1])


def test_elements_are_found_by_id_whatever_their_order_or_direction():
    model = edited(
        *("A 10 0\n", "", "I 10 2 day\n", "I 10 2 day\nA 10 0\n"),
        *("P4 D E 700 150 110\n", "", "P1 A B", "P4 E D 700 150 110\nP1 B A"),
    )
    twin = site("".join(reversed(SENSORS.splitlines(keepends=True))), model=model)
    got, expected = go_on(twin, twin.adopt(before()[1])[0])[1][-1], unbroken()
    for quantity, within in (("head", 0.01), ("chlorine", 2e-4), ("age", 20)):
        values = by_id(got.nodes, quantity, expected.nodes.ids)
        np.testing.assert_allclose(values, getattr(expected.nodes, quantity), atol=within)


def test_new_water_is_unknown_and_a_new_bore_is_full():
    twin = site(model=edited(*NEW_MAIN, "700 150 110", "700 100 110", "P7 H I", "P7 H E"))
    state, notes = twin.adopt(before()[1])
    links, (rows, counts) = twin.site.network.links, state.water.packed()
    held = np.add.reduceat(rows[:, 0], np.cumsum(counts) - counts)
    assert held[links.index["P4"]] == pytest.approx(np.pi / 4 * 0.1**2 * 700)
    assert "Pipes whose water is not known: PX, P7." in notes
    results = go_on(twin, state)[1][-1]
    assert np.isnan(by_id(results.links, "chlorine", ["PX", "P4"])).tolist() == [True, False]
    assert by_id(results.nodes, "unknown_share", ["X"]) == [1]


def test_a_sources_new_constant_reaches_the_water_that_it_has_given():
    twin = site(settings=f'{HOURLY}[source.River]\nbulk_decay = "6/day"')
    [fast], [slow] = (
        by_id(results.nodes, "chlorine", ["I"])
        for results in (go_on(twin, twin.adopt(before()[1])[0])[1][-1], unbroken())
    )
    assert fast / slow == pytest.approx(np.exp(-(6 - 0.5) / 24), rel=0.01)


def test_thm_that_was_never_worked_out_is_a_gap():
    twin = site(settings=HOURLY + THM)
    results = go_on(twin, twin.adopt(before()[1])[0])[1][-1]
    assert np.isnan(by_id(results.nodes, "thm", ["Tower", "I"])).all()


def test_links_take_the_new_models_word_unless_something_has_moved_them():
    twin = site(
        model=edited("TCV 5 AT TIME 9", "TCV 50 AT TIME 9", "100 110\n", "100 110 0 Closed\n")
    )
    state, index = twin.adopt(before()[1])[0], twin.site.network.links.index
    assert state.plant.level == before()[1].plant.level
    assert not state.plant.is_open[index["P5"]]
    assert state.plant.setting[[index["TCV"], index["PRV"]]] == pytest.approx([50, 35])


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        (CHANGES["roughness"], set()),
        (CHANGES["wall"], {"level", "meter", "other", "pC", "pG"}),
        ({"sensors": SENSORS + "pB,pressure,B,m\n"}, {"level", "meter", "other", "pC", "pG", "cE"}),
    ],
)
def test_only_the_statistics_that_a_change_outdates_are_forgotten(change, kept):
    twin = site(**change)
    results = go_on(twin, twin.adopt(before()[1])[0], 2)[1][-1]
    assert set(results.theil) - {"dose"} == kept
    assert "sensor_silent" not in {alarm.kind for alarm in results.alarms}


@pytest.mark.parametrize("interval", ["1h", "15min"])
def test_a_learned_demand_outlives_new_base_demands_and_a_new_interval(interval):
    """The zone behind P3 and P6 is metered, so its customers draw what they did."""
    model = edited("G 14 3 day", "G 14 9 day")
    twin = site(settings=f'interval = "{interval}"', model=model)
    outcome = look_ahead(twin, twin.adopt(before()[1])[0], hours=6).outcome
    inlets = [twin.site.network.links.index[name] for name in ("P3", "P6")]
    drawn = 1000 * outcome.flow[outcome.seconds % HOUR == 0][:, inlets].sum(axis=1)
    true = [row["meter"] + row["other"] for row in true_rows()[HOURS:][:7]]
    assert drawn == pytest.approx(true, rel=0.02)


def test_a_zone_that_is_cut_in_two_learns_anew():
    notes = site(SENSORS + "third,flow,P2,L/s\n").adopt(before()[1])[1]
    assert "The learned demand was kept in 1 of 3 zones." in notes


def test_a_profile_learned_from_the_meters_is_kept():
    """The model has no pattern at all, so the evening peak can only have been learned."""
    flat = MODEL.replace(" day\n", "\n")
    old = drive(site(model=flat), HOURS, true_rows().__getitem__)[0][-1]
    twin = site(settings='interval = "30min"', model=edited("G 14 3", "G 14 9", text=flat))
    outcome = look_ahead(twin, twin.adopt(old)[0], hours=6).outcome
    inlets = [twin.site.network.links.index[name] for name in ("P3", "P6")]
    assert 1000 * outcome.flow[-1, inlets].sum() == pytest.approx(17 * 1.6, rel=0.1)


def test_sensors_can_be_added_to_a_site_without_any():
    old = drive(site(""), HOURS)[0][-1]
    twin = site()
    results = go_on(twin, twin.adopt(old)[0], 4)[1]
    assert results[-1].comparisons["pC"].modelled == pytest.approx(true_rows()[64]["pC"], abs=0.5)
    assert not {a.kind for a in history(results)} & set(parish.OF_SENSORS)


def test_a_corrected_offset_applies_to_the_reading_that_stands(tmp_path):
    borough(tmp_path, SENSORS, HOURLY)
    table = edited("River,mg/L", "River,mg/L,-0.3", text=SENSORS)
    (tmp_path / "sensors.csv").write_text(f"tag,quantity,element,unit,offset\n{table}")
    twin = Twin(load_site(tmp_path / "site.toml"))
    results = twin.step(twin.adopt(before()[1])[0])[1]
    assert by_id(results.nodes, "chlorine", ["River"]) == pytest.approx([0.5], abs=0.01)


def test_a_longer_interval_runs_the_state_on_to_its_end():
    short, twin = site("", 'interval = "15min"'), site("")
    states, results = drive(short, 8)
    state, notes = twin.adopt(states[1])
    assert state.time == states[4].time
    assert "run on to 2026-01-05T01:00:00Z" in notes[-1]
    got = twin.step(state)[1]
    np.testing.assert_allclose(got.nodes.head, results[8].nodes.head, atol=0.02)
    np.testing.assert_allclose(got.nodes.chlorine, results[8].nodes.chlorine, atol=0.005)


def test_an_alarm_keeps_its_id_or_ends_with_its_sensor():
    errors = {"pC": -9, "cE": -0.25}
    state, results = go_on(*before(), 4, errors)
    raised = {a.subject: a for a in results[-1].alarms if a.kind == "deviation"}
    twin = site(edited("cE,chlorine,E,mg/L\n", "", text=SENSORS), **CHANGES["new pipe"])
    state, notes = twin.adopt(state)
    assert "Alarms that clear at the next step: deviation (cE)." in notes
    first, second = go_on(twin, state, 2, errors)[1]
    after = {a.subject: a for a in first.alarms if a.kind == "deviation"}
    assert {tag: alarm.id for tag, alarm in after.items()} == {t: a.id for t, a in raised.items()}
    assert (after["pC"].cleared, after["cE"].cleared) == (None, first.time)
    assert after["cE"].message.endswith("It ended with a change to the site.")
    assert [a.id for a in second.alarms if a.kind == "deviation"] == [raised["pC"].id]


def test_a_recalibrated_site_clears_the_call_for_it(tmp_path):
    """The model's main is smoother than the town's, and one logger's offset is wrong."""
    rough = edited("1500 175 120", "1500 175 75", text=parish.MODEL)
    twin = borough(tmp_path, parish.SENSORS, HOURLY, parish.MODEL)
    table = parish.SENSORS.replace("pK,pressure,K,m", "pK,pressure,K,m,,,-3")
    borough(tmp_path, parish.SENSORS, HOURLY, rough)
    (tmp_path / "sensors.csv").write_text(f"tag,quantity,element,unit,role,valve,offset\n{table}")
    mended = Twin(load_site(tmp_path / "site.toml"))
    rows = [row | {"pK": row["pK"] + 3} for row in town_readings(mended.site, 90)]
    states, results = drive(twin, HOURS, rows.__getitem__)
    [call] = (alarm for alarm in results[-1].alarms if alarm.kind == "recalibrate")
    assert set(call.members) == {"pA", "pB", "pC", "pK"}

    heard = [
        Reading(tag, MONDAY + timedelta(hours=hour), value)
        for hour, row in enumerate(rows)
        for tag, value in row.items()
    ]
    later = [results for _, results in replay(mended, heard, start=mended.adopt(states[-1])[0])]
    of_sensors = [a for a in history(later) if a.kind in (*parish.OF_SENSORS, "recalibrate")]
    assert [(alarm.id, alarm.cleared) for alarm in of_sensors] == [(call.id, later[0].time)]


@pytest.mark.parametrize(("change", "factor"), [("new pipe", 1.4), ("wall", 1), ("own decay", 1)])
def test_the_season_lasts_as_long_as_the_constants_that_it_is_on(change, factor):
    old, twin = before()[1], site(**CHANGES[change])
    state, _ = twin.adopt(replace(old, season=replace(old.season, factor=1.4)))
    assert twin.step(state)[1].decay_factor == factor
