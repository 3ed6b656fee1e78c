"""Who may use the console and the API, and how they prove it."""

import hashlib
import hmac
import re
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from wodnik.site.web_settings import WebSettings
from wodnik.units import DAY
from wodnik_connectors.errors import InputError

SHORTEST_PASSWORD = 12
_LONGEST_NAME = 100
_VARIABLE = "WODNIK_WEB_USERS"
_TOKEN = re.compile(r"((?:[0-9a-f]{2})+)\.([0-9]{1,12})\.[0-9a-f]{64}")


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"


# Seconds. A screen on the wall stays signed in, and a name that signs things outlasts no day.
SESSION = {Role.VIEWER: 365 * DAY, Role.OPERATOR: DAY}


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    password: str = field(repr=False)

    def token(self, until: int) -> str:
        """Return a proof that outlives a restart, and that a new password or role ends."""
        claim = f"{self.name.encode().hex()}.{until}"
        return f"{claim}.{hmac.new(self._key, claim.encode(), 'sha256').hexdigest()}"

    @cached_property
    def _key(self) -> bytes:
        # Slow, so that a stolen token is no quick way to try passwords.
        salt = f"wodnik {self.role} {self.name}".encode()
        return hashlib.scrypt(self.password.encode(), salt=salt, n=2**14, r=8, p=1)


class Users(dict[str, User]):
    """By name. Where there are none, whoever is on this machine is an operator."""

    def with_password(self, name: str, password: str) -> User | None:
        user = self.get(name)
        return user if _same(password, user.password if user else "") else None

    def with_token(self, token: str, now: float) -> User | None:
        if not (parts := _TOKEN.fullmatch(token)):
            return None
        user, until = self.get(bytes.fromhex(parts[1]).decode(errors="replace")), int(parts[2])
        return user if user and now < until and _same(token, user.token(until)) else None


def read_users(text: str | None, web: WebSettings) -> Users:
    """Read a `name:role:password` from each line. Raises `InputError`, which quotes none."""
    users = Users()
    for number, line in enumerate((text or "").splitlines(), start=1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        try:
            if (user := _user(line)).name in users:
                raise ValueError("an earlier line has this name. Give each user one line.")
        except ValueError as error:
            raise InputError(f"{_VARIABLE}, line {number}: {error}") from None
        users[user.name] = user
    if not users and text:
        raise InputError(f"{_VARIABLE} names no one. Write a line name:role:password for each.")
    if not users and (web.names or not web.is_on_loopback):
        raise InputError(
            f"[web] {'names' if web.is_on_loopback else 'host'} lets other machines in, and there "
            f"are no users. Set {_VARIABLE}, or {_VARIABLE}_FILE to a file, with a line "
            "name:role:password for each."
        )
    return users


def _user(line: str) -> User:
    if line.count(":") < 2:
        raise ValueError("write it as name:role:password.")
    name, role, password = (part.strip() for part in line.split(":", 2))
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise ValueError(f"the name must be plain text of 1 to {_LONGEST_NAME} characters.")
    if role.lower() not in set(Role):
        raise ValueError(f"the role, between the colons, must be {' or '.join(Role)}.")
    if len(password) < SHORTEST_PASSWORD or not password.isprintable():
        raise ValueError(f"the password must have {SHORTEST_PASSWORD} plain characters or more.")
    return User(name, Role(role.lower()), password)


def _same(given: str, known: str) -> bool:
    """The time that this takes tells nothing of what is known, not even its length."""
    digests = (hashlib.sha256(t.encode(errors="surrogatepass")).digest() for t in (given, known))
    return hmac.compare_digest(*digests)
