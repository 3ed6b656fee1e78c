"""A map of what a calibration changed."""

from collections.abc import Iterator

import numpy as np

from wodnik.calibration.calibrate import Calibration
from wodnik.calibration.friction import Friction
from wodnik.calibration.leads import Fault
from wodnik.site.sensor import ON_LINKS
from wodnik.web.calibration_wording import findings
from wodnik.web.layout import node_places
from wodnik.web.network_map import Mains, Marks, NetworkMap

_FRICTION = (  # from and to so many times the friction of the model as it came
    ("under half the friction", 0.0, 0.5, "#08519c"),
    ("less friction", 0.5, 0.85, "#7db8dd"),
    ("more friction", 1.18, 2.0, "#f6b26b"),
    ("over twice the friction", 2.0, np.inf, "#c24e00"),
)
_INK, _FAULT = "#1c2733", "#e6007e"


def changes_map(result: Calibration) -> NetworkMap:
    drawn = result.brief.site.network
    places, is_true = node_places(drawn)
    friction = Friction(drawn)
    ratio = friction.factor(result.model.network.links.roughness)
    ratio = np.where(drawn.links.is_pipe, ratio / friction.factor(drawn.links.roughness), 1.0)
    mains = [Mains("about as it was", range(len(drawn.links)), "#b9c2ca", 1.0)]
    mains += [
        Mains(name, np.flatnonzero((ratio >= low) & (ratio < high)).tolist(), colour, 2.0)
        for name, low, high, colour in _FRICTION
    ]
    found = result.hydraulics.found if result.hydraulics else ()
    mains.append(Mains("link with a fault", [suspect.place[0] for suspect in found], _FAULT, 6.0))
    return NetworkMap(
        title="What changed where",
        caption="" if is_true else "The model has no coordinates: this is a diagram.",
        network=drawn,
        places=places,
        mains=mains,
        marks=[*_sensors(result), *_suspects(result)],
    )


def _sensors(result: Calibration) -> Iterator[Marks]:
    links = result.brief.site.network.links
    failing = {a.sensor.tag for trial in (*result.fitted, *result.kept_out) for a in trial.failing}
    passes, fails = dict[int, str](), dict[int, str]()
    for trial in (*result.fitted[:1], *result.kept_out):
        for sensor in (agreement.sensor for agreement in trial.after):
            node = int(links.start[sensor.index]) if sensor.quantity in ON_LINKS else sensor.index
            (fails if sensor.tag in failing else passes)[node] = sensor.tag
    yield Marks("sensor that passes", passes, _INK, size=7)
    yield Marks("sensor that fails", fails, "#d7261e", "x", 10)
    moved = {
        sensor.index: f"{sensor.tag} stands {higher:+.2f} m from where the table had it"
        for sensor, higher in zip(result.brief.site.sensors, result.model.datum, strict=True)
        if higher
    }
    yield Marks("datum error", moved, _INK, "diamond-open", 15)
    places = {place.node: "a good place for one more logger" for place in result.loggers}
    yield Marks("one more logger", places, "#009e73", "star", 14, labelled=True)


def _suspects(result: Calibration) -> Iterator[Marks]:
    """A short link would not be seen without a ring at its start."""
    if not (fit := result.hydraulics):
        return
    held, doubted = dict[int, str](), dict[int, str]()
    for suspect, finding in zip([*fit.found, *fit.doubted], findings(result), strict=True):
        place = suspect.place[0]
        node = place if suspect.fault == Fault.JOINED else int(fit.first.links.start[place])
        (held if finding.is_in_model else doubted)[node] = f"{finding.element}, {finding.fault}"
    yield Marks("fault, in the model", held, _FAULT, "circle-open", 24)
    yield Marks("hint only, not in the model", doubted, "#8062c0", "circle-open", 17)
