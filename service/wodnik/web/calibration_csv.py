"""A calibration's parameters.csv and suspects.csv."""

import math
from collections.abc import Iterable
from pathlib import Path

from wodnik.calibration.estimates import Estimate
from wodnik.web.calibration_wording import Finding
from wodnik.web.spreadsheet import create_csv, flag_cell, number_cell, text_cell


def write_parameters(path: Path, estimates: Iterable[Estimate]) -> None:
    with create_csv(path) as file:
        file.write("kind,name,unit,before,after,low,high,determined\n")
        for parameter, unit, before, after, interval in estimates:
            numbers = map(_number, (before, after, *(interval or (math.nan, math.nan))))
            cells = parameter.kind, text_cell(parameter.name), unit, *numbers
            file.write(f"{','.join(cells)},{flag_cell(interval is not None)}\n")


def write_suspects(path: Path, findings: Iterable[Finding]) -> None:
    with create_csv(path) as file:
        file.write("rank,element,fault,in_model,evidence,alike,message\n")
        for rank, found in enumerate(findings, 1):
            cells = [str(rank), text_cell(found.element), found.fault, flag_cell(found.is_in_model)]
            cells += [_number(found.evidence), text_cell(" ".join(found.alike))]
            file.write(f"{','.join(cells)},{text_cell(found.meaning)}\n")


def _number(value: float) -> str:
    return number_cell(float(f"{value:.4g}") if math.isfinite(value) else None)
