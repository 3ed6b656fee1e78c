"""Requests made up from the API's own description, sound and unsound, against a real server."""

import os

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.runtime.client import ask
from tests.runtime.conftest import store  # noqa: F401
from tests.runtime.test_views import LOW, P, launch  # noqa: F401
from wodnik.scenarios.scenario import Do

EXAMPLES = int(os.environ.get("WODNIK_FUZZ_EXAMPLES", "12"))  # for each route
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
SEEDED = settings(
    max_examples=EXAMPLES,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
ELEMENTS = ["R1", "T1", "PU1", "V1", "P3", "40", "pipe P3", "level", P]
ODD = st.sampled_from(
    [None, True, 0, -1, 2.5, 1e308, 10**400, "", "2h", "1e999h", "nan L/s", "5 L/s", [], {}]
)


@pytest.fixture
def twin(launch, monkeypatch):  # noqa: F811
    monkeypatch.setenv("no_proxy", "*")
    twin = launch()
    twin.play(range(3))
    twin.play(range(3, 8), pressure=LOW)
    return twin


def test_no_request_ends_in_an_error_of_the_server_or_an_undescribed_reply(twin):
    schema = schemathesis.openapi.from_url(f"{twin.url}/openapi.json")
    [alarm], statuses = twin.get("alarms"), set()
    # Made-up names would seldom get past the 404.
    real = {"alarm_id": st.just(alarm["id"]), "id": st.sampled_from(ELEMENTS)}
    for result in schema.get_all_operations():
        modes = [result.ok().as_strategy(generation_mode=m) for m in schemathesis.GenerationMode]

        @SEEDED
        @given(case=st.one_of(modes), names=st.fixed_dictionaries({}, optional=real))
        def call(case, names):
            for part in (case.path_parameters or {}, case.query or {}):
                part.update({name: names[name] for name in names if name in part})
            # Its own sender fails on the fork of urllib3 that grafana-client installs.
            reply = requests.request(**case.as_transport_kwargs(base_url=twin.url), timeout=60)
            case.validate_response(reply, checks=CHECKS)
            statuses.add(reply.status_code)

        call()
    assert {200, 202, 404, 422} <= statuses


def test_no_scenario_ends_in_an_error_of_the_server(twin):
    """The description leaves its keys to `load_scenario`."""
    keys = ("at", "for", "flow", "speed", "setting", "factor", "chlorine")
    action = st.builds(
        lambda do, element, rest: {"type": do, "element": element} | rest,
        st.sampled_from(list(Do)) | ODD,
        st.sampled_from(ELEMENTS) | ODD,
        st.dictionaries(st.sampled_from(keys), ODD, max_size=2),
    )
    rest = st.dictionaries(st.sampled_from(["hours", "step", "report", "name"]), ODD, max_size=1)

    @settings(SEEDED, max_examples=15 * EXAMPLES)
    @given(action, rest)
    def submit(action, rest):
        body = {"hours": 0.25, "action": [action]} | rest
        assert ask(twin.url, "POST", "/api/v1/scenarios", body)[0] in (202, 422, 429)

    submit()
