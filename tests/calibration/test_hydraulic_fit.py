import re
from datetime import timedelta

import numpy as np
import pytest

from tests.calibration.village import PIPES, ROUGHNESS, SENSORS, START, model, write_village
from wodnik import load_site
from wodnik.toolkit.codes import Node


def group(result):
    """The row of the village's 125 mm pipes."""
    [row] = (r for (kind, name), r in result.parameters.items() if "90 to 140" in name)
    return row


def held(result):
    return [(row["element"], row["fault"]) for row in result.suspects if row["in_model"] == "true"]


@pytest.mark.parametrize("formula", ROUGHNESS)
def test_the_roughness_of_old_pipes_is_found(tmp_path, calibrate, formula):
    new, old = ROUGHNESS[formula]
    street, drawn = model(old, formula=formula), model(new, formula=formula)
    result = calibrate(*write_village(tmp_path, street, drawn))
    row = group(result)
    assert float(row["before"]) == new
    assert float(row["low"]) < old < float(row["high"])
    assert float(row["after"]) == pytest.approx(old, rel=0.15 if formula == "D-W" else 0.04)
    assert not held(result)
    assert "Datum errors" not in result.said
    assert "\nPASS\n" in result.said


@pytest.mark.parametrize("offset", [0.7, 6.0])
def test_an_offset_is_reported_as_one_and_leaves_the_pipes_alone(tmp_path, calibrate, offset):
    def reads_high(row, step):
        row["P_C3"] += offset

    result = calibrate(*write_village(tmp_path, model(), spoil=reads_high))
    assert re.search(r"P_C3 reads .* too high", result.said)
    drawn = load_site(tmp_path / "site.toml")
    moved = [
        new.datum - old.datum for new, old in zip(result.site.sensors, drawn.sensors, strict=True)
    ]
    assert moved == pytest.approx([0] * 6 + [-offset], abs=0.06)
    assert result.site.network.links.roughness == pytest.approx(130, rel=0.05)


@pytest.mark.parametrize(
    ("street", "drawn", "fault"),
    [
        ("125 130 0 Closed", None, "shut"),
        ("125 130 400 Open", None, "throttled"),
        ("125 130 0 Open", "125 130 0 Closed", "open"),
    ],
)
def test_a_valve_that_is_not_as_drawn_is_found(tmp_path, calibrate, street, drawn, fault):
    models = model(pipes={"A0A1": street}), model(pipes=drawn and {"A0A1": drawn})
    result = calibrate(*write_village(tmp_path, *models))
    assert held(result) == [("A0A1", fault)]
    links = result.site.network.links
    assert links.is_open[links.index["A0A1"]] == (fault != "shut")
    if fault == "throttled":
        assert links.minor_loss[links.index["A0A1"]] == pytest.approx(400, rel=0.25)


def test_a_frozen_logger_and_spikes_do_not_bend_the_fit(tmp_path, calibrate):
    def spoil(row, step):
        row["P_B2"] = 55.5 if 5 <= step < 30 else row["P_B2"]
        row["P_A3"] += 25 * (step == 18)

    result = calibrate(*write_village(tmp_path, model(90), spoil=spoil))
    assert float(group(result)["after"]) == pytest.approx(90, rel=0.04)
    assert not held(result)
    assert "screened out as faulty at P_B2" in result.said


def test_only_a_hydrant_test_shows_the_roughness_of_a_sleepy_village(tmp_path, calibrate):
    def hydrant(project, step):
        if step == 14:  # when the pattern is 1
            project.set_node(11, Node.BASE_DEMAND, 20.1)

    site, readings = write_village(
        tmp_path, model(90, demand=0.1), model(demand=0.1), event=hydrant
    )
    during = [(START + timedelta(hours=14, minutes=m)).isoformat() for m in (-5, 5)]
    (tests := tmp_path / "tests.csv").write_text(f"node,from,to,flow\nC3,{','.join(during)},20 L/s")
    without = calibrate(site, readings, "--from", "2026-01-05T16:00")
    assert group(without)["determined"] == "false"
    assert "TOO LITTLE DATA" in without.said, without.said
    tested = calibrate(site, readings, "--hydrants", tests)
    assert float(group(tested)["after"]) == pytest.approx(90, rel=0.06)


def test_plastic_pipes_stay_as_they_are(tmp_path, calibrate):
    plastic = PIPES[::4]
    tags = "\n".join(f"LINK {pipe} {'PE100' if pipe in plastic else 'CI_1960'}" for pipe in PIPES)
    street = model(80, pipes=dict.fromkeys(plastic, "125 130 0 Open"))
    result = calibrate(*write_village(tmp_path, street, model(more=f"[TAGS]\n{tags}")))
    links = result.site.network.links
    is_plastic = np.isin(links.ids, plastic)
    assert (links.roughness[is_plastic] == 130).all()
    assert np.median(links.roughness[~is_plastic]) == pytest.approx(80, rel=0.06)


def test_a_worn_pump_gets_a_curve_of_its_own(tmp_path, calibrate):
    def pumped(head):
        plant = (
            f"[JUNCTIONS]\nOutlet 10 0\n[PUMPS]\nLift Spring Outlet HEAD C\n[CURVES]\nC 35 {head}"
        )
        return model(more=plant).replace("Spring 70", "Spring 20").replace("in Spring", "in Outlet")

    sensors = SENSORS + "P_out,pressure,Outlet,m\nwell,head,Spring,m\n"
    result = calibrate(*write_village(tmp_path, pumped(45), pumped(50), sensors=sensors))
    network = result.site.network
    curve = network.curves[network.links.index["Lift"]]
    assert (curve.flow, curve.head) == (pytest.approx(0.035, rel=0.03), pytest.approx(45, rel=0.02))


def test_a_few_hours_are_too_little(tmp_path, calibrate):
    result = calibrate(*write_village(tmp_path, model(90), hours=4))
    assert "TOO LITTLE DATA\n  - The readings span only 4h" in result.said


def test_inputs_alone_change_nothing(tmp_path, calibrate):
    sensors = "tag,quantity,element,unit\nwell,head,Spring,m\n"
    result = calibrate(*write_village(tmp_path, model(90), sensors=sensors))
    assert "TOO LITTLE DATA\n  - No reading in this period tests the model" in result.said
    assert (result.folder / "site.inp").read_text() == model()


@pytest.mark.parametrize(
    ("sensor", "wrong", "said"),
    [
        ("twin,pressure,C3,m", lambda value: value / 2, "P_C3 and twin both measure C3"),
        ("twin,pressure,B1,m", lambda value: value * 1.42, "twin is 10 m or more from what"),
        ("twin,flow,A0A1,L/s,check", lambda value: -value, "twin reads about as much as the model"),
    ],
)
def test_readings_that_contradict_each_other_say_so(tmp_path, calibrate, sensor, wrong, said):
    def spoil(row, step):
        row["twin"] = wrong(row["twin"])

    sensors = SENSORS.replace("unit", "unit,role") + sensor
    result = calibrate(*write_village(tmp_path, model(), sensors=sensors, spoil=spoil))
    assert "THE DATA CONTRADICT EACH OTHER\n" in result.said, result.said
    assert said in result.said
    assert not held(result)


def test_readings_that_are_kept_out_judge_the_fit_and_do_not_move_it(tmp_path, calibrate):
    def later_and_elsewhere(row, step):
        row["P_A3"] -= 4 * (step > 30)
        row["P_C1"] += 2

    site, readings = write_village(tmp_path, model(), spoil=later_and_elsewhere)
    result = calibrate(site, readings, "--to", "2026-01-06T06:00", "--leave-out", "P_C1")
    assert "Datum errors" not in result.said
    assert result.site.network.links.roughness == pytest.approx(130, rel=0.05)
    reasons = result.said.partition("\nFAIL\n")[2].splitlines()
    assert "Kept out: after 2026-01-06T06:00:00Z" in reasons[0]
    assert reasons[0].endswith("P_A3.")
    assert reasons[1].endswith("P_C1.")
    assert "The site runs, but expect deviation alarms" in result.said
