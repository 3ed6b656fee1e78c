"""comparison.csv, zones.csv and alarms.csv. A column is a heading and how to fill its cell."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import TextIO

from wodnik.alarms.alarm import Alarm
from wodnik.alarms.diagnosis import Diagnosis
from wodnik.demand.balance import ZONE_TERMS
from wodnik.site.clock import iso
from wodnik.twin.results import Comparison, Results
from wodnik.units import LITRE
from wodnik.web.spreadsheet import flag_cell, number_cell, text_cell

_COMPARISON: dict[str, Callable[[Comparison], str]] = {
    "tag": lambda pair: text_cell(pair.tag),
    "measured": lambda pair: number_cell(pair.measured),
    "modelled": lambda pair: number_cell(pair.modelled),
    "trusted": lambda pair: flag_cell(pair.trusted),
    "uncertainty": lambda pair: number_cell(pair.uncertainty),
    "set_aside": lambda pair: pair.set_aside or "",
}
_ALARM: dict[str, Callable[[Alarm], str]] = {
    "raised": lambda alarm: _time_cell(alarm.raised),
    "cleared": lambda alarm: _time_cell(alarm.cleared),
    "kind": lambda alarm: alarm.kind,
    "severity": lambda alarm: alarm.severity,
    "subject": lambda alarm: text_cell(alarm.subject),
    "suspect": lambda alarm: text_cell(alarm.suspect or ""),
    "located": lambda alarm: _time_cell(alarm.located),
    "message": lambda alarm: text_cell(alarm.message),
    "members": lambda alarm: text_cell("; ".join(alarm.members)),  # no EPANET ID has a semicolon
    "diagnosis": lambda alarm: text_cell((alarm.diagnosis or Diagnosis()).summary),
    "search_area": lambda alarm: text_cell("; ".join((alarm.diagnosis or Diagnosis()).area)),
}


class ComparisonCsv:
    def __init__(self, file: TextIO) -> None:
        self._file = file
        file.write(_row(["time", *_COMPARISON]))

    def add(self, results: Results) -> None:
        time = iso(results.time)
        for pair in results.comparisons.values():
            self._file.write(_row([time, *(cell(pair) for cell in _COMPARISON.values())]))


class ZonesCsv:
    def __init__(self, file: TextIO) -> None:
        self._file = file
        file.write(_row(["time", "zone", *ZONE_TERMS]))

    def add(self, results: Results) -> None:
        time = iso(results.time)
        for name, balance in results.zones.items():
            flows = (getattr(balance, term) for term in ZONE_TERMS)
            cells = (number_cell(flow and round(flow / LITRE, 5)) for flow in flows)
            self._file.write(_row([time, text_cell(name), *cells]))


def write_alarms(file: TextIO, alarms: Iterable[Alarm]) -> None:
    file.write(_row(_ALARM))
    file.writelines(_row(cell(alarm) for cell in _ALARM.values()) for alarm in alarms)


def _row(cells: Iterable[str]) -> str:
    return ",".join(cells) + "\n"


def _time_cell(time: datetime | None) -> str:
    return iso(time) if time else ""
