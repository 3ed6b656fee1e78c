"""Find out who calls, and refuse those without the role. A new route is closed from the start."""

import base64
import hashlib
import logging
import time
from collections import deque
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from pydantic import BaseModel

from wodnik.web.guard import READS
from wodnik.web.users import SESSION, Role, User, Users

log = logging.getLogger(__name__)

MOST_WRONG = 10  # passwords in a minute, for one name from one address
_MINUTE = 60
_REMEMBERED = 10_000
# The probes, and the console's own files and its sign-in, which tell nothing of the network.
_OPEN = ("/", "/healthz", "/readyz", "/session")
_OPEN_FOLDER = "/console/"


class Gate:
    """Only the server's event loop calls it."""

    def __init__(self, users: Users, site: str) -> None:
        self.users = users
        # Browsers share cookies among the ports of a host, where each may have another twin.
        self.cookie = f"wodnik-{hashlib.sha256(site.encode()).hexdigest()[:8]}"
        self._wrong: deque[tuple[float, int]] = deque(maxlen=_REMEMBERED)

    def admit(self, request: Request) -> None:
        """Leave the user in the request's state, or raise `HTTPException`."""
        request.state.user, path = None, request.scope["path"]
        if not self.users or path in _OPEN or path.startswith(_OPEN_FOLDER):
            return
        request.state.user = user = self.user_of(request)
        if user is None:
            raise _unknown(request, "Sign in, or send a name and a password by HTTP Basic.")
        if request.method not in READS and user.role != Role.OPERATOR:
            raise HTTPException(HTTPStatus.FORBIDDEN, "A viewer only reads. Ask an operator.")

    def user_of(self, request: Request) -> User | None:
        if user := self.users.with_token(request.cookies.get(self.cookie, ""), time.time()):
            return user
        scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "basic":
            return None
        try:
            given = base64.b64decode(encoded)
        except ValueError:
            return None
        try:
            name, _, password = given.decode().partition(":")
        except UnicodeDecodeError:  # as `requests` sends it
            name, _, password = given.decode("latin-1").partition(":")
        return self.check(request, name, password)

    def check(self, request: Request, name: str, password: str) -> User:
        now, address = time.monotonic(), request.client.host if request.client else ""
        while self._wrong and self._wrong[0][0] < now - _MINUTE:
            self._wrong.popleft()
        caller = hash((address, name))
        wrong = sum(earlier == caller for _, earlier in self._wrong)
        if wrong >= MOST_WRONG:
            raise HTTPException(
                HTTPStatus.TOO_MANY_REQUESTS,
                "Too many wrong passwords. Wait a minute.",
                {"Retry-After": str(_MINUTE)},
            )
        if user := self.users.with_password(name, password):
            return user
        self._wrong.append((now, caller))
        if not wrong and name in self.users:  # any other name may be a password, mistyped
            log.warning("A wrong password for %s came from %s.", name, address)
        raise _unknown(request, "The name or the password is wrong.")


def _unknown(request: Request, detail: str) -> HTTPException:
    # To Basic, a browser would put its own prompt over the console's.
    scheme = "Cookie" if "x-requested-with" in request.headers else "Basic"
    challenge = {"WWW-Authenticate": f'{scheme} realm="Wodnik", charset="UTF-8"'}
    return HTTPException(HTTPStatus.UNAUTHORIZED, detail, challenge)


async def _caller(request: Request) -> str | None:
    user: User | None = request.state.user
    return user.name if user else None


Caller = Annotated[str | None, Depends(_caller)]  # None where there are no users


def signed(caller: str | None) -> str:
    """Return a name for the audit trail, in which none would mean the twin."""
    return caller or "someone on this machine"


class Credentials(BaseModel):
    name: str
    password: str


class Session(BaseModel):
    name: str | None
    role: Role | None  # None must sign in


def session_routes(gate: Gate) -> APIRouter:
    router = APIRouter(prefix="/session")

    def session(user: User | None) -> Session:
        if user:
            return Session(name=user.name, role=user.role)
        return Session(name=None, role=None if gate.users else Role.OPERATOR)

    @router.get("")
    async def get_session(request: Request) -> Session:
        return session(gate.user_of(request) if gate.users else None)

    @router.post("")
    async def sign_in(body: Credentials, request: Request, response: Response) -> Session:
        user = gate.check(request, body.name.strip(), body.password.strip())
        response.set_cookie(
            gate.cookie,
            user.token(until=int(time.time() + SESSION[user.role])),
            max_age=int(SESSION[user.role]),
            httponly=True,
            samesite="strict",
            secure=request.headers.get("origin", "").startswith("https:"),  # a proxy's counts
        )
        return session(user)

    @router.delete("")
    async def sign_out(response: Response) -> Session:
        response.delete_cookie(gate.cookie)
        return session(None)

    return router
