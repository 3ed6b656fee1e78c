"""The last four weeks by the hour: what bursts are found in, and what is usual is learned from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.hydraulics.plant import Plant
from wodnik.units import HOUR

WEEK_HOURS = 7 * 24
HOURS = 4 * WEEK_HOURS
_SCENE_EVERY = 4  # hours; but each of the last so many has its own


class Scene(NamedTuple):
    """Enough to solve the network again as it was at one time."""

    time: int
    plant: Plant
    wanted: Floats
    departure: Floats  # by zone: the part of that which is not usual
    heads: Floats  # of the reservoirs
    throttle: Floats  # by driven valve, or NaN while the model has it


@dataclass(frozen=True, eq=False)
class Tracks:
    """The last axis is the witness's or the zone's, and any other the hour's. NaN is a gap."""

    residual: Floats  # of a level, in an hour
    modelled: Floats  # of all but levels
    draw: Floats  # a zone's, by its balance
    base: Floats  # that, less the swing that its profile has for the hour

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.residual, self.modelled, self.draw, self.base))


@dataclass(frozen=True, eq=False)
class History:
    witnesses: Ints  # the sensors of pressure, level and flow
    hour: int  # the one that is being summed, counted from 1970
    intervals: int  # of it, so far
    sums: Tracks
    counts: Tracks
    hours: Tracks  # the whole hours before it, oldest first
    scenes: Mapping[str, Scene]  # of the last day, by their place in it

    @classmethod
    def blank(cls, witnesses: Ints, zones: int) -> Self:
        sizes = (len(witnesses), len(witnesses), zones, zones)
        none = Tracks(*(np.zeros(size) for size in sizes))
        return cls(witnesses, 0, 0, none, none, Tracks(*(np.zeros((0, n)) for n in sizes)), {})

    def __len__(self) -> int:
        return len(self.hours.draw)

    @property
    def is_new_hour(self) -> bool:
        return self.intervals == 0 and len(self) > 0

    def adding(self, now: Tracks, scene: Scene | None, time: int) -> Self:
        """Take in the interval that ends at `time`."""
        sums = Tracks(*(s + np.where(v == v, v, 0.0) for s, v in zip(self.sums, now, strict=True)))
        counts = Tracks(*(n + (v == v) for n, v in zip(self.counts, now, strict=True)))
        hour = time // HOUR
        if hour == self.hour or not self.hour:
            return replace(self, hour=hour, intervals=self.intervals + 1, sums=sums, counts=counts)
        means = (s / np.where(n > 0, n, np.nan) for s, n in zip(sums, counts, strict=True))
        hours = (np.vstack([h[1 - HOURS :], m]) for h, m in zip(self.hours, means, strict=True))
        scenes = {
            key: old
            for key, old in self.scenes.items()
            if int(key) % _SCENE_EVERY == 0 or old.time > time - _SCENE_EVERY * HOUR
        }
        if scene:
            scenes[str(hour % 24)] = scene
        none = Tracks(*map(np.zeros_like, sums))
        return type(self)(self.witnesses, hour, 0, none, none, Tracks(*hours), scenes)

    def back_to(self, time: int) -> int:
        """Return how many hours have passed since then, counting the one that holds it."""
        return max(self.hour - (time - 1) // HOUR, 0)

    def scenes_of(self, hours: int, now: Scene) -> list[Scene]:
        """Return scenes that stand for the last so many hours."""
        since = now.time - min(hours, 24) * HOUR
        every = 1 if hours <= _SCENE_EVERY else _SCENE_EVERY
        found = [s for key, s in self.scenes.items() if s.time > since and int(key) % every == 0]
        return sorted(found, key=lambda scene: scene.time) or [now]


def is_due(age: int) -> bool:
    """Return whether to look again at what is so many hours old: after 1, 2, 4... and daily."""
    return age > 0 and (age % 24 == 0 or (age < 24 and age.bit_count() == 1))
