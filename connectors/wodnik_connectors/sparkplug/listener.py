"""Follow births, data and deaths, and turn them into readings."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from wodnik_connectors.limits import SPARKPLUG_METRICS, SPARKPLUG_PUBLISHERS
from wodnik_connectors.payloads.decoded import Decoded, MalformedMessageError, shown
from wodnik_connectors.payloads.fields import counted_time
from wodnik_connectors.readings import Reading
from wodnik_connectors.sparkplug import wire
from wodnik_connectors.sparkplug.birth import Birth, Named, session_in
from wodnik_connectors.sparkplug.tags import Tags
from wodnik_connectors.sparkplug.topics import Topic, parse_topic

_WRAP = 256  # of seq and of bdSeq
_UNBORN = Birth()


@dataclass
class Changes:
    """What must be stored together with a batch's readings."""

    births: dict[str, Birth] = field(default_factory=dict)  # by publisher
    # Flags that a death set at its arrival, although it had queued and was over by then.
    withdrawn: list[tuple[str, datetime]] = field(default_factory=list)


class Listener:
    """`births` are those that were stored. `hear` goes inside `batch`."""

    def __init__(self, tags: Collection[str], births: Mapping[str, Birth]) -> None:
        self._tags = Tags(tags)
        self._births = dict(births)
        self._sequence: dict[str, int] = {}  # by node
        self._changes = Changes()
        self._metrics = sum(len(birth.types) for birth in births.values())
        for publisher, birth in births.items():
            self._tags.claim(publisher, birth.types)

    @contextmanager
    def batch(self) -> Iterator[Changes]:
        """Forget what was heard in the block if that raises, for the messages will come again."""
        before = dict(self._births), dict(self._sequence), self._metrics
        self._changes = Changes()
        try:
            yield self._changes
        except BaseException:
            self._births, self._sequence, self._metrics = before
            raise

    def hear(self, topic: str, payload: bytes, *, received: datetime, retained: bool) -> Decoded:
        if (about := parse_topic(topic)) is None:
            return Decoded()
        try:
            return self._hear(about, wire.decode(payload), received, retained or about.is_copy)
        except MalformedMessageError as error:
            if about.kind == "BIRTH":
                for publisher in self._family(about):
                    self._doubt(publisher)
            return Decoded(mistake=str(error))

    def _hear(self, about: Topic, payload: wire.Payload, now: datetime, is_old: bool) -> Decoded:
        known = self._births.get(about.publisher, _UNBORN)
        # Only a birth can be told to be the latest. Old data could be under older aliases.
        if is_old and (about.kind != "BIRTH" or payload.timestamp <= known.timestamp):
            return Decoded()
        entries = wire.entries(payload)
        metrics = (_UNBORN if about.kind == "BIRTH" else known).name(entries, payload.timestamp)
        found = Decoded()
        if about.kind == "DEATH":
            found.readings = self._die(about, session_in(metrics), now)
        elif about.kind == "BIRTH":
            self._be_born(about, Birth.of(metrics, payload.timestamp), is_old)
            # Its values hold at the time of the birth, however long ago they last changed.
            metrics = [
                m if m.is_historical else m._replace(timestamp=payload.timestamp or m.timestamp)
                for m in metrics
            ]
            self._read(about.publisher, metrics, now, found)
        else:
            if known.aliases and any(map(known.contradicts, metrics)):
                self._doubt(about.publisher)
                metrics = _UNBORN.name(entries, payload.timestamp)
            self._learn_names(about.publisher, metrics)
            self._read(about.publisher, metrics, now, found)
        if not is_old:
            found.gap = self._gap(about, payload)
        if known.died is not None and not is_old and about.kind != "DEATH":
            self._withdraw(known.died, payload.timestamp, found.readings)
        return found

    def _be_born(self, about: Topic, birth: Birth, is_old: bool) -> None:
        for publisher in self._family(about):
            # Retained copies come in any order.
            if not is_old or self._births[publisher].timestamp < birth.timestamp:
                self._doubt(publisher)
        self._note(about.publisher, birth)
        self._tags.claim(about.publisher, birth.types)

    def _die(self, about: Topic, session: int | None, now: datetime) -> list[Reading]:
        """A node's death is its will, written when it connected. Only its arrival has a time."""
        born = self._births.get(about.publisher, _UNBORN).session
        if session is not None and born is not None and 0 < (born - session) % _WRAP < _WRAP / 2:
            return []  # the will of an earlier connection, which the new birth has overtaken
        readings = []
        for publisher in self._family(about):
            if (birth := self._births[publisher]).died is None:
                self._note(publisher, replace(birth, aliases={}, died=now.timestamp()))
                tags = self._tags.of(publisher, birth.types)
                readings += [Reading(tag, now, math.nan, "quality") for tag in tags]
        return readings

    def _withdraw(self, died: float, timestamp: int, readings: list[Reading]) -> None:
        flagged = datetime.fromtimestamp(died, UTC)
        if (alive := counted_time(timestamp)) and alive <= flagged:
            self._changes.withdrawn += [(tag, flagged) for tag in {r.tag for r in readings}]

    def _learn_names(self, publisher: str, metrics: list[Named]) -> None:
        """A publisher whose birth was missed can die too, and must then take its sensors along."""
        birth = self._births.get(publisher, _UNBORN)
        new = {m.name: m.metric.datatype for m in metrics if m.name and m.name not in birth.types}
        self._tags.claim(publisher, new)
        new = {name: new[name] for name in new if self._tags.fit(publisher, name)}
        if new or birth.died is not None:
            self._note(publisher, replace(birth, types={**birth.types, **new}, died=None))

    def _read(self, publisher: str, metrics: list[Named], now: datetime, found: Decoded) -> None:
        types = self._births.get(publisher, _UNBORN).types
        for named in metrics:
            if named.name is None:
                found.unplaced = (
                    f"its aliases need the birth of {shown(publisher)}, which has not come. Ask "
                    "for a rebirth from the SCADA host: Wodnik sends no command"
                )
            elif not (tags := self._tags.of(publisher, [named.name])):
                found.unplaced = found.unplaced or self._tags.doubt(publisher, named.name)
                found.stranger = found.stranger or f"{publisher}/{named.name}"
            else:
                try:
                    datatype = named.metric.datatype or types.get(named.name, 0)
                    found.readings += [_reading(tag, named, datatype, now) for tag in tags]
                except MalformedMessageError as error:
                    found.mistake = found.mistake or f"{shown(named.name)}: {error}"

    def _gap(self, about: Topic, payload: wire.Payload) -> str | None:
        is_own = about.publisher == about.node
        last = self._sequence.pop(about.node, None)
        if not payload.HasField("seq") or (is_own and about.kind == "DEATH"):
            return None
        if len(self._sequence) < SPARKPLUG_PUBLISHERS:
            self._sequence[about.node] = payload.seq
        if last is None or (is_own and about.kind == "BIRTH") or (payload.seq - last) % _WRAP <= 1:
            return None
        return f"seq went from {last} to {payload.seq}, so a value that has changed may be missed"

    def _family(self, about: Topic) -> list[str]:
        """Return those known of a device, or of a node and its devices."""
        own = [about.publisher] if about.publisher in self._births else []
        if about.publisher != about.node:
            return own
        return own + [name for name in self._births if name.startswith(f"{about.node}/")]

    def _doubt(self, publisher: str) -> None:
        if (birth := self._births[publisher]).aliases:
            self._note(publisher, replace(birth, aliases={}))

    def _note(self, publisher: str, birth: Birth) -> None:
        metrics = self._metrics + len(birth.types) - len(self._births.get(publisher, _UNBORN).types)
        publishers = len(self._births) + (publisher not in self._births)
        if metrics > SPARKPLUG_METRICS or publishers > SPARKPLUG_PUBLISHERS:
            raise MalformedMessageError(
                f"it would go over the limit of {SPARKPLUG_METRICS:,} metrics, or of "
                f"{SPARKPLUG_PUBLISHERS:,} nodes and devices. Name fewer under sparkplug"
            )
        self._births[publisher] = self._changes.births[publisher] = birth
        self._metrics = metrics


def _reading(tag: str, named: Named, datatype: int, now: datetime) -> Reading:
    is_good = wire.is_good(named.metric)
    try:
        value = wire.value_of(named.metric, datatype)
    except MalformedMessageError:
        if is_good:
            raise
        value = math.nan
    time = counted_time(named.timestamp) if named.timestamp else now
    if named.is_historical and not (named.timestamp and time):
        raise MalformedMessageError("it is historical and has no time")
    if not (is_good and math.isfinite(value)):
        return Reading(tag, time or now, value if math.isfinite(value) else math.nan, "quality")
    return Reading(tag, time, value) if time else Reading(tag, now, value, "clock")
