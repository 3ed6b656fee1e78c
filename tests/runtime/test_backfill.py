from contextlib import closing
from datetime import UTC, datetime

import pytest

from tests.hamlet import write_site
from tests.runtime.rig import GRACE, SENSORS, Rig, at
from wodnik import InputError, load_site
from wodnik.cli import main
from wodnik.runtime.backfill import backfill


@pytest.fixture
def site(tmp_path):
    return load_site(write_site(tmp_path, 'late_window = "1h"', SENSORS))


def table(folder, steps, tag="p"):
    rows = "".join(f"{at(n).isoformat()},{35 + n % 5 / 100}\n" for n in steps)
    (folder / "logger.csv").write_text(f"time,{tag}\n{rows}")
    return folder / "logger.csv"


def stored(store):
    return [r.time for r in store.readings(at(-9999), at(9999), late_since=None).readings]


def test_a_running_twin_corrects_its_history_once_however_often_it_is_given(site, store, tmp_path):
    file = table(tmp_path, range(1, 6))
    with closing(Rig(site, store)) as rig:
        for step in range(30):
            rig.run_until(step + GRACE)
            if step in (6, 9):
                assert backfill(site, store, file, now=rig.now) == (5, at(1), at(5), 0, [])
        assert rig.loop.rewinder.finished == 1


def test_what_is_too_old_or_yet_to_come_is_left_out_and_named(site, store, tmp_path):
    done = backfill(site, store, table(tmp_path, range(-20, 10)), now=at(0))
    assert stored(store) == [at(n) for n in range(-11, 3)]
    assert (done.readings, done.too_late) == (14, 9)
    assert "9 readings up to 2026-01-04T23:00:00Z" in done.notes[0]
    assert "7 readings from the future" in done.notes[1]


def test_a_stopped_twin_gets_all_that_it_has_to_catch_up_on(site, store, tmp_path):
    with closing(Rig(site, store)) as rig:
        rig.run_until(GRACE)
    assert backfill(site, store, table(tmp_path, range(500)), now=at(500)).readings == 500


@pytest.mark.parametrize(("tag", "why"), [("P", 'Did you mean "p"'), ("p", "use wodnik replay")])
def test_a_file_of_no_use_is_refused(site, store, tmp_path, tag, why):
    with pytest.raises(InputError, match=f"logger.csv: .*{why}"):
        backfill(site, store, table(tmp_path, [0, 1], tag), now=at(100))
    assert not stored(store)


def test_the_command_writes_to_a_store_that_is_in_use(site, store, tmp_path, capsys):
    now = datetime.now(UTC).replace(microsecond=0)
    (tmp_path / "new.csv").write_text(f"time;tag;value\n{now.isoformat()};p;35,5\n")
    files = [str(tmp_path / name) for name in ("site.toml", "new.csv")]
    with pytest.raises(SystemExit, match="0"):
        main(["backfill", *files, "--data-dir", str(tmp_path / "data")])
    assert "Stored 1 reading from" in capsys.readouterr().out
    assert store.readings(at(-9999), now, late_since=None).readings == [("p", now, 35.5, None)]
