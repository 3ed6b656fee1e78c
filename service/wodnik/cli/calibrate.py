"""wodnik calibrate"""

import hashlib
import math
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wodnik.cli.long_run import files_of, progress, result_files
from wodnik.cli.options import Out, SiteFile, earliest, period_options
from wodnik.cli.output import say, say_list
from wodnik.cli.starting_state import readings_of
from wodnik_connectors.errors import InputError, suggestion

if TYPE_CHECKING:
    from wodnik.calibration.ageing import Water
    from wodnik.calibration.brief import Brief
    from wodnik.site.load import Site
    from wodnik_connectors.telemetry import Telemetry

_REPORT, _PARAMETERS, _SUSPECTS = "report.html", "parameters.csv", "suspects.csv"


def calibrate(
    site_file: SiteFile,
    out: Out,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Telemetry files.", show_default=False),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="Default: 28 days before the end."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            "--to",
            metavar="TIME",
            help="Later readings only judge the fit. Default: the last quarter of them do.",
        ),
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Take the readings that wodnik run has stored there."),
    ] = None,
    pipes: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of pipe, material, and year or age."),
    ] = None,
    hydrants: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of hydrant tests: node, from, to and flow."),
    ] = None,
    ph: Annotated[
        float | None, typer.Option(min=4, max=11, help="With --alkalinity, sets how pipes age.")
    ] = None,
    alkalinity: Annotated[
        float | None, typer.Option(min=1, max=1000, help="In mg/L as CaCO3.")
    ] = None,
    leave_out: Annotated[
        list[str] | None,
        typer.Option(metavar="TAG", help="A check that only judges the fit. May be repeated."),
    ] = None,
) -> None:
    """Fit the model to telemetry, and write a site that is ready to run, and a report."""
    from wodnik.site.load import load_site

    site = load_site(site_file)
    start, end = period_options(since, until, site.settings.timezone)
    water, left_out = _water(ph, alkalinity), _checks(site, leave_out or ())
    if bool(files) == bool(data_dir):
        raise InputError("give either telemetry files or --data-dir, to take the readings from.")

    from wodnik.calibration.brief import Brief, periods_of
    from wodnik.calibration.hydrants import read_hydrant_tests
    from wodnik.calibration.pipe_register import read_pipes, tagged_pipes

    readings, first, last = _stored(site, data_dir) if data_dir else readings_of(site, files or ())
    first = earliest(site, first, last, start, end)
    periods = periods_of(site, first, last, start=start, end=end)
    register, notes = tagged_pipes(site.network, periods.end.year), list[str]()
    if pipes:
        table, notes = read_pipes(
            pipes, site.network, periods.end.year, encoding=site.settings.encoding
        )
        register |= table
        say_list("Notes on the pipes", notes)
    brief = Brief(
        site=site,
        site_file=site_file,
        readings=readings,
        periods=periods,
        register=register,
        water=water,
        hydrants=read_hydrant_tests(hydrants, site) if hydrants else (),
        left_out=left_out,
    )
    inputs = [*(files or ()), *filter(None, (pipes, hydrants))]
    _calibrate(brief, out, inputs, [*site.notes, *readings.notes(), *notes])


def _stored(site: "Site", folder: Path) -> tuple["Telemetry", datetime, datetime]:
    from wodnik.runtime.store import stored_telemetry

    readings = stored_telemetry(folder, tags={sensor.tag for sensor in site.sensors})
    say_list("Notes", [*site.notes, *readings.notes()])
    if not (readings.first and readings.last):
        raise InputError(
            f"{folder}: there is no reading of this site's sensors. Give the site.toml that "
            "wodnik run has."
        )
    return readings, readings.first, readings.last


def _calibrate(brief: "Brief", out: Path, inputs: Sequence[Path], notes: Sequence[str]) -> None:
    from wodnik.calibration import calibrate as calibration
    from wodnik.calibration.estimates import estimates
    from wodnik.calibration.site_files import model_name
    from wodnik.calibration.verdict import Outcome, verdict
    from wodnik.site.draft import SENSOR_FILE, SITE_FILE
    from wodnik.web import calibration_wording as words
    from wodnik.web.calibration_csv import write_parameters, write_suspects
    from wodnik.web.calibration_report import write_calibration_report

    own = files_of(brief.site, brief.site_file)
    names = SITE_FILE, model_name(brief.site), SENSOR_FILE
    _refuse_others_work(out, names)
    report, parameters, suspects, *site_files = result_files(
        out, _REPORT, _PARAMETERS, _SUSPECTS, *names, inputs=[*own, *inputs]
    )
    with progress("Calibrating", 1.0) as done:
        result = calibration.calibrate(brief, done)
    found = estimates(result)
    judged = verdict(result, found)
    result.files.write(out)
    write_parameters(parameters, found)
    write_suspects(suspects, findings := words.findings(result))
    digests = {path.name: _digest(path) for path in site_files}
    write_calibration_report(
        report, result, found, judged, notes=[*notes, *result.notes], digests=digests
    )

    say(("\n" if notes else "") + words.period(result))
    say_list("Notes on the fit", result.notes)
    for trial in (*result.fitted[:1], *result.kept_out):
        say_list(trial.name, words.agreement(trial))
    say_list("Faults", (f"{f.element}: {f.meaning}" for f in findings if f.is_in_model))
    say_list("Datum errors", words.offsets(result, found))
    say_list("Bear in mind", judged.cautions)
    if judged.outcome == Outcome.PASS:
        say(f"\n{judged.outcome}", style="bold green")
    say_list(judged.outcome, judged.reasons, style="bold yellow")
    if judged.outcome == Outcome.FAIL:
        say(f"\n{words.AFTER_A_FAIL}")
    what = (
        "the calibrated site" if judged.outcome == Outcome.PASS else "a site that has not passed,"
    )
    say(f"\nWrote {report}, and {what} {site_files[0]}.")


def _refuse_others_work(out: Path, names: Sequence[str]) -> None:
    """Only what an earlier calibration wrote may go, and only if nobody has edited it since."""
    report = (out / _REPORT).read_bytes() if (out / _REPORT).is_file() else b""
    for path in (out / name for name in names):
        if path.is_file() and _digest(path).encode() not in report:
            raise InputError(f"--out: {path} is yours, and would be lost. Name another folder.")


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _water(ph: float | None, alkalinity: float | None) -> "Water | None":
    from wodnik.calibration.ageing import Water

    if ph is None and alkalinity is None:
        return None
    if ph is None or alkalinity is None or math.isnan(ph + alkalinity):
        raise InputError("--ph and --alkalinity: the corrosion indices take both. Give both.")
    return Water(ph, alkalinity)


def _checks(site: "Site", tags: Sequence[str]) -> frozenset[str]:
    roles = {sensor.tag: sensor.role for sensor in site.sensors}
    for tag in tags:
        if tag not in roles:
            raise InputError(f'--leave-out: there is no sensor "{tag}".{suggestion(tag, roles)}')
        if roles[tag] != "check":
            raise InputError(f'--leave-out: "{tag}" is an input of the twin. Name a check.')
    return frozenset(tags)
