"""A simulation in a few sentences, for the terminal and the top of its report."""

from collections.abc import Iterator

import numpy as np

from wodnik.twin.simulate import Simulation
from wodnik.units import HOUR, MINUTE, spell_duration
from wodnik.web.simulation_record import SimulationRecord, Spread
from wodnik_connectors.wording import counted, listed

_ROUNDING = 0.005  # m; a pressure this near to zero is not negative


def summary(record: SimulationRecord) -> Iterator[str]:
    run, network = record.simulation, record.simulation.network
    size = f"{network.file_name}, with {counted(len(network.nodes), 'node')},"
    if not record.seconds:
        yield f"{size} has no results."
        return
    if run.duration:
        every = spell_duration(run.report)
        yield f"{size} ran for {round(run.reached / HOUR, 2):g} h, with results every {every}."
    else:
        yield f"{size} was solved once, as the duration is 0. To go on in time, give --hours."
    where = "junctions with a demand" if record.has_customers else "junctions"
    if record.pressure.is_known:
        yield f"Pressure at the {where} is {_range(record, record.pressure, 'm', 1)}."
    if (chemical := network.chemistry.chemical) is None:
        yield "The file models no chemical, so the chlorine column is empty."
    elif record.chlorine.is_known:
        yield (
            f'The chlorine column holds the file\'s chemical, "{chemical}", which is '
            f"{_range(record, record.chlorine, 'mg/L', 3)}."
        )


def warnings(record: SimulationRecord) -> Iterator[str]:
    run, ids = record.simulation, record.simulation.network.nodes.ids
    if run.halted:
        yield (
            f"EPANET halted at {_clock(run.reached)} of {_clock(run.duration)}, so the results "
            'end there. To go on regardless, put "Unbalanced Continue 10" in [OPTIONS].'
        )
    if run.unbalanced:
        yield (
            f"The network was unbalanced in {counted(len(run.unbalanced), 'solve')}, at "
            f"{listed([_clock(time) for time in run.unbalanced], most=5)}. Those heads and flows "
            "are not reliable. Raise Trials in [OPTIONS], or look for valves and controls that "
            "work against each other."
        )
    if record.first_cut_off is not None:
        names = [ids[node] for node in np.flatnonzero(record.cut_off)]
        yield (
            f"Cut off from every reservoir and tank, first at {_clock(record.first_cut_off)}: "
            f"{counted(len(names), 'node')} ({listed(names)}). See the supplied column."
        )
    if names := [ids[node] for node in np.flatnonzero(record.pressure.lowest < -_ROUNDING)]:
        yield f"Pressure falls below zero at {counted(len(names), 'junction')} ({listed(names)})."


def failure(run: Simulation) -> str:
    return (
        f"{run.network.file_name}: EPANET could not solve the network at {_clock(run.reached)} "
        f"({run.failure}), so the results end before then. Look for parts that have no reservoir "
        "or tank, and at the valves and controls that act at that time."
    )


def _range(record: SimulationRecord, spread: Spread, unit: str, decimals: int) -> str:
    ids = record.simulation.network.nodes.ids
    low, high = np.nanargmin(spread.lowest), np.nanargmax(spread.highest)
    least, most = (f"{v:z.{decimals}f} {unit}" for v in (spread.lowest[low], spread.highest[high]))
    if least == most:
        return f"{least} throughout"
    return f"from {least} (at {ids[low]}) to {most} (at {ids[high]})"


def _clock(seconds: int) -> str:
    """Return the time from the start as EPANET writes it."""
    return f"{seconds // HOUR}:{seconds % HOUR // MINUTE:02}:{seconds % MINUTE:02}"
