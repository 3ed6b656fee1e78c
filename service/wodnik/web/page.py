"""A report: sections of sentences, tables and plots, in one file that needs no network."""

import math
from collections.abc import Collection, Iterable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from wodnik.web.charts import Chart, Scatter
from wodnik.web.network_map import NetworkMap


class Link(NamedTuple):
    text: str
    anchor: str


class Folded(NamedTuple):
    """A cell that shows `text`, and `more` when it is clicked."""

    text: str
    more: str


Cell = str | Link | Folded


class Table(NamedTuple):
    """Each row maps headings to cells. The columns in `numbers` are set flush right."""

    rows: Sequence[dict[str, Cell]]
    numbers: Collection[str] = ()


class Bullets(NamedTuple):
    items: Sequence[str]
    warning: bool = False


class Heading(NamedTuple):
    text: str


Block = str | Heading | Bullets | Table | Chart | Scatter | NetworkMap


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


def write_page(path: Path, *, title: str, sections: Iterable[Section]) -> None:
    """Write the sections that have anything in them. All their text is escaped."""
    environment = Environment(
        loader=PackageLoader("wodnik.web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["kind"] = lambda block: type(block).__name__
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    page = environment.get_template("report.html").generate(
        title=title,
        sections=[section for section in sections if section.blocks],
        plotly=Markup(plotly),
    )
    with path.open("w", encoding="utf-8") as file:
        file.writelines(page)


def folded(names: Sequence[str]) -> Cell:
    """Return how many names there are, as a cell that opens to list them."""
    return Folded(f"{len(names):,}", ", ".join(names)) if names else "0"


def fixed(value: float, decimals: int, *, signed: bool = False) -> str:
    """Return a number for a table, or a dash if it is not known."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    return f"{value:{'+' if signed and round(value, decimals) else ''}z,.{decimals}f}"
