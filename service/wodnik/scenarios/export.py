"""A state as an EPANET file, or a WNTR model, that starts at its time."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wodnik.network.model import LinkKind
from wodnik.scenarios.export_controls import control_sections
from wodnik.scenarios.export_draft import Draft
from wodnik.scenarios.export_plant import plant_sections
from wodnik.scenarios.export_water import water_sections
from wodnik.scenarios.scenario import duration_of
from wodnik.site.clock import iso
from wodnik.toolkit.codes import Option
from wodnik.toolkit.project import Project
from wodnik.twin.state import State
from wodnik.twin.twin import Twin, branch_of
from wodnik.units import DAY, HOUR
from wodnik_connectors.errors import InputError

# In the order of the toolkit's codes.
_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
_FORMULAS = ("H-W", "D-W", "C-M")
_AS_THEY_ARE = ("CURVES", "EMITTERS", "LEAKAGE", "ENERGY", "TAGS", "COORDINATES", "VERTICES")


def export_epanet(
    twin: Twin, state: State, path: str | PathLike[str], *, hours: float = 24
) -> list[str]:
    """Write the state and its forecast as an input file, and return what it could not carry.

    Raises `ScenarioError` if the network has no solution in those hours.
    """
    text, notes = _model(twin, state, hours)
    Path(path).write_text(text, encoding="utf-8")
    return notes


def export_wntr(twin: Twin, state: State, *, hours: float = 24) -> Any:
    """Return the same as a `wntr.network.WaterNetworkModel`, with the notes in its `title`.

    Raises `InputError` if the model has something that WNTR does not know.
    """
    network = twin.site.network
    text, _ = _model(twin, state, hours)
    for found, what in (
        (network.units.flow_name == "m3/s", "flows in CMS"),
        (LinkKind.PCV in network.links.kind, "positional control valves"),
        ("\n[LEAKAGE]\n" in text, "[LEAKAGE]"),
        (any(" " in name for name in network.nodes.ids + network.links.ids), "IDs with spaces"),
    ):
        if found:
            raise InputError(f"{network.file_name}: WNTR cannot read {what}. Use export_epanet.")
    import wntr

    with TemporaryDirectory(prefix="wodnik-") as folder:
        path = Path(folder, "state.inp")
        path.write_text(text, encoding="utf-8")
        model = wntr.network.WaterNetworkModel(str(path))
    model.name = twin.site.name
    return model


def _model(twin: Twin, state: State, hours: float) -> tuple[str, list[str]]:
    duration = duration_of(hours)
    with Project(twin.site.network.toolkit_text) as project:
        draft = Draft(branch_of(twin, state), project, duration)
        plant_sections(draft)
        control_sections(draft)
        for section in _AS_THEY_ARE:
            for tokens in draft.written(section):
                draft.add(section, *tokens)
        draft.keep_patterns_of("ENERGY")
        for option in _options(draft):
            draft.add("OPTIONS", *option)
        water_sections(draft)
        for name, time in _times(draft):
            draft.add("TIMES", name, time)
    name = " ".join(twin.site.name.split())
    title = [f"State of {name} at {iso(state.time)}, with a forecast of {hours:g} h", *draft.notes]
    return draft.text(title), draft.notes


def _options(draft: Draft) -> Iterator[tuple[str, str | float]]:
    """Only what EPANET 2.2 knows too, for that is what WNTR and most other programs read."""
    project, supply = draft.project, draft.branch.site.settings.supply
    yield "UNITS", _FLOW_UNITS[project.call("getflowunits")]
    yield "HEADLOSS", _FORMULAS[int(project.option(Option.HEAD_LOSS_FORMULA))]
    yield "SPECIFIC GRAVITY", project.option(Option.SPECIFIC_GRAVITY)
    yield "VISCOSITY", project.option(Option.VISCOSITY)
    yield "TRIALS", max(project.option(Option.TRIALS), 200)
    yield "ACCURACY", min(project.option(Option.ACCURACY), 1e-4)
    yield "CHECKFREQ", project.option(Option.CHECK_FREQUENCY)
    yield "MAXCHECK", project.option(Option.MOST_CHECKS)
    yield "DAMPLIMIT", project.option(Option.DAMP_LIMIT)
    yield "UNBALANCED", "CONTINUE 20"
    yield "EMITTER EXPONENT", draft.network.emitter_exponent
    yield "DEMAND MODEL", "PDA"
    yield "MINIMUM PRESSURE", 0
    yield "REQUIRED PRESSURE", max(supply.required_pressure / draft.units.pressure, 0.1)
    yield "PRESSURE EXPONENT", 0.5


def _times(draft: Draft) -> Iterator[tuple[str, str]]:
    times, clock = draft.network.times, draft.clock
    longest = min(times.hydraulic_step, draft.step)
    yield "DURATION", clock(draft.duration)
    yield "HYDRAULIC TIMESTEP", clock(longest)
    yield "QUALITY TIMESTEP", clock(min(max(times.quality_step, 1), longest))
    yield "RULE TIMESTEP", clock(min(max(times.rule_step, 1), longest))
    yield "PATTERN TIMESTEP", clock(draft.step)
    yield "PATTERN START", clock(draft.offset)
    yield "REPORT TIMESTEP", clock(HOUR)
    now = draft.schedule.now(draft.branch.start, on_clock=True)
    on_dial = (now - HOUR) % (DAY // 2) + HOUR
    yield "START CLOCKTIME", f"{clock(on_dial)} {'AM' if now < DAY // 2 else 'PM'}"
