"""Bursts that are too large for head loss to be taken as linear in them."""

import math
from itertools import islice

from benchmarks.incidents import Town
from wodnik import Twin, load_site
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
