"""A replay in a few sentences, for the terminal and the top of its report."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from wodnik.site.clock import iso
from wodnik.site.sensor import Role, Sensor
from wodnik.units import spell_duration
from wodnik.web.replay_record import ReplayRecord, Series
from wodnik_connectors.wording import counted, listed


def summary(record: ReplayRecord) -> Iterator[str]:
    site = record.site
    yield (
        f"{site.name} was replayed from {iso(record.start)} to {iso(record.last.time)}: "
        f"{counted(record.intervals, 'interval')} of {spell_duration(site.settings.interval)}."
    )
    alike: dict[tuple[str, str], list[Series]] = {}
    for series in record.series:
        if series.sensor.role == Role.CHECK and series.readings:
            alike.setdefault((series.sensor.quantity, series.sensor.unit.name), []).append(series)
    yield from map(_agreement, alike.values())
    if not alike:
        yield "No check sensor has readings, so nothing tests the model independently."
    yield alarm_count(record)


def warnings(record: ReplayRecord) -> Iterator[str]:
    if record.unsolved:
        yield (
            f"The model had no solution in {counted(record.unsolved, 'interval')}, which have no "
            "modelled heads or flows. The model_failed alarms say why."
        )
    if silent := [series.sensor.tag for series in record.series if not series.readings]:
        yield f"No readings in this time from {counted(len(silent), 'sensor')}: {listed(silent)}."


def alarm_count(record: ReplayRecord) -> str:
    if not record.alarms:
        return "No alarm was raised."
    kinds = Counter(alarm.kind for alarm in record.alarms).most_common()
    active = sum(alarm.cleared is None for alarm in record.alarms)
    return (
        f"The twin raised {counted(len(record.alarms), 'alarm')} "
        f"({', '.join(f'{count:,} {kind}' for kind, count in kinds)}), "
        f"with {f'{active:,}' if active else 'none'} still active at the end."
    )


def decimals(sensor: Sensor) -> int:
    """Return how many decimals suit errors in the sensor's unit: metres get 2, bar gets 3."""
    tolerance = sensor.tolerance.amount / sensor.unit.scale
    return max(0, 2 - round(math.log10(tolerance))) if tolerance > 0 else 3


def percent(share: float) -> str:
    """Round down, so that "100 %" means all."""
    return f"{math.floor(100 * share + 1e-9)} %"


def _agreement(alike: list[Series]) -> str:
    sensor = alike[0].sensor
    where = f"At {counted(len(alike), f'{sensor.quantity} check')}"
    errors = np.concatenate([series.errors for series in alike])
    if not len(errors):
        return f"{where} nothing was compared, as the model had no trusted value."
    mean = f"{np.abs(errors).mean():.{decimals(sensor)}f} {sensor.unit.name}".strip()
    within = np.concatenate([series.within for series in alike]).mean()
    left_out = sum(series.readings for series in alike) - len(errors)
    return (
        f"{where} the mean error is {mean}, with {percent(within)} of "
        f"{counted(len(errors), 'reading')} within tolerance."
        + (f" For {left_out:,} more the model had no trusted value." if left_out else "")
    )
