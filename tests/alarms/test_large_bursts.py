"""Bursts that are too large for head loss to be taken as linear in them."""

import math
from itertools import islice

import numpy as np
import pytest

from benchmarks.incidents import Town
from wodnik import Twin, load_site
from wodnik.alarms.causes.ranking import Ranking
from wodnik.demo.incidents import BURST
from wodnik.demo.riverside import demo_site
from wodnik.demo.story import Story
from wodnik.demo.town import simulate_town

GPM = 6.309e-5  # m³/s


def test_a_leak_is_not_given_more_than_its_main_could_deliver(tmp_path):
    site, onset = demo_site(tmp_path), 28
    story = Story([BURST._replace(cue=onset * site.settings.interval)])
    twin, (first, *rest) = Twin(site), islice(simulate_town(site, story), onset + 24)
    state, _ = twin.start(*first)
    for _, readings in rest:
        state, results = twin.step(state, readings)
    [alarm] = [alarm for alarm in results.alarms if alarm.diagnosis]
    lost = 300 * math.sqrt(50) * GPM  # the town's emitter, at about 50 psi
    assert alarm.diagnosis.explanations[0].cause == "leak"
    assert lost / 2 < alarm.diagnosis.explanations[0].size < 2 * lost


def test_a_burst_far_from_any_logger_is_not_pinned_on_the_pipe_beside_one(shared):
    town = Town(load_site(shared / "ctown" / "site.toml"), seed=101)
    incident = next(incident for incident in town.bursts() if incident.element == "P385")
    [burst] = [alarm for alarm in incident.alarms if alarm.kind == "burst"]
    assert "P385" in burst.diagnosis.area
    assert burst.suspect is None


def test_a_large_leak_s_place_is_blurred_within_its_zone_alone():
    gain = np.array([400.0, 380.0, 10.0, 5.0])  # the last is in another zone
    ranking = Ranking(np.full(4, "leak"), np.arange(4), np.ones(4), gain, np.ones(4), 410.0, 10)
    chance = ranking.blurred(np.array([True, True, True, False]), 0.1)
    assert chance[1] / chance[0] == pytest.approx(math.exp(-20 / (2 * (1 + 39))))
    assert chance[3] < 1e-80


def test_a_search_area_does_not_leave_out_a_short_pipe_between_long_ones(shared):
    site = load_site(shared / "ctown" / "site.toml")
    assert Town(site, seed=105).burst(site.network.links.index["P800"]).is_placed  # 16 m long
