"""The files of a calibrated site: the user's own, with the fitted values written in."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import tomlkit

from wodnik.calibration.brief import Brief
from wodnik.calibration.chemistry_fit import ChemistryFit
from wodnik.calibration.constants import WALL_KEY, Key
from wodnik.calibration.model_file import write_hydraulics, write_wall_decay
from wodnik.calibration.remodel import Remodelled
from wodnik.network.model_text import ModelText
from wodnik.site.draft import SENSOR_FILE, SITE_FILE
from wodnik.site.keys import file_keys
from wodnik.site.load import Site, load_site
from wodnik.site.sensor import Quantity
from wodnik.site.sensor_table import amended_table
from wodnik_connectors.disk import read_bytes
from wodnik_connectors.text import read_text


def model_name(site: Site) -> str:
    return f"{Path(site.settings.network).stem}.inp"


class SiteFiles:
    def __init__(self, brief: Brief, model: Remodelled, chemistry: ChemistryFit | None) -> None:
        self._site, self._file = brief.site, brief.site_file
        self._model, self._chemistry = model, chemistry

    def write(self, folder: Path) -> None:
        (folder / model_name(self._site)).write_bytes(self._model_file())
        table = self._sensor_table()
        # Without the mark, a spreadsheet would read it in the local code page.
        (folder / SENSOR_FILE).write_text(table, "utf-8" if table.isascii() else "utf-8-sig")
        (folder / SITE_FILE).write_text(self._settings(folder), "utf-8")

    def loaded(self) -> Site:
        """Return the site as it will be read, so that what is judged is what is handed over."""
        with TemporaryDirectory() as folder:
            self.write(Path(folder))
            return load_site(Path(folder) / SITE_FILE)

    def _model_file(self) -> bytes:
        site = self._site
        path = self._file.parent / site.settings.network
        original = read_text(path, encoding=site.settings.encoding)
        text = ModelText(original.text)
        write_hydraulics(text, site.network, self._model.network)
        if self._chemistry:
            constants, posterior = self._chemistry
            if (wall := constants.wall(posterior.values)) is not None:
                write_wall_decay(text, site.network, wall, constants.wall_order)
        written = text.text().replace("\n", "\r\n" if b"\r\n" in read_bytes(path) else "\n")
        if not original.encoding.lower().startswith("utf"):  # EPANET reads no wide encoding
            with suppress(UnicodeEncodeError):
                return written.encode(original.encoding)
        return written.encode()

    def _sensor_table(self) -> str:
        changes = {}
        for number in np.flatnonzero(self._model.datum).tolist():
            sensor, higher = self._site.sensors[number], float(self._model.datum[number])
            if sensor.quantity == Quantity.HEAD:
                offset = sensor.offset + higher / sensor.unit.scale
                changes[sensor.tag] = {"offset": f"{offset:.4f}"}
            else:
                size = self._site.network.units.length
                elevation = f"{(sensor.datum + higher) / size:.2f}{'' if size == 1 else ' ft'}"
                changes[sensor.tag] = {"elevation": elevation}
        settings = self._site.settings
        path = self._file.parent / (settings.sensors or "")
        return amended_table(path, changes, encoding=settings.encoding)

    def _settings(self, folder: Path) -> str:
        site, network = self._site, self._site.network
        keys: dict[Key, object] = {
            key: Path(_seen_from(folder, self._file.parent / path)).as_posix()
            for key, path in file_keys(site.settings)
            if not Path(path).is_absolute()
        }
        keys |= {("network",): model_name(site), ("sensors",): SENSOR_FILE}
        opened = {network.links.ids[link] for link in self._model.opened}
        if opened & set(site.settings.closed):
            keys["closed",] = [name for name in site.settings.closed if name not in opened]
        if self._chemistry:
            constants, posterior = self._chemistry
            for constant, value in constants.keys(posterior.values):
                amount = f"{constant.shown(value):.4g} {constant.unit}"
                keys[constant.key] = amount.replace(" /", "/")
            if constants.wall(posterior.values) is not None:
                keys[WALL_KEY] = None  # it would override the model file's
        return _amended(read_text(self._file).text, keys)


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return os.path.relpath(path.resolve(), folder.resolve())
    except ValueError:  # it is on another drive
        return str(path.resolve())


def _amended(text: str, keys: Mapping[Key, object]) -> str:
    """Set keys, or remove those that are None, and keep the comments."""
    document = tomlkit.parse(text)
    for (*tables, key), value in keys.items():
        table: Any = document
        for depth, name in enumerate(tables, 1):
            if value is not None and name not in table:
                is_inline = isinstance(table, tomlkit.items.InlineTable)
                table[name] = {} if is_inline else tomlkit.table(depth < len(tables))
            table = table.get(name, {})
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
    return tomlkit.dumps(document)
