"""Sparkplug B, as a listener that never publishes: no command, no request for a rebirth."""

from wodnik_connectors.sparkplug.birth import Birth
from wodnik_connectors.sparkplug.listener import Changes, Listener
from wodnik_connectors.sparkplug.topics import (
    certificates_of,
    check_scope,
    is_sparkplug,
    messages_of,
)

__all__ = [
    "Birth",
    "Changes",
    "Listener",
    "certificates_of",
    "check_scope",
    "is_sparkplug",
    "messages_of",
]
