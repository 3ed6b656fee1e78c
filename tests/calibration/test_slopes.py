from datetime import timedelta

import numpy as np
import pytest

from tests.calibration.village import ROUGHNESS, SENSORS, START, model, write_village
from wodnik import load_site, read_telemetry
from wodnik.calibration import unknowns
from wodnik.calibration.groups import pipe_groups
from wodnik.calibration.misfit import Misfit
from wodnik.calibration.parameters import Kind, Parameter
from wodnik.calibration.playback import played
from wodnik.calibration.remodel import remodel
from wodnik.calibration.snapshots import Snapshots
from wodnik.calibration.survey import survey
from wodnik.demand.zones import Zones
from wodnik.quality.site_recipe import site_recipe
from wodnik.sensors.roster import Roster

PLANT = """\
Accuracy 1e-7
Quality Chlorine mg/L
[JUNCTIONS]
Low 0 3
Beyond 0 2
[RESERVOIRS]
Well 20
[TANKS]
Tower 60 3 0 6 30 0
[PIPES]
riser C3 Tower 300 100 {roughness}
lane Low Beyond 300 80 {roughness}
[PUMPS]
Lift Well C0 HEAD C
[VALVES]
Reducer A3 Low 100 PRV 30
Gate B1 C2 100 TCV 40
[CURVES]
C 8 48
[QUALITY]
Spring 1
Well 0.5
[REACTIONS]
Global Bulk -1
"""
MORE = "level,level,Tower,m\nP_far,pressure,Beyond,m\nlifted,flow,Lift,L/s\nC_B3,chlorine,B3,mg/L\n"


def surveyed(folder, formula):
    roughness = ROUGHNESS[formula][1]
    text = model(roughness, formula=formula, more=PLANT.format(roughness=roughness))
    settings = '[chlorine]\nwarm_up = "6h"'
    files = write_village(folder, text, text, hours=9, sensors=SENSORS + MORE, settings=settings)
    site = load_site(files[0])
    roster = Roster(site, site_recipe(site))
    zones, readings = Zones.find(roster), read_telemetry(site, files[1])
    end = START + timedelta(hours=9)
    return roster, zones, survey(site, zones, readings, start=START, end=end, taped=True)


@pytest.mark.parametrize("formula", ROUGHNESS)
def test_every_kind_of_slope_agrees_with_epanets_differences(tmp_path, formula):
    roster, zones, morning = surveyed(tmp_path, formula)
    network = roster.site.network
    state = Snapshots(roster, morning, np.isfinite(morning.measured)).spread()[3]
    groups, pipe = pipe_groups(network, {}, zones), network.links.index
    parameters = [
        *unknowns.roughness_of_groups(groups),
        *list(unknowns.roughness_of_pipes(network, groups))[:3],
        *(p for p in unknowns.datums(roster) if p.kind == Kind.HEAD),
        *unknowns.plant(roster),
        *unknowns.demand_areas(roster, zones),
        Parameter(Kind.BORE, "A0B0", (pipe["A0B0"],), 1.0),
        unknowns.loss_of(network, pipe["A1A2"], 50, spread=1.0),
    ]
    assert {p.kind for p in parameters} == set(list(Kind)[:10]) - {Kind.SHUT, Kind.DATUM}
    values = {p: p.usual + 0.02 for p in parameters}
    misfit = Misfit(roster, zones, network, [state])
    for _ in range(3):  # until the demands have settled
        [steady] = misfit.states(values)
    slopes = misfit.slopes(parameters).at(steady)

    def observed(parameter, step):
        moved = values | {parameter: values[parameter] + step}
        misfit.solver.use(remodel(roster, zones, network, moved))
        return misfit.solver.observations(state, steady.guess)

    for parameter, ours in zip(parameters, slopes.T, strict=True):
        differences = (observed(parameter, 0.005) - observed(parameter, -0.005)) / 0.01
        for rows in (misfit.solver.heads.sum(axis=1) != 0, misfit.solver.heads.sum(axis=1) == 0):
            size = np.abs(differences[rows]).max()
            assert ours[rows] == pytest.approx(differences[rows], abs=0.03 * size + 1e-6), parameter


def test_the_taped_flows_carry_the_chlorine_that_the_twin_had(tmp_path):
    roster, _, morning = surveyed(tmp_path, "H-W")
    analyser = roster.number["C_B3"]
    again = played(roster.site, roster, morning.tape).modelled[-len(morning.times) :, analyser]
    assert np.ptp(again) > 0.05
    assert again == pytest.approx(morning.modelled[:, analyser], abs=1e-6)
