"""Topics: spBv1.0/GROUP/KIND/NODE, and then /DEVICE."""

import re
import unicodedata
from typing import NamedTuple

from wodnik_connectors.errors import InputError

_NAMESPACE = "spBv1.0/"
_CERTIFICATES = "$sparkplug/certificates/"  # where a broker that knows Sparkplug retains births
_TOPIC = re.compile(
    r"(?P<group>[^/]+)/(?:N(?P<own>BIRTH|DATA|DEATH)/(?P<node>[^/]+)"
    r"|D(?P<kind>BIRTH|DATA|DEATH)/(?P<host>[^/]+)/(?P<device>[^/]+))"
)


class Topic(NamedTuple):
    kind: str  # BIRTH, DATA or DEATH
    node: str  # GROUP/NODE
    publisher: str  # the node, or GROUP/NODE/DEVICE
    is_copy: bool


def is_sparkplug(topic: str) -> bool:
    return topic.startswith((_NAMESPACE, _CERTIFICATES + _NAMESPACE))


def parse_topic(topic: str) -> Topic | None:
    """Return None for commands, hosts' states and whatever else brings no reading."""
    rest = unicodedata.normalize("NFC", topic.partition(_NAMESPACE)[2])
    if (found := _TOPIC.fullmatch(rest)) is None:
        return None
    node = f"{found['group']}/{found['node'] or found['host']}"
    publisher = f"{node}/{found['device']}" if found["device"] else node
    return Topic(found["own"] or found["kind"], node, publisher, topic.startswith(_CERTIFICATES))


def check_scope(scope: str) -> None:
    if not re.fullmatch(r"(?:\+|[^/+#]+)(?:/[^/+#]+)?", scope) or not scope.isprintable():
        raise InputError(f'"{scope}" is not a Sparkplug group. Write "GROUP" or "GROUP/NODE".')
    if scope.startswith(_NAMESPACE.rstrip("/")):
        raise InputError(f'Leave "{_NAMESPACE}" out of "{scope}". Write "GROUP" or "GROUP/NODE".')


def is_within(publisher: str, scope: str) -> bool:
    levels = zip(scope.split("/"), publisher.split("/"), strict=False)
    return all(wanted in ("+", level) for wanted, level in levels)


def messages_of(scope: str) -> str:
    """Return the subscription to a GROUP, or to a GROUP/NODE with its devices."""
    group, _, node = scope.partition("/")
    return f"{_NAMESPACE}{group}/+/{node}/#" if node else f"{_NAMESPACE}{group}/#"


def certificates_of(scope: str) -> str:
    return _CERTIFICATES + messages_of(scope)
