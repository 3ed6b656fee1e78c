"""An exported model in the making: the forecast that it is to follow, and its lines so far."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from wodnik.arrays import Floats
from wodnik.network.statements import KNOWN_SECTIONS, statements
from wodnik.scenarios.orders import ScenarioOrders
from wodnik.scenarios.run import legs_of
from wodnik.scenarios.scenario import default_step
from wodnik.toolkit.codes import Count
from wodnik.toolkit.project import Project
from wodnik.twin.branch import Branch
from wodnik.units import HOUR, MINUTE
from wodnik_connectors.wording import listed

_ON_A_LINE = 8
_DECIMALS = 6  # of a multiplier


class Draft:
    """`project` has the model as its file has it. A series has a value for each of `legs`."""

    def __init__(self, branch: Branch, project: Project, duration: int) -> None:
        self.branch, self.project, self.duration = branch, project, duration
        self.network = network = branch.site.network
        self.schedule = branch.parts.solver.schedule
        # WNTR takes every pressure to be in metres or psi, whatever the file says.
        self.units = network.units._replace(pressure=network.units.standard_pressure)

        # The step divides the model's own, so that each change falls when it does in the twin.
        whole, longest = network.patterns.step, default_step(branch.site)
        self.step = max(MINUTE, next(s for s in range(longest, 0, -1) if whole % s == 0))
        self.offset = (self.schedule.model_time(branch.start) + network.patterns.start) % self.step
        times = [0, *range(self.step - self.offset, duration + 1, self.step)]
        no_orders = ScenarioOrders(network, (), {})
        self.legs = [
            leg._replace(stretches=leg.stretches[:1]) for leg in legs_of(branch, times, no_orders)
        ]
        self.model_times = [self.schedule.model_time(branch.start + time) for time in times]
        self.multipliers = np.array([network.patterns.at(time) for time in self.model_times])

        self.notes: list[str] = []
        self._statements = list(statements(network.toolkit_text))
        self._lines: dict[str, list[str]] = {}
        self._own_patterns = self._ids("getpatternid", project.count(Count.PATTERNS))
        self._shapes: dict[bytes, str] = {}
        self._kept: set[str] = set()
        self.nodes = self._ids("getnodeid", len(network.nodes))
        self.links = self._ids("getlinkid", len(network.links))
        names = zip(network.nodes.ids + network.links.ids, self.nodes + self.links, strict=True)
        renamed = [f"{name} is {alias}" for name, alias in names if name != alias.strip('"')]
        self.note("IDs that are too long for EPANET in UTF-8 are replaced", renamed)

    def add(self, section: str, *words: str | float) -> None:
        spelled = (word if isinstance(word, str) else f"{word:z.10g}" for word in words)
        self._lines.setdefault(section, []).append(" ".join(spelled).rstrip())

    def note(self, what: str, names: Sequence[str]) -> None:
        if names:
            self.notes.append(f"{what}: {listed(names)}.")

    def written(self, section: str) -> list[tuple[str, ...]]:
        return [line.tokens for line in self._statements if line.section == section]

    def patterned(self, series: Floats) -> tuple[float, str]:
        """Return a base value and a pattern. Series of one shape share a pattern."""
        base = float(series[np.abs(series).argmax()])
        shape = (series / (base or 1)).round(_DECIMALS) + 0.0
        if (key := shape.tobytes()) not in self._shapes:
            name = f"forecast-{len(self._shapes) + 1}"
            while name in self._own_patterns:
                name += "x"
            self._shapes[key] = name
            self._add_pattern(name, shape)
        return base, self._shapes[key]

    def keep_patterns_of(self, section: str) -> None:
        """Write the model's own patterns that this section names, from the state's time on."""
        for tokens in self.written(section):
            for keyword, name in pairwise(tokens):
                is_named = keyword.upper().startswith("PATT") and name in self._own_patterns
                if is_named and name not in self._kept:
                    self._kept.add(name)
                    self._add_pattern(name, self.multipliers[:, self._own_patterns.index(name) + 1])

    def text(self, title: Iterable[str]) -> str:
        self._lines["TITLE"], self._lines["END"] = list(title), []
        return "\n".join(
            "".join(f"{line}\n" for line in (f"[{section}]", *self._lines[section]))
            for section in KNOWN_SECTIONS
            if section in self._lines
        )

    @staticmethod
    def clock(seconds: float) -> str:
        """WNTR misreads a time that has a unit, and reads this form well."""
        hours, rest = divmod(round(seconds), HOUR)
        return f"{hours}:{rest // MINUTE:02}:{rest % MINUTE:02}"

    def _add_pattern(self, name: str, values: Floats) -> None:
        for first in range(0, len(values), _ON_A_LINE):
            self.add("PATTERNS", name, *values[first : first + _ON_A_LINE].tolist())

    def _ids(self, getter: str, count: int) -> list[str]:
        names = (self.project.call(getter, number + 1) for number in range(count))
        return [f'"{name}"' if " " in name else name for name in names]
