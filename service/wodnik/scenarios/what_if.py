"""Run a scenario beside the same period without its actions."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from wodnik.scenarios.findings import Findings, findings
from wodnik.scenarios.outcome import Outcome
from wodnik.scenarios.run import run
from wodnik.scenarios.scenario import Do, Scenario
from wodnik.scenarios.sentences import running_bursts, sentences
from wodnik.twin.state import State
from wodnik.twin.twin import Twin, branch_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """`summary` is what summary.json holds, `sentences` included."""

    sentences: tuple[str, ...]
    summary: Findings = field(repr=False)
    scenario: Outcome = field(repr=False)
    baseline: Outcome = field(repr=False)


def what_if(
    twin: Twin, state: State, scenario: Scenario, *, progress: Callable[[float], None] | None = None
) -> Answer:
    """The state is left as it is. Raises `ScenarioError` if the network has no solution.

    `progress` is told the share that is done, and may raise to stop the run.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError("this takes a Scenario. Get one from load_scenario.")
    branch, done = branch_of(twin, state), 0

    def ran(seconds: int) -> None:
        nonlocal done
        done += seconds
        if progress:
            progress(done / (2 * scenario.duration))

    outcome = run(branch, scenario, ran)
    baseline = run(branch, replace(scenario, actions=()), ran)
    found = findings(twin.site.network, branch.parts.zones.has_customers, outcome, baseline)
    said = sentences(found, twin.site.settings)
    if not any(action.do == Do.BURST for action in scenario.actions):
        said += running_bursts(state)
    summary = {"name": scenario.name, "sentences": said, **found}
    return Answer(sentences=tuple(said), summary=summary, scenario=outcome, baseline=baseline)
