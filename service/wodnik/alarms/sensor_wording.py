"""What an alarm on sensors says: what, where, since when and by how much."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats
from wodnik.sensors.comparison import Compared
from wodnik.sensors.health import Fault, Health
from wodnik.sensors.memory import Memory
from wodnik.sensors.record import Record
from wodnik.sensors.roster import Roster
from wodnik.sensors.theil import SYSTEMATIC_ABOVE, TheilWindow
from wodnik.site.clock import iso, utc
from wodnik_connectors.wording import counted, listed

_MOST_NAMED = 5
_FAULTS = {
    Fault.QUALITY: "has been flagged as bad by its sender",
    Fault.CLOCK: "has sent impossible time stamps",
    Fault.RANGE: "has been outside the possible range",
    Fault.STUCK: "has been stuck",
    Fault.JUMP: "has been jumping",
    Fault.STEP: "has been off by more than the tank could have moved",
    Fault.DRIFT: "has been drifting away from the model and from its neighbours",
    Fault.DISPUTED: "has been at odds with all the checks behind it",
    Fault.ABOVE_FEED: "has read more chlorine than anything that feeds it",
}


class Sensed(NamedTuple):
    """All that is known of the sensors at the end of an interval."""

    roster: Roster
    memory: Memory
    record: Record
    health: Health
    window: TheilWindow
    compared: Compared

    def name(self, sensor: int) -> str:
        it = self.roster.sensors[sensor]
        return f"{it.tag} ({it.quantity} at {it.element})"

    def tags(self, sensors: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.roster.sensors[sensor].tag for sensor in sensors)

    def listed(self, sensors: Sequence[int]) -> str:
        return listed(self.tags(sensors), _MOST_NAMED)

    def gain(self) -> Floats:
        """Return how far each level has crept from the model, where 1 is as far as it may."""
        plain = self.roster.tolerance(self.memory.value)
        return np.abs(self.health.gained) / self.record.gain_threshold(plain)

    def reads(self, sensor: int) -> str:
        spell, value = self.roster.sensors[sensor].spell, self.memory.value[sensor]
        text = f"read {spell(value) if math.isfinite(value) else 'no number'}"
        if self.compared.trusted[sensor]:
            text += f" where the model has {spell(self.compared.modelled[sensor])}"
        return text


def deviation(sensed: Sensed, sensors: list[int], zone: str, since: int, size: Floats) -> str:
    worst = sensors[int(np.argmax(size[sensors]))]
    if len(sensors) == 1 and sensed.gain()[worst] > 1:
        return _gain(sensed, worst, since)
    when = f"out of tolerance since {iso(utc(since))}"
    if len(sensors) == 1:
        return f"{sensed.name(worst)} has been {when}. At worst it {sensed.reads(worst)}."
    return (
        f"{len(sensors)} sensors in and around {zone} have been {when}: {sensed.listed(sensors)}. "
        f"At worst {sensed.name(worst)} {sensed.reads(worst)}."
    )


def _gain(sensed: Sensed, sensor: int, since: int) -> str:
    gained = sensed.health.gained[sensor]
    amount = sensed.roster.sensors[sensor].spell_difference(abs(gained))
    side, cause = ("gained", "fed more") if gained > 0 else ("lost", "drawn on more")
    return (
        f"{sensed.name(sensor)} has been out of tolerance since {iso(utc(since))}. Little by "
        f"little it has {side} {amount} against the model's flows. Either it is drifting, or "
        f"the tank is {cause} than the model has it."
    )


def standing(sensed: Sensed, sensors: list[int], since: int) -> str:
    return (
        f"The model has a standing error at {counted(len(sensors), 'sensor')} since "
        f"{iso(utc(since))}: {_errors(sensed, sensors)}. This is how they usually read, and not an "
        "event. Check the sensors, their datum and their tolerance."
    )


def recalibrate(sensed: Sensed, sensors: list[int], others: list[int]) -> str:
    """`others` have a standing error that is not known to be systematic."""
    also = f" Often out of tolerance too: {sensed.listed(others)}." if others else ""
    return (
        "The model needs recalibrating. Its error is systematic at "
        f"{counted(len(sensors), 'sensor')}: {_errors(sensed, sensors)}.{also} To tell a wrong "
        "datum from a wrong model, and mend both, run: "
        "wodnik calibrate SITE.toml --data-dir DIR --out DIR"
    )


def _errors(sensed: Sensed, sensors: list[int]) -> str:
    """Spell out the largest few, by their tolerances."""
    tolerance, found = sensed.roster.tolerance(sensed.record.last), []
    for sensor in sensors:
        it, theil = sensed.roster.sensors[sensor], sensed.window.theil(sensor)
        if theil is None:
            found.append((0.0, it.tag))
            continue
        text = f"{it.tag} scatters by {it.spell_difference(theil.rmse)}"
        if theil.bias_share > SYSTEMATIC_ABOVE:
            side = "over" if theil.bias > 0 else "under"
            text = f"{it.tag} reads {it.spell_difference(abs(theil.bias))} {side} it"
        found.append((-theil.rmse / tolerance[sensor], text))
    return listed([text for _, text in sorted(found)], _MOST_NAMED)


def fault(sensed: Sensed, sensors: list[int], witnesses: list[int], since: int) -> str:
    first, health = sensors[0], sensed.health
    text = f"{sensed.name(first)} {_FAULTS[Fault(health.fault[first])]} since {iso(utc(since))}."
    text += f" It {sensed.reads(first)}, and is set aside."
    if witnesses:
        error = sensed.roster.sensors[first].spell_difference(abs(health.error[first]))
        side = "high" if health.error[first] > 0 else "low"
        text += f" By {sensed.listed(witnesses)}, it is {error} too {side}."
        if side == "high" and sensed.roster.is_flow[first]:
            text += " A burst right behind the meter would look the same."
    return text + (f" The same goes for {sensed.listed(sensors[1:])}." if sensors[1:] else "")


def spike(sensed: Sensed, sensor: int) -> str:
    spell, health = sensed.roster.sensors[sensor].spell, sensed.health
    return (
        f"{sensed.name(sensor)} spiked to {spell(health.blip_value[sensor])}, and was back at "
        f"{spell(sensed.memory.value[sensor])} by {iso(utc(health.spiked_at[sensor]))}."
    )


def silence(sensed: Sensed, sensors: list[int], started: int) -> str:
    last = sensed.memory.quiet_since(started)[sensors].max()
    who = f"{sensed.name(sensors[0])} has" if len(sensors) == 1 else f"{len(sensors)} sensors have"
    which = f": {sensed.listed(sensors)}" if sensors[1:] else ""
    return f"{who} been silent since {iso(utc(last))}{which}."
