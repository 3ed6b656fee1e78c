"""What the town's loggers send of what they read."""

from collections.abc import Collection

from wodnik.demo.incidents import LATE, STUCK
from wodnik_connectors.readings import Reading


class Loggers:
    def __init__(self) -> None:
        self._frozen: float | None = None
        self._unsent: list[Reading] = []

    def send(self, readings: list[Reading], on: Collection[str]) -> list[Reading]:
        by_tag = {reading.tag: reading for reading in readings}
        if STUCK.name not in on or self._frozen is None:
            self._frozen = by_tag[STUCK.element].value
        by_tag[STUCK.element] = by_tag[STUCK.element]._replace(value=self._frozen)
        self._unsent.append(by_tag.pop(LATE.element))
        if LATE.name in on:
            return [*by_tag.values()]
        upload, self._unsent = self._unsent, []
        return [*by_tag.values(), *upload]
