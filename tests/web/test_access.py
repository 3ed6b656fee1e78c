"""Who is let in, on a real server."""

import base64
import logging
import re
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
import requests
import trustme
from fastapi.openapi.utils import get_openapi

from tests.hamlet import write_site
from tests.runtime.client import ask
from tests.runtime.rig import Rig
from tests.runtime.test_views import LOW, SENSORS, Served
from wodnik import load_site
from wodnik.demo.story import Story
from wodnik.demo.story_routes import story_routes
from wodnik.runtime import control_room
from wodnik.runtime.store import open_store
from wodnik.site.web_settings import WebSettings
from wodnik.web.access import MOST_WRONG
from wodnik.web.guard import is_own_host
from wodnik.web.users import read_users
from wodnik_connectors.errors import InputError

OPERATOR, VIEWER = ("zmiana nocna ż", "clear:water-é-42"), ("wall", "only-looking-on")
USERS = "# desk\r\n{} : Operator : {}\r\n\r\n{}:viewer:{}\r\n".format(*OPERATOR, *VIEWER)
OPEN = {"/", "/console/{name}", "/healthz", "/readyz", "/session"}


def basic(name, password):
    pair = base64.b64encode(f"{name}:{password}".encode()).decode()
    return {"Authorization": f"Basic {pair}"}


@pytest.fixture
def launch(tmp_path):
    with ExitStack() as stack:
        store = stack.enter_context(open_store(tmp_path / "data"))

        def launch(web="", users=USERS, **options):
            site = load_site(write_site(tmp_path, f"[web]\nport = 0\n{web}", SENSORS))
            rig = stack.enter_context(closing(Rig(site, store)))
            serving = rig.serving(web=site.settings.web, users=users, **options)
            return Served(rig, stack.enter_context(serving))

        yield launch


@pytest.fixture
def client():
    with requests.Session() as client:
        client.trust_env = False
        yield client


def test_every_route_refuses_a_caller_without_the_right_role(launch, monkeypatch):
    built, build, include = SimpleNamespace(), control_room.api, control_room.APIRouter

    def show_all(self, router, include=include.include_router, **options):
        return include(self, router, **options | {"include_in_schema": True})

    monkeypatch.setattr(include, "include_router", show_all)
    monkeypatch.setattr(
        control_room, "api", lambda *a, **k: vars(built).setdefault("app", build(*a, **k))
    )
    twin = launch(demo=[story_routes(Story())])
    twin.play([0])
    paths = get_openapi(title="all", version="1", routes=built.app.routes)["paths"]
    assert {*OPEN, "/units", "/metrics", "/demo/pause", "/api/v1/readings"} < set(paths)
    closed = [(m.upper(), path) for path in set(paths) - OPEN for m in paths[path]]
    strangers = [{}, basic(OPERATOR[0], ""), {"Authorization": "Basic x"}, {"Cookie": "wodnik=1"}]
    for number, (method, path) in enumerate([*closed, ("GET", "/openapi.json")]):

        def status(headers, method=method, path=path):
            body = {} if method == "POST" else None
            return ask(twin.url, method, re.sub(r"\{.*?\}", "x", path), body, headers)[0]

        strangers[1] = basic(f"guest {number}", OPERATOR[1])
        assert [status(headers) for headers in strangers] == [401] * len(strangers), path
        assert (status(basic(*VIEWER)) == 403) == (method != "GET"), path
        assert status(basic(*OPERATOR)) in (200, 404, 422, 202), path
    for path in ("/", "/console/main.js", "/healthz", "/readyz"):
        assert ask(twin.url, "GET", path)[0] == 200
    assert ask(twin.url, "GET", "/console/../api/v1/status")[0] == 404


def test_the_trail_has_the_name_that_was_proved_and_no_other(launch):
    twin = launch()
    twin.play(range(3))
    twin.play(range(3, 8), pressure=LOW)

    def operate(method, path, body=None):
        return ask(twin.url, method, f"/api/v1/{path}", body, basic(*OPERATOR))[1]

    [alarm] = operate("GET", "alarms")["items"]
    operate("POST", f"alarms/{alarm['id']}/acknowledge", {"who": "day shift"})
    scenario = {"name": "two\nlines", "hours": 1, "action": [{"type": "close", "element": "P3"}]}
    run = operate("POST", "scenarios", scenario)
    done = [(e["action"], e["who"], e["kind"], e["note"]) for e in operate("GET", "trail")["items"]]
    assert done == [
        ("ran scenario", OPERATOR[0], None, f"two lines ({run['id']}): close P3."),
        ("acknowledged", OPERATOR[0], "deviation", ""),
    ]


def test_a_session_outlives_a_restart_but_not_a_new_password_or_role(launch, client):
    url = launch().url
    reply = client.post(f"{url}/session", json={"name": OPERATOR[0], "password": OPERATOR[1]})
    assert reply.json() == {"name": OPERATOR[0], "role": "operator"}
    assert {"HttpOnly", "SameSite=strict"} < set(reply.headers["set-cookie"].split("; "))
    changes = [USERS, USERS.replace("-42", "-43"), USERS.replace("Operator", "viewer")]
    statuses = [client.get(f"{launch(users=u).url}/api/v1/status").status_code for u in changes]
    assert statuses == [200, 401, 401]
    assert client.get(f"{url}/api/v1/status").headers["cache-control"] == "no-store"
    client.delete(f"{url}/session")
    assert client.get(f"{url}/api/v1/status").status_code == 401


def test_a_token_ends_on_time_and_cannot_be_stretched_or_passed_on():
    users = read_users(USERS, WebSettings())
    token = users["wall"].token(until=1_000)
    assert [users.with_token(token, now) for now in (999, 1_000)] == [users["wall"], None]
    forged = [
        token.replace(".1000.", ".9000."),
        token.replace(b"wall".hex(), OPERATOR[0].encode().hex(), 1),
    ]
    assert [users.with_token(one, 0) for one in [*forged, "", "ff.1.é"]] == [None] * 4


def test_guessing_is_slowed_for_that_name_alone_and_no_password_is_repeated(launch, caplog):
    caplog.set_level(logging.DEBUG, logger="wodnik")
    twin = launch()
    guesses = [*["not-the-password"] * MOST_WRONG, VIEWER[1]]
    replies = [ask(twin.url, "GET", "/metrics", headers=basic("wall", one)) for one in guesses]
    assert [status for status, _ in replies] == [*[401] * MOST_WRONG, 429]
    assert ask(twin.url, "GET", "/metrics", headers=basic(*OPERATOR))[0] == 200
    for body in [{"name": VIEWER[1], "password": "wall"}, {"password": [VIEWER[1]]}]:
        replies.append(ask(twin.url, "POST", "/session", body))
    assert "A wrong password for wall came from 127.0.0.1." in caplog.messages
    assert not [one for one in guesses if one in f"{replies} {caplog.text}"]


@pytest.mark.parametrize("web", ['host = "0.0.0.0"', 'host = "::"', 'names = ["twin.test"]'])
def test_other_machines_are_not_let_in_without_users(launch, web):
    with pytest.raises(InputError, match="lets other machines in, and there are no users"):
        launch(web, users=None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hush-hush-hush", "line 1: write it as"),
        ("a:hush-hush-hush:viewer", "line 1: the role"),
        ("\na:viewer:hush", "line 2: the password must have 12"),
        (":viewer:hush-hush-hush", "line 1: the name"),
        ("a:viewer:hush-hush-hush\na:operator:hush-hush-hush", "line 2: an earlier line"),
        ("# hush", "names no one"),
    ],
)
def test_a_mistake_among_the_users_is_named_and_not_quoted(text, cause):
    with pytest.raises(InputError, match=cause) as error:
        read_users(text, WebSettings())
    assert "hush" not in str(error.value)


@pytest.mark.parametrize(
    ("host", "on_loopback", "on_all"),
    [
        ("localhost:9", True, True),
        ("[::1]:8080", True, True),
        ("twin.test.:443", True, True),
        ("192.0.2.7:8080", False, True),
        ("[2001:db8::1]", False, True),
        ("twin.test.other.test", False, False),
        ("127.0.0.1.other.test", False, False),
        ("localhost:80@other.test", False, False),
        ("", False, False),
    ],
)
def test_the_server_goes_by_its_own_names_only(host, on_loopback, on_all):
    webs = [WebSettings(host=address, names=["Twin.test"]) for address in ("localhost", "0.0.0.0")]
    assert [is_own_host(web, host) for web in webs] == [on_loopback, on_all]


def test_behind_a_proxy_its_own_page_may_act_and_no_other(launch):
    twin, proxied = launch('names = ["twin.test"]'), {"Host": "twin.test"} | basic(*OPERATOR)
    origins = ["https://twin.test", "https://other.test", "https://twin.test:8443"]
    replies = [
        ask(twin.url, "DELETE", "/api/v1/scenarios/x", headers=proxied | {"Origin": origin})
        for origin in origins
    ]
    assert [status for status, _ in replies] == [404, 403, 403]


def test_it_speaks_https_with_a_certificate_beside_the_site(launch, client, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(trusted := tmp_path / "authority.pem")
    own, other = (authority.issue_cert("127.0.0.1") for _ in range(2))
    own.cert_chain_pems[0].write_to_path(tmp_path / "twin.pem")
    web = 'certificate_file = "twin.pem"\nkey_file = "twin.key"'
    with pytest.raises(InputError, match="key_file: No such file"):
        launch(web)
    other.private_key_pem.write_to_path(tmp_path / "twin.key")
    with pytest.raises(InputError, match="its own key"):
        launch(web)
    own.private_key_pem.write_to_path(tmp_path / "twin.key")
    url = f"{launch(web).url}/api/v1/status"
    reply = client.get(url, auth=VIEWER, verify=str(trusted))
    assert (url[:5], reply.json()["site"]) == ("https", "hamlet")
