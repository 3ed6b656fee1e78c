"""The plots of a calibration's report."""

from collections.abc import Iterator, Sequence

import numpy as np

from wodnik.calibration.agreement import Agreement, judged_sensors, screened_out
from wodnik.calibration.calibrate import Calibration
from wodnik.site.sensor import Sensor
from wodnik.web.calibration_wording import pooled
from wodnik.web.charts import Band, Chart, Line, Points, Scatter, Shade


def anchors(result: Calibration) -> dict[str, str]:
    return {sensor.tag: f"sensor-{n}" for n, sensor in enumerate(result.brief.site.sensors, 1)}


def scatters(result: Calibration) -> Iterator[Scatter]:
    kept_out = [pool for trial in result.kept_out for pool in pooled(trial)]
    for sensor, before, after in pooled(result.fitted[0]) if result.fitted else ():
        alike = [
            agreement
            for other in kept_out
            if (other.sensor.quantity, other.sensor.unit) == (sensor.quantity, sensor.unit)
            for agreement in other.after
        ]
        yield Scatter(
            title=sensor.quantity.upper() if sensor.quantity == "thm" else sensor.quantity.title(),
            unit=sensor.unit.name,
            points=[
                _points("before", before, sensor, "#a9b2ba"),
                _points("after", after, sensor, "#0b6aa8"),
                _points("after, kept out of the fit", alike, sensor, "#d55e00"),
            ],
        )


def _points(name: str, agreements: Sequence[Agreement], sensor: Sensor, colour: str) -> Points:
    measured = np.concatenate([np.zeros(0), *(agreement.measured for agreement in agreements)])
    modelled = np.concatenate([np.zeros(0), *(agreement.modelled for agreement in agreements)])
    return Points(name, sensor.unit.from_si(measured), sensor.unit.from_si(modelled), colour)


def courses(result: Calibration) -> Iterator[Chart]:
    before, after, periods = result.before, result.after, result.brief.periods
    faulty, named = screened_out(before, after), anchors(result)
    is_later = after.times > periods.fitted_until.timestamp()
    heard = np.isfinite(after.measured).any(axis=0)
    for number in np.flatnonzero(judged_sensors(after.roster) & heard).tolist():
        sensor = after.roster.sensors[number]
        measured, modelled, former = (
            sensor.unit.from_si(values[:, number])
            for values in (after.measured, after.modelled, before.modelled)
        )
        reach = after.roster.tolerance(after.modelled)[:, number] / sensor.unit.scale
        aside = Line("screened out", np.where(faulty[:, number], measured, np.nan), "marked")
        yield Chart(
            title=sensor.tag,
            caption=f"{sensor.quantity} at {sensor.element}, {sensor.role}",
            anchor=named[sensor.tag],
            unit=sensor.unit.name,
            start=periods.start,
            seconds=after.times - after.times[0],
            lines=[
                Line("before", former, "former"),
                Line("after", modelled, "modelled"),
                Line("measured", measured, "measured"),
                *([aside] if faulty[:, number].any() else []),
            ],
            band=Band("tolerance", modelled - reach, modelled + reach),
            shade=Shade("kept out of the fit", is_later | (sensor.tag in result.brief.left_out)),
        )
