"""What each pipe is made of and when it was laid, from a table or from the model's tags."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from wodnik.calibration.ageing import Material
from wodnik.network.model import Network
from wodnik.network.statements import statements
from wodnik.site.named_rows import named_rows
from wodnik_connectors.errors import InputError
from wodnik_connectors.numbers import parse_number
from wodnik_connectors.wording import listed

# The first that matches counts, so a lining or a ductile iron is not taken for plain iron.
_MATERIALS = {
    Material.PLASTIC: r"plastic|[umo]?pvc[uo]?|pc[vw]|([hml]d|hp)?pe(hd|md|ad)?|poly\w+|pp|grp",
    Material.DUCTILE_IRON: r"ductile|dip?|dicl|ggg|sferoidalne|cicl|lined",
    Material.CEMENT: r"ac|az|asbestos|azbest\w*|cement|concrete|beton|pccp|rcp",
    Material.CAST_IRON: r"cast|iron|cip?|si|gg|grauguss|zeliwo|zel|fonte",
    Material.STEEL: r"steel|st|stal|stahl|acier|acero|galvani[sz]ed|gi",
}
_YEAR = re.compile(r"(?<!\d)(1[89]\d\d|20\d\d)(?!\d)")
_COLUMNS = {
    "pipe": ("pipe_id", "link", "link_id", "element", "id", "asset_id", "asset", "facility_id"),
    "material": ("pipe_material",),
    "year": ("laid", "year_laid", "date_laid", "installed", "install_year", "install_date"),
    "age": (),
}


class PipeRecord(NamedTuple):
    material: Material | None
    age: float | None  # years


Register = dict[int, PipeRecord]


def tagged_pipes(network: Network, year: int) -> Register:
    """Read tags such as CI_1965 or PE100. Any other tag is somebody's own, and passed over."""
    register = {}
    for _, section, tokens in statements(network.toolkit_text):
        if section == "TAGS" and len(tokens) > 2 and tokens[0].upper() == "LINK":
            link, tag = network.links.index.get(tokens[1].strip('"')), " ".join(tokens[2:])
            if link is not None and network.links.is_pipe[link] and (material := _material(tag)):
                laid = _YEAR.search(tag)
                register[link] = PipeRecord(material, max(0, year - int(laid[0])) if laid else None)
    return register


def read_pipes(
    path: Path, network: Network, year: int, *, encoding: str | None = None
) -> tuple[Register, list[str]]:
    """Return the records and notes on the table, or raise `InputError`."""
    register: Register = {}
    strangers, materials = [], []
    for where, cells in named_rows(
        path, _COLUMNS, required=("pipe", "material"), encoding=encoding
    ):
        link = network.links.index.get(cells["pipe"])
        if link is None or not network.links.is_pipe[link]:
            strangers.append(cells["pipe"])  # an asset register has more pipes than a model
            continue
        record = PipeRecord(_material(cells["material"]), _age(cells, year, where))
        if register.setdefault(link, record) != record:
            raise InputError(f'{where}: "{cells["pipe"]}" is on an earlier row too. Keep one.')
        if cells["material"] and record.material is None:
            materials.append(cells["material"])
    if not register:
        raise InputError(
            f"{path.name}: none of its pipes is in {network.file_name}. Give the model's IDs."
        )
    notes = []
    if all(record.age is None for record in register.values()):
        notes.append(
            f"{path.name}: no pipe has a year or an age, so the first guesses are the model's "
            'roughness. If a column has them, name it "year" or "age".'
        )
    if strangers:
        notes.append(f"{path.name}: these are not pipes of the model: {listed(strangers)}.")
    if materials:
        notes.append(
            f"{path.name}: materials that are not known, and so are fitted from the model's "
            f"roughness: {listed(sorted(set(materials)))}. Known are {', '.join(Material)}."
        )
    return register, notes


def _material(text: str) -> Material | None:
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    words = re.findall(r"[a-z]+", plain)
    for material, names in _MATERIALS.items():
        if any(re.fullmatch(names, word) for word in words):
            return material
    return None


def _age(cells: dict[str, str], year: int, where: str) -> float | None:
    if cells["age"]:
        age = parse_number(cells["age"])
        if age is None or not 0 <= age <= 250:
            raise InputError(f'{where}: age "{cells["age"]}" must be a number of years.')
        return age
    if not cells["year"]:
        return None
    laid = _YEAR.search(re.sub(r"^(\d)[\s,.'](\d{3})$", r"\1\2", cells["year"]))
    if not laid:
        raise InputError(
            f'{where}: year "{cells["year"]}" must be like 1965. Leave it empty if it is not known.'
        )
    return max(0, year - int(laid[0]))
