"""Steps and slow rises in what a zone draws, by its balance.

A leak adds the same by night as by day. Weather, seasons and holidays act mostly by day, and in
proportion to the demand.
"""

from typing import NamedTuple

import numpy as np

from wodnik.alarms.causes.history import WEEK_HOURS
from wodnik.alarms.causes.window import Window, by_day, mean, median, scatter
from wodnik.arrays import Bools, Floats

_SPANS = (3, 6, 12, 24)  # hours
_BEFORE = 48  # hours that a step is measured from
_SURE = 5.0  # standard deviations
_LEAST = 0.03  # of a zone's demand
_BEYOND_ANY_HOLIDAY = 0.75  # of it. Any smaller step has to show at night.
_LEARNED_BY = 12  # hours ago, so that a step is not taken for the noise
_NIGHT = 4  # hours


class Step(NamedTuple):
    zone: int
    size: float  # m³/s; negative for a fall
    window: Window


def steps(base: Floats, draw: Floats, lost: Floats) -> list[Step]:
    """Return the zones whose `base` flow has just stepped, by more than is known to be `lost`."""
    usual, found = mean(draw[-WEEK_HOURS:]), {}
    back = _BEFORE if len(base) >= WEEK_HOURS else _BEFORE // 2
    for span in (span for span in _SPANS if len(base) >= back + span + 2 * _LEARNED_BY):
        window = Window(span, span + back, span)
        lately = base[-span:] - lost[-span:] - mean(window.past(base) - window.past(lost))
        size = mean(lately)
        # It must hold in each third of the span, which a tanker that fills up does not.
        thirds = mean(lately.reshape(3, span // 3, -1).transpose(1, 0, 2))
        holds = ((thirds * np.sign(size)).min(axis=0) > np.abs(size) / 2) & (
            np.abs(size) > _LEAST * usual
        )
        if not holds.any():
            continue
        by_night = mean(np.where(_night(draw)[-span:], lately, np.nan), least=2 / span)
        sure = np.where(by_night * np.sign(size) > np.abs(size) * 2 / 3, _SURE, np.inf)
        is_vast = np.abs(size) > _BEYOND_ANY_HOLIDAY * usual
        sure[is_vast] = _SURE
        if len(base) < WEEK_HOURS:
            sure *= 2  # few days tell the noise badly
        for zone in np.flatnonzero(holds & (np.abs(size) / sure > _noise(base, window))):
            found[zone] = Step(int(zone), float(size[zone]), window)
    return list(found.values())


def _noise(base: Floats, window: Window) -> Floats:
    """Return the scatter of such steps in the past, at this time of day above all."""
    sums, counts = (np.cumsum(v, axis=0) for v in (np.nan_to_num(base), np.isfinite(base)))

    def running(hours: int) -> Floats:
        count = counts[hours:] - counts[:-hours]
        means: Floats = (sums[hours:] - sums[:-hours]) / np.where(count > hours / 2, count, np.nan)
        return means

    span, back = window.recent, window.start - window.end
    past = running(span)[back:] - running(back)[:-span]
    ago = np.arange(len(past))[::-1]
    past, ago = past[ago >= _LEARNED_BY], ago[ago >= _LEARNED_BY]
    past -= median(past)  # a season or a growing leak is no noise
    noise: Floats = np.fmax(scatter(past[(ago + 3) % 24 <= 6]), scatter(past) / 1.5)
    return noise


def rises(draw: Floats) -> list[Step]:
    """Return the zones that draw more at all hours than they did three weeks ago."""
    if len(draw) < 4 * WEEK_HOURS:
        return []
    window = Window(WEEK_HOURS, 4 * WEEK_HOURS, 3 * WEEK_HOURS)
    now, then = draw[-WEEK_HOURS:], window.past(draw)
    now, then = now + 0 * then, then + 0 * now
    nightly = np.where(_night(draw)[-WEEK_HOURS:], now - then, np.nan)
    nights = mean(nightly.reshape(7, 24, -1).transpose(1, 0, 2), least=1 / 12)
    rise = median(nights)
    # A season multiplies the demand. What is left over where the demand is none is the leak.
    swing = then - mean(then)
    factor = mean(swing * (now - mean(now))) / np.maximum(mean(swing**2), 1e-30)
    size = np.minimum(rise, mean(now) - np.maximum(factor, 1.0) * mean(then))
    found = size > np.maximum(_SURE * scatter(nights - rise), 2 * _LEAST * mean(then))
    return [Step(int(zone), float(size[zone]), window) for zone in np.flatnonzero(found)]


def night_flow(draw: Floats) -> Floats:
    """Return what each zone draws in its quietest hours, by the median of the last week."""
    return mean(np.sort(_usual_day(draw), axis=0)[:_NIGHT])


def _night(draw: Floats) -> Bools:
    """Return which of the last week's hours are those at which each zone usually draws least."""
    usual = _usual_day(draw)
    return np.tile(usual.argsort(axis=0).argsort(axis=0) < _NIGHT, (7, 1))


def _usual_day(draw: Floats) -> Floats:
    """Return the median of the last week's days: [hour, zone]."""
    return median(by_day(draw[-WEEK_HOURS:]).transpose(1, 0, 2))
