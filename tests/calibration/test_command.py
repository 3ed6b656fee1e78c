from datetime import timedelta

import pytest

from tests.calibration.village import START, model, write_village
from wodnik import load_site, read_telemetry
from wodnik.runtime.store import open_store


@pytest.fixture
def village(tmp_path):
    return write_village(tmp_path, model(90), hours=30)


def test_only_fitted_values_differ_in_files_that_run_as_they_are(
    tmp_path, wodnik, calibrate, village
):
    (tmp_path / "site.inp").write_bytes(model().replace("\n", "\r\n").encode())
    own = {path: path.read_bytes() for path in tmp_path.iterdir()}
    out = calibrate(*village).folder
    assert {path: path.read_bytes() for path in own} == own
    lines = (
        text.split(b"\r\n")
        for text in (own[tmp_path / "site.inp"], (out / "site.inp").read_bytes())
    )
    differ = {
        (len(old.split()), place)
        for old, new in zip(*lines, strict=True)
        for place, (was, now) in enumerate(zip(old.split(), new.split(), strict=True))
        if was != now
    }
    roughness, demand = {(8, 5), (10, 5)}, {(4, 2)}
    assert roughness <= differ <= roughness | demand
    assert (out / "site.toml").read_text() == village[0].read_text()
    replayed = wodnik("replay", out / "site.toml", village[1], "--out", tmp_path / "replay")
    assert "100 % of 96 readings within tolerance" in replayed.out


def test_only_an_untouched_calibration_is_replaced(tmp_path, wodnik, calibrate, village):
    edited = calibrate(*village).folder / "site.toml"
    calibrate(*village)
    edited.write_text(text := edited.read_text() + "[web]\nport = 8090\n")
    for out in (edited.parent, tmp_path):
        outcome = wodnik("calibrate", *village, "--out", out)
        assert outcome.code == 2
        assert "site.toml is yours, and would be lost" in outcome.err
    assert edited.read_text() == text
    assert (edited.parent / "report.html").exists()


def test_a_twins_store_gives_the_same_fit_as_files(tmp_path, calibrate, village):
    site, readings = village
    from_files = calibrate(site, readings).parameters
    telemetry = read_telemetry(load_site(site), readings)
    with open_store(tmp_path / "data") as store:
        store.add_readings(telemetry.between(START - timedelta(days=1), telemetry.last))
    assert calibrate(site, "--data-dir", tmp_path / "data").parameters == from_files


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--ph", "7.5"], "take both"),
        (["--leave-out", "P_c3"], 'Did you mean "P_C3"'),
        (["--leave-out", "inflow"], "is an input"),
        (["--from", "2027-01-01"], "is after the last reading"),
        (["--data-dir", "data"], "either telemetry files or --data-dir"),
        (["--pipes", "nowhere.csv"], "nowhere.csv"),
    ],
)
def test_a_mistake_is_named(tmp_path, wodnik, village, options, said):
    outcome = wodnik("calibrate", *village, *options, "--out", tmp_path / "out")
    assert outcome.code == 2
    assert said in outcome.err


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("Spring,2026-01-05 10:00,2026-01-05 10:10,5 L/s", '"Spring" is not a junction'),
        ("C3,2026-01-05 10:00,2026-01-05 09:10,5 L/s", '"to" must be after "from"'),
        ("C3,2026-01-05 10:00,2026-01-05 10:10,5", "L/s"),
    ],
)
def test_a_mistake_in_the_hydrant_tests_is_named(tmp_path, wodnik, village, row, said):
    (tests := tmp_path / "tests.csv").write_text(f"node,from,to,flow\n{row}\n")
    outcome = wodnik("calibrate", *village, "--hydrants", tests, "--out", tmp_path / "out")
    assert outcome.code == 2
    assert "tests.csv, row 2" in outcome.err
    assert said in outcome.err
