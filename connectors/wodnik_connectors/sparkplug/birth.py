"""What a node or a device has said of its metrics, and what a message's aliases so stand for."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from wodnik_connectors.limits import SPARKPLUG_NAME
from wodnik_connectors.payloads.decoded import MalformedMessageError
from wodnik_connectors.sparkplug.wire import Entry, Metric


class Named(NamedTuple):
    """A metric under its full name. Members have the time and the history of their template."""

    name: str | None  # None where no birth explains its alias
    metric: Metric
    timestamp: int
    is_historical: bool


@dataclass(frozen=True)
class Birth:
    """It has no aliases while they may have changed. Its names and types stand even then."""

    types: Mapping[str, int] = field(default_factory=dict)  # by name
    aliases: Mapping[int, str] = field(default_factory=dict)
    timestamp: int = 0
    session: int | None = None  # the node's bdSeq
    died: float | None = None  # when its death arrived, in seconds since 1970

    @classmethod
    def of(cls, metrics: list[Named], timestamp: int) -> Self:
        types, aliases, doubled = {}, dict[int, str](), set()
        for name, metric, *_ in metrics:
            if name is None:
                continue
            types[name] = metric.datatype
            if metric.HasField("alias") and aliases.setdefault(metric.alias, name) != name:
                doubled.add(metric.alias)  # such as the 0 that some senders give to all
        aliases = {alias: name for alias, name in aliases.items() if alias not in doubled}
        return cls(types, aliases, timestamp, session_in(metrics))

    def name(self, entries: list[Entry], timestamp: int) -> list[Named]:
        named: dict[int, Named] = {}
        for entry in entries:
            metric = entry.metric
            outer = (
                named[id(entry.template)] if entry.template else Named("", None, timestamp, False)
            )
            if not entry.name:
                name = self.aliases.get(metric.alias) if metric.HasField("alias") else None
            else:
                name = f"{outer.name}/{entry.name}" if outer.name else entry.name
            if name and len(name) > SPARKPLUG_NAME:
                raise MalformedMessageError(
                    f"a metric's name is over the limit of {SPARKPLUG_NAME:,} characters"
                )
            named[id(entry)] = Named(
                None if outer.name is None else name,
                metric,
                metric.timestamp or outer.timestamp,
                metric.is_historical or outer.is_historical,
            )
        return list(named.values())

    def contradicts(self, named: Named) -> bool:
        """Say whether this metric shows that there has been another birth since."""
        name, metric = named.name, named.metric
        if name is None:
            return True
        is_retyped = metric.datatype and self.types.get(name) not in (None, 0, metric.datatype)
        is_renamed = metric.HasField("alias") and self.aliases.get(metric.alias, name) != name
        return bool(is_retyped or is_renamed)

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**fields | {"aliases": {int(a): name for a, name in fields["aliases"].items()}})


def session_in(metrics: list[Named]) -> int | None:
    own = (named.metric for named in metrics if named.name == "bdSeq")
    return next((int(metric.long_value or metric.int_value) for metric in own), None)
