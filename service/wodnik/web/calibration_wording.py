"""A calibration in words, for the terminal, the report and the tables."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wodnik.calibration.agreement import Agreement, Trial
from wodnik.calibration.calibrate import Calibration
from wodnik.calibration.estimates import Estimate
from wodnik.calibration.leads import Fault
from wodnik.calibration.parameters import Kind
from wodnik.calibration.remodel import loss_coefficient
from wodnik.calibration.suspects import Suspect, by_chance
from wodnik.site.clock import iso
from wodnik.site.sensor import Sensor
from wodnik.web.replay_summary import decimals, percent
from wodnik_connectors.wording import counted

_BY_CHANCE = " This is only a hint: noise alone gives some link as much evidence."
UNDETERMINED = "these data cannot determine it"
AFTER_A_FAIL = (
    "The site runs, but expect deviation alarms at the sensors that fail. Look at their errors in "
    "the report. If they are steady, check the sensor and the model near it. If they are scatter "
    "that you can live with, as on a meter whose flow turns, give that sensor a tolerance in "
    "the sensor table and calibrate again. A wider one also gives it less weight in the fit."
)


class Pooled(NamedTuple):
    """The sensors of one quantity and unit. Values are in that unit."""

    sensor: Sensor  # any of them
    before: Sequence[Agreement]
    after: Sequence[Agreement]

    def mean_error(self, agreements: Sequence[Agreement]) -> str:
        mean = np.abs(np.concatenate([a.errors for a in agreements])).mean()
        return f"{mean / self.sensor.unit.scale:.{decimals(self.sensor)}f}"

    @staticmethod
    def within(agreements: Sequence[Agreement]) -> str:
        return percent(np.concatenate([a.within for a in agreements]).mean())


class Finding(NamedTuple):
    element: str
    fault: Fault
    meaning: str
    is_in_model: bool
    evidence: float
    alike: Sequence[str]


def pooled(trial: Trial) -> list[Pooled]:
    alike: dict[tuple[str, str], list[tuple[Agreement, Agreement]]] = {}
    for pair in zip(trial.before, trial.after, strict=True):
        alike.setdefault((pair[0].sensor.quantity, pair[0].sensor.unit.name), []).append(pair)
    return [Pooled(pairs[0][0].sensor, *zip(*pairs, strict=True)) for pairs in alike.values()]


def period(result: Calibration) -> str:
    periods = result.brief.periods
    said = f"{result.brief.site.name} was fitted from {iso(periods.start)} to "
    said += f"{iso(periods.fitted_until)}"
    if periods.is_trial:
        return (
            f"{said}. As readings are scarce, a first fit to those until {iso(periods.end)} was "
            "judged on the rest, and the model was then fitted to all."
        )
    judged = f", and judged on the readings from then to {iso(periods.last)}"
    return f"{said}{judged if periods.last > periods.end else ''}."


def agreement(trial: Trial) -> Iterator[str]:
    for pool in pooled(trial):
        sensor, before, after = pool
        yield (
            f"{sensor.quantity} at {counted(len(after), 'sensor')}: mean error from "
            f"{pool.mean_error(before)} to {pool.mean_error(after)} {sensor.unit.name}, within "
            f"tolerance from {pool.within(before)} to {pool.within(after)}"
        )


def offsets(result: Calibration, found: Sequence[Estimate]) -> Iterator[str]:
    moved = [e for e in found if e.parameter.kind in (Kind.DATUM, Kind.HEAD) and e.is_changed]
    tags = {sensor.tag for sensor in result.brief.site.sensors}
    for estimate in sorted(moved, key=lambda estimate: -abs(estimate.after)):
        name, size = estimate.parameter.name, f"{abs(estimate.after):.2f} m"
        if estimate.interval:
            size += f" (\N{PLUS-MINUS SIGN} {np.ptp(estimate.interval) / 2:.2f})"
        if name in tags or name.partition(" and ")[0] in tags:
            yield f"{name} reads {size} too {'low' if estimate.after > 0 else 'high'}."
        else:
            side = "above" if estimate.after > 0 else "below"
            yield f"The head of {name} is {size} {side} the model's."


def findings(result: Calibration) -> list[Finding]:
    """Those that the fit holds come first."""
    if not result.hydraulics:
        return []
    network, held = result.brief.site.network, result.hydraulics.found
    return [
        Finding(
            " and ".join(network.nodes.ids[node] for node in suspect.place)
            if suspect.fault == Fault.JOINED
            else network.links.ids[suspect.place[0]],
            suspect.fault,
            _meaning(result, suspect, is_held=rank < len(held))
            + (_BY_CHANCE if suspect.gain < by_chance(network) else ""),
            rank < len(held),
            suspect.gain,
            [network.links.ids[link] for link in suspect.alike],
        )
        for rank, suspect in enumerate([*held, *result.hydraulics.doubted])
    ]


def _meaning(result: Calibration, suspect: Suspect, *, is_held: bool) -> str:
    links, link = result.model.network.links, suspect.place[0]
    loss = ""
    if is_held and suspect.fault in (Fault.THROTTLED, Fault.OPEN):
        loss = (
            f", with a loss coefficient of {figure(loss_coefficient(result.model.network, link))}"
        )
    match suspect.fault:
        case Fault.JOINED:
            return "They lie side by side and behave as if joined. Look for a missing connection."
        case Fault.SHUT:
            return "No water seems to pass: a shut valve, or a connection that is not there."
        case Fault.OPEN:
            return f"The model has it shut, but water seems to pass{loss}."
        case Fault.WIDER:
            bore = f", as if it were {links.diameter[link] * 1000:.0f} mm" if is_held else ""
            return f"It carries more than it should{bore}: it is wider, smoother or doubled."
    narrower = ", or a narrower or rougher pipe than is recorded" if links.is_pipe[link] else ""
    return f"It loses too much head{loss}: a part-closed valve{narrower}."


def figure(value: float) -> str:
    """Return three significant digits, without an exponent. Infinity is a shut link's loss."""
    if math.isinf(value):
        return "shut"
    places = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{round(value, places):z.{min(max(places, 0), 6)}f}"
