"""The report of a replay. Each function of `_SECTIONS` makes one section."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from wodnik.alarms.alarm import Alarm, Kind, rank
from wodnik.alarms.areas import Area
from wodnik.alarms.diagnosis import with_diagnosis
from wodnik.sensors.theil import SYSTEMATIC_ABOVE
from wodnik.site.sensor import Role
from wodnik.units import HOUR, LITRE, MICROGRAM_PER_LITRE
from wodnik.web.charts import MOST_POINTS, THINNED, Band, Chart, Line, Shade
from wodnik.web.page import Block, Bullets, Cell, Link, Section, Table, fixed, folded, write_page
from wodnik.web.replay_record import ReplayRecord, Series
from wodnik.web.replay_summary import alarm_count, decimals, percent, summary, warnings
from wodnik.web.replay_zones import zones_section
from wodnik.web.verdicts import verdict

_MOST_ROWS = 200


def write_replay_report(path: Path, record: ReplayRecord) -> None:
    title = f"Replay of {record.site.name}"
    write_page(path, title=title, sections=(section(record) for section in _SECTIONS))


def _summary(record: ReplayRecord) -> Section:
    return Section("Summary", [*summary(record), Bullets(list(warnings(record)), warning=True)])


def _notes(record: ReplayRecord) -> Section:
    return Section("How the files were read", [Bullets(record.notes)] if record.notes else [])


def _sensors(record: ReplayRecord) -> Section:
    rows = [_sensor_row(anchor, series) for anchor, series in _checks_first(record)]
    explanation = (
        "An error is measured less modelled, where the model is trusted. Bias is its mean; the "
        "mean and largest errors disregard its sign. Only checks test the model: an input that "
        "sets a value agrees with it by construction."
    )
    numbers: tuple[str, ...] = (
        "Readings",
        "Set aside",
        "Compared",
        "Bias",
        "Mean error",
        "Largest error",
    )
    numbers += ("Within tolerance",)
    return Section("Sensors", [explanation, Table(rows, numbers)])


def _sensor_row(anchor: str, series: Series) -> dict[str, Cell]:
    sensor, errors, places = series.sensor, series.errors, decimals(series.sensor)
    bias = mean = largest = math.nan
    if len(errors):
        bias, mean, largest = errors.mean(), np.abs(errors).mean(), np.abs(errors).max()
    return {
        "Tag": Link(sensor.tag, anchor),
        "Role": sensor.role,
        "Measures": f"{sensor.quantity} at {sensor.element}",
        "Unit": sensor.unit.name,
        "Readings": fixed(series.readings, 0),
        "Set aside": fixed((series.set_aside & np.isfinite(series.measured)).sum(), 0),
        "Compared": fixed(len(errors), 0),
        "Bias": fixed(bias, places, signed=True),
        "Mean error": fixed(mean, places),
        "Largest error": fixed(largest, places),
        "Within tolerance": percent(series.within.mean()) if len(errors) else "",
    }


def _theil(record: ReplayRecord) -> Section:
    rows: list[dict[str, Cell]] = [
        {
            "Tag": Link(series.sensor.tag, anchor),
            "Role": series.sensor.role,
            "Unit": series.sensor.unit.name,
            "Readings": fixed(theil.count, 0),
            "Bias": fixed(theil.bias, decimals(series.sensor), signed=True),
            "RMS error": fixed(theil.rmse, decimals(series.sensor)),
            "Bias share": fixed(theil.bias_share, 2),
            "Variance share": fixed(theil.variance_share, 2),
            "Covariance share": fixed(theil.covariance_share, 2),
            "Verdict": verdict(theil, np.fmin.reduce(series.tolerance)),
        }
        for anchor, series in _checks_first(record)
        if (theil := record.last.theil.get(series.sensor.tag))
    ]
    explanation = (
        "Theil's shares split the mean square error of the last seven days, without the readings "
        f"that were set aside. A bias share over {SYSTEMATIC_ABOVE:g} is a steady offset: look at "
        "the sensor's zero, its elevation or the model. The variance share is a swing of the "
        "wrong size, and the covariance share is scatter or timing."
    )
    blocks: list[Block] = [explanation, Table(rows, list(rows[0])[3:-1])] if rows else []
    return Section("Kinds of error", blocks)


def _alarms(record: ReplayRecord) -> Section:
    anchors = {series.sensor.tag: anchor for anchor, series in _checks_first(record)}
    blocks: list[Block] = [alarm_count(record)]
    if len(record.alarms) > _MOST_ROWS:
        blocks.append(f"Listed are the {_MOST_ROWS} most severe and longest. alarms.csv has all.")

    def weight(alarm: Alarm) -> tuple[int, float]:
        lasted = (alarm.cleared or record.last.time) - alarm.raised
        return rank(alarm.severity), lasted.total_seconds()

    shown = {alarm.id for alarm in sorted(record.alarms, key=weight, reverse=True)[:_MOST_ROWS]}
    rows: list[dict[str, Cell]] = [
        {
            "Raised (UTC)": _time(alarm.raised),
            "Cleared": _time(alarm.cleared) if alarm.cleared else "still active",
            "Kind": alarm.kind,
            "Severity": alarm.severity,
            "Subject": Link(alarm.subject, anchors[alarm.subject])
            if alarm.kind == Kind.DEVIATION and alarm.subject in anchors
            else alarm.subject,
            "Message": with_diagnosis(alarm.message, alarm.diagnosis),
        }
        for alarm in record.alarms
        if alarm.id in shown
    ]
    return Section("Alarms", [*blocks, Table(rows)])


def _areas(record: ReplayRecord) -> Section:
    areas = sorted(record.last.areas, key=lambda area: (-area.demand, -area.length))
    blocks: list[Block] = list(_limits(record))
    if areas:
        blocks.append(
            "An area stays listed until it is clearly back within the limit. One that is "
            "only dead ends without demand raises no alarm."
        )
    if len(areas) > _MOST_ROWS:
        blocks.append(f"Listed are the {_MOST_ROWS} with the most demand.")
    numbers = ("Main (km)", "Demand (L/s)", "Worst", "Age there (h)")
    table = Table([_area_row(area) for area in areas[:_MOST_ROWS]], numbers)
    return Section("Areas beyond a limit at the end", [*blocks, table])


def _limits(record: ReplayRecord) -> Iterator[str]:
    """Say how much is known, since no area in unknown water is not the same as good water."""
    nodes, settings = record.last.nodes, record.site.settings
    thm_limit = settings.thm.limit / MICROGRAM_PER_LITRE
    for name, kind, values, limit in (
        (
            "Chlorine",
            Kind.CHLORINE_LOW,
            nodes.chlorine,
            f"under {settings.chlorine.minimum:g} mg/L",
        ),
        ("THM", Kind.THM_HIGH, nodes.thm, f"over {thm_limit:g} ug/L"),
    ):
        known = int(np.isfinite(values).sum())
        count = sum(area.kind == kind for area in record.last.areas)
        if known or count:
            yield (
                f"{name} is known at {known:,} of {len(nodes.ids):,} nodes. "
                f"Areas {limit}: {f'{count:,}' if count else 'none'}."
            )
        else:
            yield f"{name} is not modelled, or not yet known at any node."
    counts = Counter(area.kind for area in record.last.areas)
    low, high, dry = (
        f"{counts[kind]:,}" if counts[kind] else "none"
        for kind in (Kind.PRESSURE_LOW, Kind.PRESSURE_HIGH, Kind.NO_SUPPLY)
    )
    if record.last.solved:
        yield f"Areas with low pressure: {low}. With high pressure: {high}. Without supply: {dry}."


def _area_row(area: Area) -> dict[str, Cell]:
    if area.kind == Kind.THM_HIGH:
        worst = f"{fixed(area.worst / MICROGRAM_PER_LITRE, 0)} ug/L"
    elif area.kind == Kind.CHLORINE_LOW:
        worst = f"{fixed(area.worst, 3)} mg/L"
    else:
        worst = f"{fixed(area.worst, 1)} m"
    age = ("" if area.age_known else "at least ") + fixed(area.age / HOUR, 0)
    of_water = area.kind in (Kind.CHLORINE_LOW, Kind.THM_HIGH)
    return {
        "Kind": area.kind,
        "Main (km)": fixed(area.length / 1000, 2),
        "Demand (L/s)": fixed(area.demand / LITRE, 2),
        "Worst": worst,
        "At": area.worst_at,
        "Age there (h)": age if of_water else "",
        "Main source": (area.source or "not known") if of_water else "",
        "Nodes": folded(area.nodes),
        "Pipes": folded(area.pipes),
    }


def _plots(record: ReplayRecord) -> Section:
    seconds = np.arange(record.intervals) * record.site.settings.interval
    blocks: list[Block] = [THINNED] if record.intervals > MOST_POINTS else []
    for anchor, series in _checks_first(record):
        sensor, modelled = series.sensor, series.modelled
        aside = Line("set aside", np.where(series.set_aside, series.measured, np.nan), "marked")
        chart = Chart(
            title=sensor.tag,
            caption=f"{sensor.quantity} at {sensor.element}, {sensor.role}",
            anchor=anchor,
            unit=sensor.unit.name,
            start=record.start,
            seconds=seconds,
            lines=[
                Line("modelled", modelled, "modelled"),
                Line("measured", series.measured, "measured"),
                *([aside] if np.isfinite(aside.values).any() else []),
            ],
            band=Band("tolerance", modelled - series.tolerance, modelled + series.tolerance),
            shade=Shade("model not trusted", ~series.trusted),
        )
        blocks.append(chart)
    return Section("Measured and modelled", blocks)


_SECTIONS = (_summary, _notes, _sensors, _theil, _alarms, _areas, zones_section, _plots)


def _checks_first(record: ReplayRecord) -> list[tuple[str, Series]]:
    """Return each series with the anchor of its plot."""
    ordered = sorted(record.series, key=lambda series: series.sensor.role != Role.CHECK)
    return [(f"sensor-{number}", series) for number, series in enumerate(ordered, 1)]


def _time(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
