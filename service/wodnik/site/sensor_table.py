"""Read the sensor table."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TypeVar

from wodnik.network.model import PRESSURE_VALVES, LinkKind, Network, NodeKind
from wodnik.site.elements import find_link, find_node
from wodnik.site.formulas import guarded, unguarded
from wodnik.site.named_rows import column_names
from wodnik.site.sensor import DEFAULT_TOLERANCE, ON_LINKS, Quantity, Role, Sensor, Tolerance
from wodnik.units import Dimension, Unit, parse_amount, unit
from wodnik_connectors.errors import InputError, suggestion
from wodnik_connectors.numbers import parse_number, read_number
from wodnik_connectors.tables import Row, first_sheet
from wodnik_connectors.text import invisible
from wodnik_connectors.wording import listed

REQUIRED = ("tag", "quantity", "element")
COLUMNS = (
    *REQUIRED,
    "unit",
    "role",
    "valve",
    "elevation",
    "scale",
    "offset",
    "max_age",
    "tolerance",
    "note",
)
UNDECIDED = "?"  # in a row that `wodnik init` leaves to the user
_NUMBERS = ("elevation", "scale", "offset", "tolerance")
_MOST_SHOWN = 20
_Choice = TypeVar("_Choice", bound=StrEnum)
_DIMENSIONS = {
    Quantity.PRESSURE: Dimension.HEAD,
    Quantity.HEAD: Dimension.HEAD,
    Quantity.LEVEL: Dimension.HEAD,
    Quantity.DEMAND: Dimension.FLOW,
    Quantity.FLOW: Dimension.FLOW,
    Quantity.CHLORINE: Dimension.CONCENTRATION,
    Quantity.THM: Dimension.CONCENTRATION,
    Quantity.TEMPERATURE: Dimension.TEMPERATURE,
}
_DEFAULT_UNITS = {
    Dimension.HEAD: "m",
    Dimension.FLOW: "L/s",
    Dimension.CONCENTRATION: "mg/L",
    Dimension.TEMPERATURE: "C",
    Dimension.RATIO: "",
}
_CHECKS_AT_JUNCTIONS = (Quantity.PRESSURE, Quantity.HEAD, Quantity.CHLORINE, Quantity.THM)


def read_sensors(
    path: Path, network: Network, *, encoding: str | None = None
) -> tuple[tuple[Sensor, ...], list[str]]:
    """Return the sensors and notes on the table, or raise `InputError` with every bad row."""
    sheet = first_sheet(path, encoding=encoding)
    names, notes = _header(sheet.rows, path)
    notes += sheet.source.notes(path.name) if sheet.source else []
    rows = list(sheet.rows)
    blank = dict.fromkeys(COLUMNS, "")
    table = [blank | dict(zip(names, map(unguarded, row.cells), strict=False)) for row in rows]
    decimal = _decimal_mark(table, sheet.separator)
    sensors: list[Sensor] = []
    row_of: dict[str, int] = {}
    mistakes, undecided = [], []
    for row, cells in zip(rows, table, strict=True):
        where = f"{path.name}, row {row.number}"
        try:
            if any(row.cells[len(names) :]):
                raise ValueError("the row has more cells than the header. Quote any with a comma.")
            if row_of.setdefault(cells["tag"], row.number) != row.number and cells["tag"]:
                raise ValueError(f'"{cells["tag"]}" is already on row {row_of[cells["tag"]]}.')
            if UNDECIDED in (cells["quantity"], cells["element"], cells["unit"]):
                undecided.append(cells["tag"])
                continue
            _check_marks(cells, decimal)
            sensor = _sensor(cells, network)
        except ValueError as error:
            mistakes.append(f"{where}: {error}")
            continue
        sensors.append(sensor)
        if sensor.unit.name and not cells["unit"]:
            notes.append(f'{where}: no unit; "{sensor.unit.name}" is taken.')
        if hidden := invisible(sensor.tag):
            notes.append(f"{where}: the tag has a {hidden}, and matches only one that has it too.")
    if len(mistakes) > _MOST_SHOWN:
        mistakes[_MOST_SHOWN:] = [f"There are {len(mistakes) - _MOST_SHOWN} more."]
    if mistakes:
        raise InputError("\n".join(mistakes))
    if undecided:
        notes.append(f'{path.name}: rows with a "?" are not used: {listed(undecided)}.')
    return tuple(sensors), notes


def amended_table(
    path: Path, changes: Mapping[str, Mapping[str, str]], *, encoding: str | None = None
) -> str:
    """Return a table that `read_sensors` has taken as CSV, with some cells changed.

    `changes` has numbers with a decimal point, by tag and column.
    """
    sheet = first_sheet(path, encoding=encoding)
    names, _ = _header(sheet.rows, path)
    rows = [[*map(unguarded, cells), *[""] * len(names)][: len(names)] for _, cells in sheet.rows]
    blank = dict.fromkeys(COLUMNS, "")
    table = [blank | dict(zip(names, row, strict=True)) for row in rows]
    decimal = _decimal_mark(table, sheet.separator)
    added = sorted({column for cells in changes.values() for column in cells} - set(names))
    names += added
    for row, cells in zip(rows, table, strict=True):
        row += [""] * len(added)
        for column, number in changes.get(cells["tag"], {}).items():
            row[names.index(column)] = number.replace(".", decimal)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=sheet.separator or ",", lineterminator="\n")
    writer.writerows(map(guarded, row) for row in (names, *rows))
    return text.getvalue()


def _header(rows: Iterator[Row], path: Path) -> tuple[list[str], list[str]]:
    for row in rows:
        names = column_names(row)
        if len(set(REQUIRED) & set(names)) < 2:
            continue  # a title
        where = f"{path.name}, row {row.number}"
        absent = [name for name in COLUMNS if name not in names]
        others = [name for name in names if name and name not in COLUMNS]
        for name in others:
            # A misspelt "units" or "offset" would silently give wrong numbers.
            if nearest := suggestion(name, absent, cutoff=0.8):
                raise InputError(f'{where}: there is no column "{name}".{nearest}')
        for name in COLUMNS:
            if names.count(name) > 1 or (name in REQUIRED and name in absent):
                raise InputError(f'{where}: the header needs exactly one column "{name}".')
        return names, [f"{path.name}: columns not used: {', '.join(others)}."] if others else []
    raise InputError(f"{path.name}: no row names the columns tag, quantity and element.")


def _decimal_mark(table: list[dict[str, str]], separator: str | None) -> str:
    """Return the mark that the table's own numbers show, or else the one usual in such a file."""
    numbers = [read_number(cells[column]) for cells in table for column in _NUMBERS]
    shown = {
        "," if math.isnan(with_point) else "."
        for with_point, with_comma in numbers
        if math.isnan(with_point) != math.isnan(with_comma)
    }
    return shown.pop() if len(shown) == 1 else "," if separator == ";" else "."


def _check_marks(cells: Mapping[str, str], decimal: str) -> None:
    for column in _NUMBERS:
        if read_number(text := cells[column]).is_doubtful and decimal not in text:
            raise ValueError(
                f'{column} "{text}" could have decimals or thousands. '
                f'Write it with "{decimal}" before any decimals, and no other mark.'
            )


def _sensor(cells: Mapping[str, str], network: Network) -> Sensor:
    for name in REQUIRED:
        if not cells[name]:
            raise ValueError(f'"{name}" is empty. Fill it in, or remove the row.')
    quantity = _choice(cells["quantity"], Quantity)
    index = (find_link if quantity in ON_LINKS else find_node)(network, cells["element"])
    check_place(quantity, index, network)
    dimension = dimension_of(quantity, index, network)
    spelling = cells["unit"] or ("ug/L" if quantity == Quantity.THM else _DEFAULT_UNITS[dimension])
    if quantity == Quantity.STATUS or (quantity == Quantity.SETTING and spelling == "%"):
        spelling = ""  # a valve's opening is a percentage in the model too
    sensor_unit = unit(spelling, dimension)
    scale = _number(cells, "scale", default=1.0)
    if scale == 0:
        raise ValueError("a scale of 0 would erase every reading.")
    return Sensor(
        tag=cells["tag"],
        quantity=quantity,
        element=cells["element"],
        index=index,
        unit=sensor_unit,
        role=_choice(cells["role"], Role)
        if cells["role"]
        else default_role(quantity, index, network),
        valve=_valve(cells["valve"], quantity, network),
        datum=_datum(cells["elevation"], quantity, index, network),
        scale=scale,
        offset=_number(cells, "offset", default=0.0),
        max_age=_max_age(cells["max_age"]),
        tolerance=_tolerance(cells["tolerance"], sensor_unit, dimension)
        or DEFAULT_TOLERANCE[quantity],
    )


def default_role(quantity: Quantity, index: int, network: Network) -> Role:
    if quantity in _CHECKS_AT_JUNCTIONS and network.nodes.kind[index] == NodeKind.JUNCTION:
        return Role.CHECK
    return Role.INPUT


def _choice(text: str, choices: type[_Choice]) -> _Choice:
    if text.casefold() in choices._value2member_map_:
        return choices(text.casefold())
    cure = suggestion(text, choices) or f" Use one of {', '.join(choices)}."
    raise ValueError(f'there is no {choices.__name__.lower()} "{text}".{cure}')


def check_place(quantity: Quantity, index: int, network: Network) -> None:
    elements = network.links if quantity in ON_LINKS else network.nodes
    name, kind = elements.ids[index], elements.kind[index]
    if quantity == Quantity.LEVEL and kind == NodeKind.JUNCTION:
        raise ValueError(f'"{name}" is a junction, which has no level. Use pressure or head.')
    if quantity == Quantity.DEMAND and kind != NodeKind.JUNCTION:
        raise ValueError(f'"{name}" is not a junction. Use the flow in one of its links.')
    if quantity == Quantity.SPEED and kind != LinkKind.PUMP:
        raise ValueError(f'"{name}" is not a pump, so it has no speed.')
    if quantity == Quantity.SETTING and (kind <= LinkKind.PIPE or kind == LinkKind.GPV):
        raise ValueError(f'"{name}" has no setting. Use status.')


def dimension_of(quantity: Quantity, index: int, network: Network) -> Dimension:
    if quantity == Quantity.SETTING:
        if network.links.kind[index] in PRESSURE_VALVES:
            return Dimension.HEAD
        if network.links.kind[index] == LinkKind.FCV:
            return Dimension.FLOW
    return _DIMENSIONS.get(quantity, Dimension.RATIO)


def _number(cells: Mapping[str, str], column: str, *, default: float) -> float:
    number = parse_number(cells[column]) if cells[column] else default
    if number is None:
        raise ValueError(f'{column} "{cells[column]}" is not a number.')
    return number


def _amount(column: str, text: str, dimension: Dimension) -> float:
    try:
        return parse_amount(text, dimension)
    except ValueError as error:
        raise ValueError(f"in {column}, {error}") from None


def _valve(name: str, quantity: Quantity, network: Network) -> int | None:
    if not name:
        return None
    if quantity not in (Quantity.PRESSURE, Quantity.HEAD, Quantity.FLOW):
        raise ValueError("a valve can only hold a pressure or a head, or pass a flow.")
    link = find_link(network, name)
    if network.links.kind[link] <= LinkKind.PUMP:
        raise ValueError(f'"{name}" is not a valve in {network.file_name}.')
    if network.links.kind[link] == LinkKind.GPV:
        raise ValueError(f'"{name}" is a GPV, which follows its curve. Make it a TCV in the model.')
    return link


def _datum(elevation: str, quantity: Quantity, index: int, network: Network) -> float:
    if quantity not in (Quantity.PRESSURE, Quantity.LEVEL):
        return 0.0
    if not elevation:
        return float(network.nodes.elevation[index])
    if (number := parse_number(elevation)) is None:
        return _amount("elevation", elevation, Dimension.HEAD)
    if network.units.length != 1:
        raise ValueError(f'the model is in feet. Write "{elevation} ft" or "{elevation} m".')
    return number


def _max_age(text: str) -> float | None:
    seconds = _amount("max_age", text, Dimension.DURATION) if text else None
    if seconds is not None and seconds <= 0:
        raise ValueError("max_age must be more than zero.")
    return seconds


def _tolerance(text: str, sensor_unit: Unit, dimension: Dimension) -> Tolerance | None:
    if not text:
        return None
    if text.endswith("%"):
        tolerance = Tolerance(share=_amount("tolerance", text, Dimension.RATIO))
    elif (number := parse_number(text)) is not None:
        tolerance = Tolerance(amount=number * sensor_unit.scale)
    elif dimension != Dimension.TEMPERATURE:
        tolerance = Tolerance(amount=_amount("tolerance", text, dimension))
    else:
        raise ValueError(f'tolerance "{text}" must be a number in the sensor\'s unit.')
    if tolerance.at(1.0) <= 0:
        raise ValueError("the tolerance must be more than zero.")
    return tolerance
