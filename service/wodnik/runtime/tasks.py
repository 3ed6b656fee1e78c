"""What a worker does from a saved state besides stepping. Neither task gives a state back."""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from wodnik.alarms.alarm import Alarm
from wodnik.network.model import Network, NodeKind
from wodnik.runtime.frames import Frame, framer_of
from wodnik.runtime.points import forecast_lines
from wodnik.runtime.shown import FLOW, METRE, shown
from wodnik.scenarios.findings import Findings
from wodnik.scenarios.look_ahead import look_ahead
from wodnik.scenarios.run import ScenarioError
from wodnik.scenarios.scenario import Scenario
from wodnik.scenarios.what_if import Answer, what_if
from wodnik.twin.state import State
from wodnik.twin.twin import Twin
from wodnik.units import HOUR
from wodnik.web.scenario_runs import Compared, Course
from wodnik_connectors.errors import InputError

_TIMEOUT = 3_600.0  # seconds; they run only when the processor has time to spare


class Foreseen(NamedTuple):
    """What leaves the worker of a `Forecast`."""

    warnings: tuple[Alarm, ...]
    fulfilled: frozenset[str]
    lines: list[str]
    frames: list[Frame]


class LookAhead(NamedTuple):
    state: bytes
    earlier: tuple[Alarm, ...]
    timeout: float = _TIMEOUT

    def perform(self, twin: Twin, progress: Callable[[float], None]) -> Foreseen:
        state, hours = State.from_bytes(self.state), twin.site.settings.forecast.horizon / HOUR
        try:
            forecast = look_ahead(twin, state, hours=hours, earlier=self.earlier)
        except ScenarioError as error:
            raise InputError(str(error)) from None  # no fault of the worker's
        lines = forecast_lines(twin.site, forecast.outcome)
        frames = list(framer_of(twin.site).of_forecast(forecast.outcome))
        return Foreseen(forecast.warnings, forecast.fulfilled, lines, frames)


class WhatIf(NamedTuple):
    state: bytes
    scenario: Scenario
    timeout: float = _TIMEOUT

    def perform(self, twin: Twin, progress: Callable[[float], None]) -> tuple[Findings, Course]:
        state = State.from_bytes(self.state)
        try:
            answer = what_if(twin, state, self.scenario, progress=progress)
        except ScenarioError as error:
            raise InputError(str(error)) from None
        return answer.summary, _course(twin.site.network, answer)


def _course(network: Network, answer: Answer) -> Course:
    runs = {"scenario": answer.scenario, "baseline": answer.baseline}
    start, junctions = answer.scenario.start, network.nodes.kind == NodeKind.JUNCTION
    drawn = {
        name: np.maximum(run.demand[:, junctions], 0).sum(axis=1) for name, run in runs.items()
    }
    return Course(
        times=[start + timedelta(seconds=seconds) for seconds in answer.scenario.seconds.tolist()],
        served=Compared(**{name: shown(flows, FLOW) for name, flows in drawn.items()}),
        levels={
            network.nodes.ids[tank]: Compared(
                **{name: shown(run.pressure[:, tank], METRE) for name, run in runs.items()}
            )
            for tank in network.tank_nodes.tolist()
        },
    )
