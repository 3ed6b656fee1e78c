"""When each incident happens: on its cue, until the viewer takes over."""

import threading
from collections.abc import Sequence

from wodnik.demo.incidents import INCIDENTS, Incident
from wodnik.units import DAY

_REPEAT = 4 * DAY


class Story:
    """The town calls `move_to`. Any thread may do the rest, which tells from the next interval."""

    def __init__(self, script: Sequence[Incident] = INCIDENTS) -> None:
        self._script, self._turn = script, threading.Lock()
        self._asked: list[Incident | None] = []
        self.on: dict[Incident, int] = {}  # with the time at which each ends
        self.news: list[str] = []  # of the last interval
        self.latest: Incident | None = None
        self.is_paused = False

    @property
    def happening(self) -> set[str]:
        return {incident.name for incident in self.on}

    def set_off(self, incident: Incident | None) -> None:
        """Begin an incident, or with None end them all. No cue is heeded after this."""
        with self._turn:
            self._script, self.latest, self.is_paused = (), incident, False
            self._asked.append(incident)

    def is_on(self, incident: Incident) -> bool:
        """One that was set off just now counts."""
        with self._turn:
            return incident in self.on or incident in self._asked

    def move_to(self, elapsed: int) -> None:
        with self._turn:
            asked, self._asked = self._asked, []
            asked += [incident for incident in self._script if incident.cue == elapsed % _REPEAT]
            if self._script and elapsed % _REPEAT == 0:
                self.latest = None
            on = {incident: ends for incident, ends in self.on.items() if elapsed < ends}
            for incident in asked:
                on = {} if incident is None else {incident: elapsed + incident.lasts} | on
                self.latest = incident
            self.news = [incident.ending for incident in self.on if incident not in on]
            self.news += [incident.beginning for incident in on if incident not in self.on]
            self.on = on
