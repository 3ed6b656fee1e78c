import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pytest

from tests.borough import INTERVAL, MODEL, MONDAY, borough, drive
from wodnik import Reading, State, StateError, Twin, load_site, replay

SENSORS = "level,level,Tower,m\npump,status,PU1\nfar,pressure,E,m\ncl,chlorine,River,mg/L\n"


def readings(step):
    """The pump's sensor falls silent half-way, and the logger is far off for a while."""
    values = {"far": 50 if 30 < step < 70 else 39, "cl": 0.6 + 0.002 * step}
    return values | ({"level": 3 + np.sin(step / 9), "pump": step // 12 % 2} if step < 50 else {})


def go_on(twin, state, first, last):
    for step in range(first, last + 1):
        heard = [Reading(tag, MONDAY + step * INTERVAL, v) for tag, v in readings(step).items()]
        state, results = twin.step(state, heard)
        yield results


def assert_same(got, expected):
    assert got.time == expected.time
    np.testing.assert_allclose(got.nodes.head, expected.nodes.head, atol=1e-6)
    np.testing.assert_allclose(got.nodes.chlorine, expected.nodes.chlorine, atol=1e-6)
    assert [(a.id, a.cleared) for a in got.alarms] == [(a.id, a.cleared) for a in expected.alarms]


@pytest.mark.parametrize("handle", ["fresh", "used"])
@pytest.mark.parametrize("stop", [0, 10, 24, 45, 52, 88])
def test_a_restored_run_equals_an_unbroken_one(tmp_path, handle, stop):
    twin = borough(tmp_path, SENSORS)
    states, unbroken = drive(twin, 130, readings)
    assert any(result.alarms for result in unbroken)
    if handle == "fresh":
        twin = borough(tmp_path, SENSORS)
    restored = State.from_bytes(states[stop].to_bytes())
    for got, expected in zip(
        go_on(twin, restored, stop + 1, 130), unbroken[stop + 1 :], strict=True
    ):
        assert_same(got, expected)


@pytest.mark.parametrize("name", ["Micropolis", "BWSN_Network_1", "all_valves_pcv", "Net6"])
def test_public_models_with_rules_and_valves_restore(shared, tmp_path, name):
    model = json.dumps(str(shared / "networks" / f"{name}.inp"))
    (tmp_path / "site.toml").write_text(f'network = {model}\n[chlorine]\nwarm_up = "6h"')
    site = load_site(tmp_path / "site.toml")
    used = Twin(site)
    states, unbroken = drive(used, 20, start=MONDAY + timedelta(hours=5))
    for twin in (used, Twin(site)):
        state = State.from_bytes(states[8].to_bytes())
        for expected in unbroken[9:]:
            state, got = twin.step(state)
            assert_same(got, expected)


def test_a_restored_state_saves_as_the_same_bytes(tmp_path):
    saved = drive(borough(tmp_path, SENSORS), 40, readings)[0][-1].to_bytes()
    assert State.from_bytes(saved).to_bytes() == saved
    assert {entry.date_time[0] for entry in zipfile.ZipFile(io.BytesIO(saved)).infolist()} == {1980}


def test_threads_can_restore_at_once(tmp_path):
    saved = borough(tmp_path, SENSORS).start(MONDAY)[0].to_bytes()
    with ThreadPoolExecutor(4) as threads:
        assert {state.to_bytes() for state in threads.map(State.from_bytes, [saved] * 40)} == {
            saved
        }


def test_a_step_leaves_its_state_alone(tmp_path):
    twin = borough(tmp_path, SENSORS)
    state = drive(twin, 5, readings)[0][-1]
    copy = state.copy()
    list(go_on(twin, state, 6, 9))
    assert_same(twin.step(state)[1], twin.step(copy)[1])
    assert not np.shares_memory(copy.water.at_node, state.water.at_node)


def test_replay_goes_on_from_a_state(tmp_path):
    twin = borough(tmp_path, SENSORS)
    states, unbroken = drive(twin, 12, readings)
    heard = [
        Reading(tag, MONDAY + step * INTERVAL, value)
        for step in range(13)
        for tag, value in readings(step).items()
    ]
    for start, first in ((None, 0), (states[4], 5)):
        replayed = [results for _, results in replay(twin, reversed(heard), start=start)]
        for got, expected in zip(replayed, unbroken[first:], strict=True):
            assert_same(got, expected)


@pytest.mark.parametrize(("warm_up", "starts_after"), [("0h", 0), ("1h", -8)])
def test_a_stray_reading_does_not_flush_out_the_files_residuals(tmp_path, warm_up, starts_after):
    settings = f'start = 2026-01-05T00:00:00\n[chlorine]\nwarm_up = "{warm_up}"'
    heard = [Reading("far", MONDAY + step * INTERVAL, 39.0) for step in (-8, 1, 40)]
    state, _ = next(replay(borough(tmp_path, SENSORS, settings), heard))
    assert state.time == MONDAY + starts_after * INTERVAL


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-50], lambda b: b[:900] + b"??" + b[902:], lambda b: b""]
)
def test_a_damaged_state_is_refused(tmp_path, damage):
    saved = borough(tmp_path).start(MONDAY)[0].to_bytes()
    with pytest.raises(StateError, match="damaged"):
        State.from_bytes(damage(saved))


def test_a_state_of_a_later_format_is_refused():
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("header.json", '{"format": 99}')
    with pytest.raises(StateError, match=r"format 99.*Upgrade"):
        State.from_bytes(saved.getvalue())


def test_another_networks_state_is_refused(tmp_path):
    state, _ = borough(tmp_path).start(MONDAY)
    with pytest.raises(StateError, match="other pipes"):
        borough(tmp_path, model=MODEL.replace("P5 E F", "P5 I F")).step(state)


def test_a_reading_from_a_later_interval_is_refused(tmp_path):
    twin = borough(tmp_path, SENSORS)
    state, _ = twin.start(MONDAY)
    with pytest.raises(ValueError, match=r'"far" at 2026-01-05T00:30:00Z belongs to a later step'):
        twin.step(state, [Reading("far", MONDAY + 2 * INTERVAL, 1.0)])
