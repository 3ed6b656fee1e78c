"""The report of a calibration."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from wodnik.calibration.agreement import PASSES_FROM, Agreement, Trial
from wodnik.calibration.calibrate import Calibration
from wodnik.calibration.estimates import Estimate
from wodnik.calibration.verdict import Outcome, Verdict
from wodnik.sensors.theil import SYSTEMATIC_ABOVE
from wodnik.web import calibration_wording as words
from wodnik.web.calibration_map import changes_map
from wodnik.web.calibration_plots import anchors, courses, scatters
from wodnik.web.page import (
    Block,
    Bullets,
    Cell,
    Heading,
    Link,
    Section,
    Table,
    fixed,
    folded,
    write_page,
)
from wodnik.web.replay_summary import decimals, percent
from wodnik.web.verdicts import verdict as kind_of_error


def write_calibration_report(
    path: Path,
    result: Calibration,
    estimates: Sequence[Estimate],
    verdict: Verdict,
    *,
    notes: Sequence[str],
    digests: Mapping[str, str],
) -> None:
    """`digests` has the SHA-256 of each file of the calibrated site."""
    files: list[dict[str, Cell]] = [{"File": n, "SHA-256": d} for n, d in digests.items()]
    sections = [
        Section(f"Verdict: {verdict.outcome.lower()}", list(_verdict(result, verdict))),
        Section("Faults and datum errors", list(_faults(result, estimates))),
        Section("Map", [changes_map(result)]),
        Section("Parameters", list(_parameters(result, estimates))),
        Section("One more logger", list(_loggers(result))),
        Section("Sensors", list(_sensors(result))),
        Section("Computed against measured", list(scatters(result))),
        Section("Each sensor in time", list(courses(result))),
        Section(
            "Notes and files", [Bullets(notes), "This report is of these files.", Table(files)]
        ),
    ]
    write_page(path, title=f"Calibration of {result.brief.site.name}", sections=sections)


def _verdict(result: Calibration, verdict: Verdict) -> Iterator[Block]:
    yield words.period(result)
    yield Bullets(verdict.reasons, warning=True)
    if verdict.outcome == Outcome.FAIL:
        yield words.AFTER_A_FAIL
    rows: list[dict[str, Cell]] = [
        {
            "Readings": trial.name,
            "Of": pool.sensor.quantity,
            "Unit": pool.sensor.unit.name,
            "Mean error before": pool.mean_error(pool.before),
            "Mean error after": pool.mean_error(pool.after),
            "In tolerance before": pool.within(pool.before),
            "In tolerance after": pool.within(pool.after),
            "Sensors that pass": f"{sum(a.passes for a in pool.after)} of {len(pool.after)}",
            "Result": _result(all(agreement.passes for agreement in pool.after)),
        }
        for trial in (*result.fitted, *result.kept_out)
        for pool in words.pooled(trial)
    ]
    if rows:
        yield Table(rows, list(rows[0])[3:-1])
        yield (
            f"A sensor passes with {percent(PASSES_FROM)} of its readings within its tolerance. "
            "Readings that were screened out as faulty, and values that the twin does not trust, "
            "are not counted."
        )
    if verdict.cautions:
        yield "Whether it passes or not, bear in mind:"
        yield Bullets(verdict.cautions)


def _result(passes: bool) -> str:
    return "pass" if passes else Outcome.FAIL


def _faults(result: Calibration, estimates: Sequence[Estimate]) -> Iterator[Block]:
    if not result.hydraulics:
        return
    rows: list[dict[str, Cell]] = [
        {
            "Suspect": finding.element,
            "Fault": finding.fault,
            "In the new model": "yes" if finding.is_in_model else "no",
            "Evidence": fixed(finding.evidence, 0),
            "Links that look alike": folded(finding.alike),
            "What it means": finding.meaning,
        }
        for finding in words.findings(result)
    ]
    if rows:
        yield (
            "Evidence is the chi-square that a fault explains. The model gets those with more than "
            "chance would give; the others are hints. The readings cannot tell a suspect from the "
            "links that look alike, so search those too."
        )
        yield Table(rows, ["Evidence"])
    else:
        yield "The readings point to no shut, throttled or wrongly recorded link."
    if offsets := list(words.offsets(result, estimates)):
        yield (
            "These errors do not change with the flow, and so are not the pipes'. They are "
            "corrected as elevations. Have the largest levelled, and its sensor's zero checked."
        )
        yield Bullets(offsets)
    else:
        yield "No sensor has a datum error that these data can show."


def _parameters(result: Calibration, estimates: Sequence[Estimate]) -> Iterator[Block]:
    if water := result.brief.water:
        yield (
            f"The water has a Langelier index of {water.langelier:.2f} and a Ryznar index of "
            f"{water.ryznar:.2f}, and so is taken to be {'' if water.is_corrosive else 'not '}"
            "corrosive."
        )
    if not estimates:
        return
    pipes = [estimate for estimate in estimates if estimate.parameter.is_detail]
    yield (
        "The range holds the value with 95 % probability, if the model is otherwise right. One "
        "that is not determined follows its first guess and the others of its kind."
    )
    if pipes:
        yield (
            "A group's roughness is the median of its pipes. Plastic pipes are left as they are. "
            f"These data determine {sum(bool(pipe.interval) for pipe in pipes):,} of "
            f"{len(pipes):,} single pipes; parameters.csv lists all."
        )
    shown = [e for e in estimates if e.interval or not e.parameter.is_detail]
    rows: list[dict[str, Cell]] = [
        {
            "Kind": parameter.kind,
            "Of": parameter.name,
            "Unit": unit,
            "Before": words.figure(before),
            "After": words.figure(after),
            "Range": " to ".join(map(words.figure, interval)) if interval else words.UNDETERMINED,
        }
        for parameter, unit, before, after, interval in shown
    ]
    yield Table(rows, ["Before", "After"])


def _loggers(result: Calibration) -> Iterator[Block]:
    rows: list[dict[str, Cell]] = [
        {
            "Junction": result.brief.site.network.nodes.ids[place.node],
            "Its pressure is known to (m)": f"\N{PLUS-MINUS SIGN} {2 * place.doubt:.2f}",
            "Share of all doubt that it removes": percent(place.gain),
        }
        for place in result.loggers
    ]
    if rows:
        yield "Each is the best place for a pressure logger, once those above it stand."
        yield Table(rows, list(rows[0])[1:])
    elif result.hydraulics:
        yield "No one more pressure logger would tell much."


def _sensors(result: Calibration) -> Iterator[Block]:
    if result.fitted:
        yield (
            "An error is measured less computed, and bias is its mean. Theil's shares split the "
            "mean square error into bias, a swing of the wrong size, and scatter. A bias share "
            f"over {SYSTEMATIC_ABOVE:g} is systematic."
        )
    for trial in (*result.fitted, *result.kept_out):
        rows = list(_sensor_rows(trial, anchors(result)))
        yield Heading(trial.name)
        yield Table(rows, list(rows[0])[3:-1])


def _sensor_rows(trial: Trial, named: Mapping[str, str]) -> Iterator[dict[str, Cell]]:
    for before, after in zip(trial.before, trial.after, strict=True):
        sensor, theil, sizes = after.sensor, after.theil, np.abs(after.errors)
        shares = theil and (theil.bias_share, theil.variance_share, theil.covariance_share)
        yield {
            "Tag": Link(sensor.tag, named[sensor.tag]),
            "Result": _result(after.passes),
            "Unit": sensor.unit.name,
            "Readings": fixed(len(sizes), 0),
            "Mean error before": _amount(after, np.abs(before.errors).mean()),
            "Mean error": _amount(after, sizes.mean()),
            "Bias": _amount(after, after.errors.mean(), signed=True),
            "Largest error": _amount(after, sizes.max()),
            "In tolerance": percent(after.within.mean()),
            "Theil's shares": " / ".join(fixed(share, 2) for share in shares or ()),
            "Kind of error": kind_of_error(theil, after.tolerance.min())
            if theil
            else "too few readings",
        }


def _amount(agreement: Agreement, value: float, *, signed: bool = False) -> str:
    return fixed(value / agreement.sensor.unit.scale, decimals(agreement.sensor), signed=signed)
