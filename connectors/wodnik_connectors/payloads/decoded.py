"""What a message comes to, whatever its format."""

import reprlib
from dataclasses import dataclass, field

from wodnik_connectors.limits import MESSAGE_BYTES, MESSAGE_DEPTH
from wodnik_connectors.readings import Reading

_SHORT = reprlib.Repr()
_SHORT.maxlevel, _SHORT.maxstring, _SHORT.maxlist, _SHORT.maxdict = 1, 80, 2, 1


class MalformedMessageError(ValueError):
    """A payload, or one item in it, that holds no usable reading. The message says why."""


@dataclass(slots=True)
class Decoded:
    """One item at fault costs none of the others. Of each kind of trouble, the first is told."""

    readings: list[Reading] = field(default_factory=list)
    mistake: str | None = None
    stranger: str | None = None  # a name that is no tag of the site
    unplaced: str | None = None  # why values could not be given to a tag
    gap: str | None = None  # what shows that earlier messages were lost


def check_size(payload: bytes) -> None:
    if len(payload) > MESSAGE_BYTES:
        raise MalformedMessageError(
            f"it has {len(payload):,} bytes, over the limit of {MESSAGE_BYTES:,}. Send it in parts"
        )


def too_deep() -> MalformedMessageError:
    return MalformedMessageError(f"it is nested deeper than the limit of {MESSAGE_DEPTH} levels")


def shown(raw: object) -> str:
    """Return a short form of a stranger's data that is safe to log."""
    return "null" if raw is None else _SHORT.repr(raw)
