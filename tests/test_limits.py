"""Each limit on files refuses with its cause, and docs/limits.md states the figures in force."""

import os
import threading
import zipfile
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from tests.hamlet import MODEL, write_site
from wodnik import InputError, load_site
from wodnik_connectors import limits
from wodnik_connectors.tables import first_sheet
from wodnik_connectors.telemetry import read_telemetry

SENSORS = "tag,quantity,element,unit\np,pressure,40,m\n"


def read(path):
    return read_telemetry([path], tags=None, timezone=ZoneInfo("UTC"))


@pytest.mark.parametrize(
    ("pattern", "megabytes"), [("site.toml", 1), ("*.inp", 200), ("sensors.csv", 50)]
)
def test_a_sites_files(tmp_path, pattern, megabytes):
    site = write_site(tmp_path, sensors=SENSORS)
    [path] = tmp_path.glob(pattern)
    os.truncate(path, megabytes * 10**6 + 1)
    with pytest.raises(InputError, match=f"{path.name}: .* over the limit of {megabytes} MB"):
        load_site(site)


def test_a_telemetry_file(tmp_path, monkeypatch):
    monkeypatch.setattr("wodnik_connectors.telemetry.files.TELEMETRY_BYTES", 10**6)
    (path := tmp_path / "log.csv").write_bytes(bytes(10**6 + 1))
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        read(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes here")
def test_a_pipe_is_read_and_has_the_same_limit(tmp_path):
    os.mkfifo(pipe := tmp_path / "site.toml")
    threading.Thread(target=pipe.write_text, args=["time,p\n2026-01-05 10:00,1\n"]).start()
    assert len(read(pipe)) == 1
    threading.Thread(target=pipe.write_bytes, args=[bytes(10**6 + 1)]).start()
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        load_site(pipe)


@pytest.mark.parametrize(
    "line",
    [
        "closed = " + "[" * 33 + "]" * 33,
        "closed = " + "{a=" * 10_000,
        "a" + ".a" * 400_000 + " = 1",
        "[" + '"a".' * 100_000 + "a]",
    ],
    ids=["lists", "tables", "a dotted key", "a header"],
)
def test_nesting_in_settings(tmp_path, line):
    with pytest.raises(InputError, match=r"site.toml, line \d: .* limit of 32 levels"):
        load_site(write_site(tmp_path, settings=line))


def test_marks_in_text_and_comments_are_no_nesting(tmp_path):
    marks = "[{." * 40
    for quotes in ('"', "'", '"""', "'''"):
        site = load_site(write_site(tmp_path, settings=f"name = {quotes}{marks}{quotes} # {marks}"))
        assert site.name == marks


@pytest.mark.parametrize("form", ["key{} = 1", "[tank.T{}]"])
def test_only_the_first_mistakes_are_worked_out(tmp_path, form):
    with pytest.raises(InputError) as refusal:
        load_site(write_site(tmp_path, settings="\n".join(map(form.format, range(3_000)))))
    assert len(str(refusal.value).splitlines()) == 20


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("time,p\n" + "1" * 2_100_000, "line 2: the line is over the limit of 2,000,000"),
        ("time" + ",p" * 20_000, "line 1: the row is over the limit of 20,000 cells"),
        ("time,tag,value\n" + "".join(f"2026-01-05,P{n},1\n" for n in range(11)), "of 10 tags"),
    ],
    ids=["line", "columns", "tags"],
)
def test_a_table(tmp_path, content, why, monkeypatch):
    monkeypatch.setattr("wodnik_connectors.telemetry.values.TELEMETRY_TAGS", 10)
    (path := tmp_path / "log.csv").write_text(content)
    with pytest.raises(InputError, match=why):
        read(path)


@pytest.mark.parametrize(
    ("lines", "why"),
    [
        ("[DEMANDS]\nJ3 2 " + "D" * 300, "line 23: .* limit of 128 bytes"),
        ("[PATTERNS]\nD" + f" {1 / 3:.30f}" * 39, "line 23: .* limit of 1,000 bytes"),
        ("[SOURCES]\nJ1 SETPOINT", "line 23: the source has no strength"),
        ("[RULES]\nRULE 1\nIF SYSTEM TIME > 1\nTHEN LINK P1 STATUS IS OPEN\nPRIORITY", "line 26"),
        ("[JUNCTIONS]\nJ9 1e999", '"1e999" is not a number'),
    ],
)
def test_models_that_would_crash_the_toolkit_or_overflow(tmp_path, lines, why):
    with pytest.raises(InputError, match=why):
        load_site(write_site(tmp_path, model=f"{MODEL}{lines}\n"))


def test_the_rest_of_a_long_pattern_line_is_no_second_pattern(tmp_path):
    model = f"{MODEL}[PATTERNS]\nD{' 1' * 600}\n"
    network = load_site(write_site(tmp_path, model=model)).network
    assert network.patterns.length.tolist() == [1, 39]  # after the constant one


def test_a_stray_value_in_a_sheets_far_corner_but_not_a_style(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active["A1"] = "time"
    book.active["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert [row.cells for row in first_sheet(path).rows] == [["time"]]
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="column XFD and row 1,048,576"):
        first_sheet(path)


def test_a_workbook_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr("wodnik_connectors.workbooks.WORKBOOK_BYTES", 10**6)
    with zipfile.ZipFile(path := tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(10**6 + 1))
    with pytest.raises(InputError, match="unpacked, the workbook is over the limit of 1 MB"):
        first_sheet(path)


def test_the_manual_has_every_figure():
    manual = (Path(__file__).parents[1] / "docs" / "limits.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        if name.isupper() and name != "MB":
            assert (
                f"{value // 10**6:,} MB" if name.endswith("BYTES") else f" {value:,} "
            ) in manual, name
