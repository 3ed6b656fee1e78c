import csv
import html
import re

import numpy as np
import pytest

from tests.hamlet import MODEL, write_site

# V1 holds J3 at 30 m, so the errors of this sensor can be worked out by hand.
SENSORS = "tag,quantity,element,unit\np,pressure,J3,m\n"
ONE_STREET = """\
[JUNCTIONS]
J2 10 4
J3 10 6
[RESERVOIRS]
R 48
[PIPES]
P1 R J2 400 200 130
P2 J2 J3 300 200 130
[OPTIONS]
Units LPS
"""


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def report_rows(folder):
    page = (folder / "report.html").read_text(encoding="utf-8").partition("</main>")[0]
    rows = (re.findall(r"<td.*?>(.*?)</td>", row, re.DOTALL) for row in page.split("<tr>"))
    return [[html.unescape(re.sub("<.*?>", "", cell)).strip() for cell in row] for row in rows]


def hourly(*values, tags="p"):
    rows = (f"2026-01-05 {hour:02}:00,{value}\n" for hour, value in enumerate(values))
    return f"time,{tags}\n{''.join(rows)}"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def replay(wodnik, tmp_path, out):
    def run(telemetry, *options, settings="", sensors=SENSORS, model=MODEL):
        site = write_site(tmp_path, f'interval = "1h"\n{settings}', sensors, model)
        (tmp_path / "log.csv").write_text(telemetry, encoding="utf-8")
        return wodnik("replay", site, tmp_path / "log.csv", "--out", out, *options)

    return run


def test_ctown_pressures_are_within_half_a_metre(wodnik, shared, out):
    site, log = shared / "ctown" / "site.toml", shared / "ctown" / "telemetry.csv"
    assert wodnik("replay", site, log, "--out", out, "--to", "2014-01-19T23:00").code == 0
    rows = rows_of(out / "comparison.csv")
    assert len(rows) == 14 * 24 * 43
    modelled = np.array([float(row["modelled"]) for row in rows if row["tag"].startswith("P_")])
    checks = [row["tag"] for row in rows[:43] if row["tag"].startswith("P_")]
    logged = np.array([[float(row[tag]) for tag in checks] for row in rows_of(log)[: 14 * 24]])
    assert len(checks) == 12
    assert np.abs(logged.ravel() - modelled).mean() <= 0.5


def test_a_check_sensor_changes_no_modelled_value(wodnik, shared, tmp_path):
    logged, results = rows_of(shared / "ctown" / "telemetry.csv")[:72], []
    for shift in (0, 20):
        log, out = tmp_path / f"{shift}.csv", tmp_path / str(shift)
        with log.open("w", newline="") as file:
            table = csv.DictWriter(file, logged[0])
            table.writeheader()
            table.writerows(row | {"P_J300": float(row["P_J300"]) + shift} for row in logged)
        wodnik("replay", shared / "ctown" / "site.toml", log, "--out", out)
        results.append(rows_of(out / "comparison.csv"))
    pairs = list(zip(*results, strict=True))
    assert {a["tag"] for a, b in pairs if a["measured"] != b["measured"]} == {"P_J300"}
    assert all(a["modelled"] == b["modelled"] != "" for a, b in pairs)


def test_each_interval_has_a_row_and_a_gap_is_empty(replay, out):
    outcome = replay(hourly(31, "", 28, 30))
    rows = rows_of(out / "comparison.csv")
    assert ",".join(rows[0]) == "time,tag,measured,modelled,trusted,uncertainty,set_aside"
    assert [row["time"] for row in rows] == [f"2026-01-05T0{hour}:00:00Z" for hour in range(4)]
    assert [row["measured"] for row in rows] == ["31", "", "28", "30"]
    assert [float(row["modelled"]) for row in rows] == pytest.approx([30] * 4, abs=0.001)
    assert "mean error is 1.00 m, with 66 % of 3 readings within tolerance" in outcome.out
    expected = ["p", "check", "pressure at J3", "m", "3", "0", "3", "-0.33", "1.00", "2.00", "66 %"]
    assert expected in report_rows(out)


def test_errors_and_tolerance_are_in_the_sensors_unit(replay, out):
    # 30 m is 2.942 bar, and the tolerance of 1.5 m is 0.147 bar.
    replay(hourly(3.042, 3.142), sensors=SENSORS.replace(",m", ",bar"))
    assert ["+0.150", "0.150", "0.200", "50 %"] in [row[-4:] for row in report_rows(out)]


def test_an_untrusted_value_is_written_but_not_counted(replay, out):
    replay(hourly(1, tags="level"), sensors="tag,quantity,element,unit\nlevel,level,T1,m\n")
    (row,) = rows_of(out / "comparison.csv")
    assert (row["measured"], row["trusted"]) == ("1", "false")
    assert row["modelled"]
    assert ["1", "0", "0", "–", "–", "–", ""] in [row[4:] for row in report_rows(out)]


def test_an_alarm_has_one_row_in_its_last_version(replay, out):
    replay(hourly(30, 35, 35, 35, 38, 30, 30, 30, 30, 30))
    (alarm,) = rows_of(out / "alarms.csv")
    columns = "raised,cleared,kind,severity,subject,suspect,located,message,members"
    assert ",".join(alarm) == f"{columns},diagnosis,search_area"
    assert (alarm["kind"], alarm["subject"]) == ("deviation", "p")
    assert alarm["raised"] == "2026-01-05T03:00:00Z"
    assert alarm["cleared"] >= "2026-01-05T05:00:00Z"
    assert "38 m" in alarm["message"]
    assert "Likeliest" in alarm["diagnosis"]
    told = f"{alarm['message']} {alarm['diagnosis']}"
    assert told in [row[-1] for row in report_rows(out) if row]


def test_a_deficit_is_listed_with_its_main_and_demand(replay, out):
    replay(hourly(*[38] * 6), settings='[source.R]\nchlorine = "0.05 mg/L"', model=ONE_STREET)
    (area,) = [row for row in report_rows(out) if row[:1] == ["chlorine_low"]]
    assert area[1:4] == ["0.70", "10.00", "0.050 mg/L"]
    assert area[6] == "R"
    assert "P1, P2" in area[-1]
    (alarm,) = [row for row in rows_of(out / "alarms.csv") if row["kind"] == "chlorine_low"]
    assert {"J2", "J3"} <= set(alarm["members"].split("; "))


def test_what_was_left_out_is_on_the_terminal_and_in_the_report(replay, out):
    sensors = f"{SENSORS}mute,pressure,J2,m\n"
    outcome = replay(hourly("30,1", "Bad,2", "30,3", tags="p,stranger"), sensors=sensors)
    page = (out / "report.html").read_text(encoding="utf-8").partition("</main>")[0]
    for text in (outcome.out, html.unescape(page)):
        assert '"stranger"' in text
        assert '"Bad"' in text
        assert "No readings in this time from 1 sensor: mute." in text


def test_a_tag_like_a_formula_stays_text(replay, out):
    replay(hourly(40, 40, 40, tags="=p"), sensors=SENSORS.replace("\np,", "\n=p,"))
    (alarm,) = rows_of(out / "alarms.csv")
    assert rows_of(out / "comparison.csv")[0]["tag"] == alarm["subject"] == "'=p"
    assert alarm["message"].startswith("'=p")


def test_from_and_to_are_in_the_sites_time_zone(replay, out):
    span = ("--from", "2026-01-05 02:00", "--to", "2026-01-05T02:00:00Z")
    replay(hourly(30, 31, 32, 33, 34), *span, settings='timezone = "Europe/Warsaw"')
    assert [(row["time"], row["measured"]) for row in rows_of(out / "comparison.csv")] == [
        ("2026-01-05T01:00:00Z", "32"),
        ("2026-01-05T02:00:00Z", "33"),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--from", "soon"], "--from: "),
        (["--from", "2027-01-01"], "The readings run from 2026-01-05T00:00:00Z to 2026-01-05T01"),
        (["--to", "2025-01-01"], "is before the first reading"),
        (["--from", "2026-01-06", "--to", "2026-01-04"], "is before --from"),
        (["missing.csv"], "missing.csv"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(replay, out, options, message):
    outcome = replay(hourly(30, 30), *options)
    assert outcome.code == 2
    assert message in outcome.err
    assert not out.exists()


@pytest.mark.parametrize(
    ("telemetry", "cause"),
    [(hourly(30, tags="q"), "none of the tags (q)"), (hourly(), "there are no readings.")],
)
def test_telemetry_with_nothing_to_replay_is_refused(replay, telemetry, cause):
    outcome = replay(telemetry)
    assert outcome.code == 2
    assert f"log.csv: {cause}" in outcome.err


def test_a_site_without_sensors_is_refused(replay):
    outcome = replay(hourly(30), sensors=None)
    assert outcome.code == 2
    assert "there are no sensors" in outcome.err


def test_an_input_is_never_overwritten(replay, out):
    out.mkdir()
    (out / "comparison.csv").write_text(hourly(30, 30))
    outcome = replay(hourly(30, 30), out / "comparison.csv")
    assert outcome.code == 2
    assert (out / "comparison.csv").read_text() == hourly(30, 30)
