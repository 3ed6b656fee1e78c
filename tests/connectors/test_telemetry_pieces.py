"""A file is read a piece at a time. Where the pieces end must make no difference."""

import pickle
import random
import tracemalloc
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from wodnik_connectors import text
from wodnik_connectors.errors import InputError
from wodnik_connectors.readings import Reading
from wodnik_connectors.telemetry import merged, read_telemetry, sorting, spool, table

WARSAW = ZoneInfo("Europe/Warsaw")
EVE = datetime(2026, 10, 24, 22, tzinfo=UTC)  # of the night on which clocks go back
TAGS = ("Łódź", "A", "Węzeł")


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    for module, name, size in [
        (text, "BLOCK", 37),
        (table, "CHUNK_CELLS", 20),
        (sorting, "RUN", 16),
        (sorting, "BLOCK", 3),
        (merged, "PAGE", 5),
        (spool, "_IN_MEMORY", 500),
    ]:
        monkeypatch.setattr(module, name, size)


def readings(count):
    times = [EVE + timedelta(minutes=10 * n) for n in range(count)]
    return [Reading(tag, t, n + 0.25) for n, t in enumerate(times) for tag in sorted(TAGS)]


def saved(path, rows, zone=WARSAW, encoding="utf-8"):
    lines = [f"{r.time.astimezone(zone):%d/%m/%Y %H:%M};{r.tag};{r.value}" for r in rows]
    content = "\r\n".join(["time;tag;value", *lines]).replace(".", ",")
    path.write_bytes(content.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
@pytest.mark.parametrize(
    "arrange",
    [list, reversed, lambda rows: sorted(rows, key=lambda row: row.tag)],
    ids=["by time", "newest first", "by tag"],
)
def test_local_stamps_in_any_sorted_order(tmp_path, arrange, encoding):
    rows = readings(40)
    path = saved(tmp_path / "log.csv", arrange(rows), encoding=encoding)
    telemetry = read_telemetry([path], tags=TAGS, timezone=WARSAW)
    assert telemetry.between(EVE - timedelta(1), EVE + timedelta(1)) == rows


def test_shuffled_files_with_repeats_and_a_conflict(tmp_path):
    rows, chance = readings(60), random.Random(8)
    lost = rows[77]
    mixed = chance.sample([*rows, *rows[50:120], lost._replace(value=-1.5)], 251)
    paths = [saved(tmp_path / f"{n}.csv", mixed[n::3], zone=UTC) for n in range(3)]
    telemetry = read_telemetry(paths, tags=None, timezone=ZoneInfo("UTC"))
    telemetry = pickle.loads(pickle.dumps(telemetry))
    rows.remove(lost)
    assert (len(telemetry), telemetry.first, telemetry.last) == (179, EVE, rows[-1].time)
    assert "both -1.5 and 25.25" in telemetry.notes()[0]
    assert telemetry.series("A")[1].tolist() == [row.value for row in rows if row.tag == "A"]
    for minutes in range(-25, 620, 5):
        after, until = EVE + timedelta(minutes=minutes), EVE + timedelta(minutes=minutes + 20)
        assert telemetry.between(after, until) == [r for r in rows if after < r.time <= until]
        assert telemetry.count_until(until) == sum(row.time <= until for row in rows)


def test_the_last_row_can_settle_the_date_order_and_the_decimal_mark(tmp_path):
    rows = [f"02/01/2026 10:{minute:02};1,500" for minute in range(60)]
    (path := tmp_path / "log.csv").write_text("\n".join(["time;A", *rows, "02/13/2026 10:00;2.5"]))
    telemetry = read_telemetry([path], tags=None, timezone=ZoneInfo("UTC"))
    assert telemetry.first == datetime(2026, 2, 1, 10, tzinfo=UTC)
    assert telemetry.series("A")[1].tolist() == [1500] * 60 + [2.5]


def test_a_bad_byte_far_down_is_found_on_its_line(tmp_path):
    (path := tmp_path / "log.csv").write_bytes(b"\xef\xbb\xbf" + b"a,b\r\n" * 99 + b"\xff,b\r\n")
    with pytest.raises(InputError, match="line 100: this is not utf-8"):
        text.read_text(path)


def test_memory_does_not_follow_the_size_of_the_file(tmp_path, monkeypatch):
    monkeypatch.undo()
    for module, name in [(table, "CHUNK_CELLS"), (sorting, "RUN"), (spool, "_IN_MEMORY")]:
        monkeypatch.setattr(module, name, 2_000)
    monkeypatch.setattr(text, "BLOCK", 4_096)
    peaks = []
    for count in (10, 300, 3_000):  # the first pays for what is done once
        rows = [f"{1767607200 + 60 * n}" + ",1.5" * 20 for n in range(count)]
        header = ",".join(["time", *(f"P{n}" for n in range(20))])
        (path := tmp_path / "log.csv").write_text("\n".join([header, *rows]))
        tracemalloc.start()
        assert len(read_telemetry([path], tags=None, timezone=WARSAW)) == 20 * count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
