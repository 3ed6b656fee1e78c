"""What can go wrong in the town. The twin is told none of it."""

from typing import NamedTuple

from wodnik.units import HOUR


class Incident(NamedTuple):
    name: str
    title: str
    element: str  # the tag or the node that it befalls
    cue: int  # seconds into the story, at which it begins by itself
    lasts: int
    beginning: str
    ending: str
    watch: str  # what to look for in the console
    sensor: str  # and where
    layer: str


STUCK = Incident(
    name="stuck",
    title="Stuck logger",
    element="tank3.level",
    cue=16 * HOUR,
    lasts=6 * HOUR,
    beginning="The level logger of tank 3 freezes.",
    ending="The logger is reset.",
    watch="Once the flat line stops making sense, the twin sets the logger aside and carries the "
    "tank on by itself.",
    sensor="tank3.level",
    layer="pressure",
)
LATE = Incident(
    name="late",
    title="Late upload",
    element="south.pressure",
    cue=23 * HOUR,
    lasts=3 * HOUR,
    beginning="The logger in the south loses its signal.",
    ending="The logger dials in with three hours of readings.",
    watch="The chart shows a gap. After the upload the twin steps through those hours again, and "
    "the gap fills.",
    sensor="south.pressure",
    layer="pressure",
)
CHLORINATOR = Incident(
    name="chlorinator",
    title="Chlorinator failure",
    element="River",
    cue=32 * HOUR,
    lasts=3 * HOUR,
    beginning="The chlorinator at the river works fails.",
    ending="The chlorinator is repaired.",
    watch="The twin says when the weak water will reach the first customers. Slide into the "
    "forecast to follow it, then see the analyser bear it out.",
    sensor="north.chlorine",
    layer="chlorine",
)
BURST = Incident(
    name="burst",
    title="Burst main",
    element="145",
    cue=51 * HOUR,
    lasts=4 * HOUR,
    beginning="A main bursts on the hill.",
    ending="The main is repaired.",
    watch="No pressure limit is broken, but the logger on the hill leaves its band. Open the alarm "
    "to see which mains the twin would search.",
    sensor="hill.pressure",
    layer="deviation",
)
INCIDENTS = (STUCK, LATE, CHLORINATOR, BURST)
