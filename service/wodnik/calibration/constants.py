"""The constants of a site's chemistry, and the parameters that scale each of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from wodnik.arrays import Floats
from wodnik.calibration.groups import Group
from wodnik.calibration.parameters import Kind, Parameter, Values
from wodnik.quality.site_recipe import site_recipe
from wodnik.site.keys import Section
from wodnik.site.load import Site
from wodnik.site.settings import SourceSettings, WallDecay
from wodnik.site.waters import thm_of
from wodnik.units import DAY, Dimension, unit

Key = tuple[str, ...]
_Table = TypeVar("_Table", bound=Section)

WALL_KEY: Key = ("chlorine", "wall_decay")
# Where nothing gives one. The wall's is by its order: in g/m²/s, and in m/s.
_USUAL_BULK, _USUAL_WALL = 0.5 / DAY, (0.05 / DAY, 0.1 / DAY)
_FACTOR_LIMITS = (0.0, -5.0, 5.0)
_UNITS = {
    Dimension.RATE: "/day",
    Dimension.VELOCITY: "m/day",
    Dimension.WALL_FLUX: "mg/m2/day",
    Dimension.SECOND_ORDER_RATE: "L/mg/day",
    Dimension.CONCENTRATION: "ug/L",
}


class Constant(NamedTuple):
    """It is a `key` of site.toml, or else the wall constant of some `links` in the model file."""

    name: str
    dimension: Dimension
    given: float  # before the fit
    usual: float  # the middle of its prior
    parts: tuple[Parameter, ...]  # its own first, and then those that it shares
    key: Key = ()
    links: tuple[int, ...] = ()

    @property
    def unit(self) -> str:
        return _UNITS[self.dimension]

    def factor(self, values: Values) -> float:
        return math.exp(sum(values.get(part, 0.0) for part in self.parts))

    def shown(self, value: float) -> float:
        return unit(self.unit, self.dimension).from_si(value)


class Constants:
    """`notes` say what cannot be fitted, and why."""

    def __init__(
        self, site: Site, groups: Sequence[Group], *, chlorine: bool, thm: bool, wall_order: int
    ) -> None:
        self._site, self._kinetics = site, site_recipe(site).kinetics
        self._sources = [site.network.nodes.ids[node] for node in site.network.sources.tolist()]
        self._wall: Floats = -self._kinetics.wall[: len(site.network.links)]
        self.wall_order = wall_order
        self.notes: list[str] = []
        self.all = [*self._bulk(), *self._walls(groups)] if chlorine else []
        self.all += self._thm() if thm else []

    @property
    def parameters(self) -> list[Parameter]:
        return list(dict.fromkeys(part for constant in self.all for part in constant.parts))

    def keys(self, values: Values) -> Iterator[tuple[Constant, float]]:
        """Yield those that site.toml gets. A source without a value of its own keeps none."""
        for constant in self.all:
            if constant.key and any(part in values for part in constant.parts):
                is_inherited = len(constant.parts) > 1 and not self._is_given(constant.key)
                if constant.parts[0] in values or not is_inherited:
                    yield constant, constant.usual * constant.factor(values)

    def wall(self, values: Values) -> Floats | None:
        """Return the model file's wall constants by link, negative as there, if any is fitted."""
        fitted = [c for c in self.all if c.links and any(part in values for part in c.parts)]
        wall = self._wall.copy()
        for constant in fitted:
            links = list(constant.links)
            wall[links] = (wall[links] if constant.given else constant.usual) * constant.factor(
                values
            )
        return -wall if fitted else None

    def site_with(self, values: Values) -> Site:
        settings, network = self._site.settings, self._site.network
        for constant, value in self.keys(values):
            is_wall = constant.key == WALL_KEY
            settings = _with(
                settings, constant.key, WallDecay(constant.dimension, value) if is_wall else value
            )
        if (wall := self.wall(values)) is not None:
            settings = _with(settings, WALL_KEY, None)
            chemistry = replace(network.chemistry, wall=wall, wall_order=self.wall_order)
            network = replace(network, chemistry=chemistry)
        return replace(self._site, settings=settings, network=network)

    def _is_given(self, key: Key) -> bool:
        own = self._site.settings.source.get(key[1], SourceSettings())
        return getattr(own, key[2]) is not None

    def _bulk(self) -> Iterator[Constant]:
        kinetics, vessels = self._kinetics, self._site.network.holds_water
        bulk, is_first_order = -kinetics.bulk[vessels], (kinetics.order[vessels] == 1).all()
        is_plain = not bulk.any() or (
            is_first_order and not kinetics.limiting_potential and bulk.min() == bulk.max() > 0
        )
        given = float(bulk.max(initial=0.0))
        every = _factor(Kind.BULK, "all sources", 0.8 if given else 1.2)
        if is_plain:
            key: Key = ("chlorine", "bulk_decay")
            yield Constant(every.name, Dimension.RATE, given, given or _USUAL_BULK, (every,), key)
        else:
            self.notes.append(
                "The model's bulk reaction is not one first-order constant, and is left as it is. "
                "To have it fitted, give bulk_decay under [chlorine]."
            )
        for name in self._sources:
            key = ("source", name, "bulk_decay")
            own = self._site.settings.source.get(name, SourceSettings()).bulk_decay
            parts = _factor(Kind.BULK, f"source {name}", 0.5), every
            if own:
                yield Constant(parts[0].name, Dimension.RATE, own, own, parts[:1], key)
            elif own is None and is_plain and len(self._sources) > 1:
                usual = given or _USUAL_BULK
                yield Constant(parts[0].name, Dimension.RATE, given, usual, parts, key)

    def _walls(self, groups: Sequence[Group]) -> Iterator[Constant]:
        chemistry, own = self._site.network.chemistry, self._site.settings.chlorine.wall_decay
        every = _factor(Kind.WALL, "all pipes", 1.0 if self._wall.any() else 1.5)
        dimension = Dimension.VELOCITY if self.wall_order else Dimension.WALL_FLUX
        usual = _USUAL_WALL[self.wall_order]
        is_lumped = own is not None and own.dimension == Dimension.RATE
        # The model file has no lumped constant, and may hold another chemical's.
        if is_lumped or (chemistry.chemical and not chemistry.is_chlorine):
            dimension, given = own if own and own.value else (dimension, 0.0)
            yield Constant(every.name, dimension, given, given or usual, (every,), WALL_KEY)
            return
        for group in groups:
            links = group.links[self._wall[group.links] > 0] if self._wall.any() else group.links
            if len(links):
                given = float(np.median(self._wall[links]))
                parts = _factor(Kind.WALL, group.name, 1.0), every
                members = tuple(links.tolist())
                yield Constant(group.name, dimension, given, given or usual, parts, (), members)

    def _thm(self) -> Iterator[Constant]:
        waters = {name: thm_of(self._site.settings, name) for name in self._sources}
        if not any(waters.values()):
            self.notes.append(
                "THM is measured but not modelled. To have its constants fitted, give first "
                "guesses under [thm], and each source's thm."
            )
        for name, thm in waters.items():
            if thm is None:
                continue
            for kind, key, dimension, given, spread in (
                (Kind.THM, "thm_growth", Dimension.RATE, thm.growth, 1.0),
                (Kind.THM, "thm_rate", Dimension.SECOND_ORDER_RATE, thm.rate, 1.0),
                (Kind.THM_CEILING, "thm_ceiling", Dimension.CONCENTRATION, thm.ceiling, 0.4),
            ):
                if given:
                    own = _factor(kind, f"source {name}", spread)
                    if kind == Kind.THM_CEILING:
                        own = replace(own, low=math.log(max(1.01 * thm.fed / given, 0.01)))
                    yield Constant(own.name, dimension, given, given, (own,), ("source", name, key))


def wall_orders(site: Site) -> list[int]:
    """Return the laws to try. A site that has a wall reaction keeps its own."""
    kinetics = site_recipe(site).kinetics
    return [kinetics.wall_order] if kinetics.wall.any() or kinetics.lumped_wall.any() else [1, 0]


def _factor(kind: Kind, name: str, spread: float) -> Parameter:
    return Parameter(kind, name, (), spread, *_FACTOR_LIMITS)


def _with(table: _Table, key: Key, value: object) -> _Table:
    name, inner = key[0], getattr(table, key[0])
    if name == "source":
        value = inner | {key[1]: _with(inner.get(key[1], SourceSettings()), key[2:], value)}
    elif key[1:]:
        value = _with(inner, key[1:], value)
    return table.model_copy(update={name: value})
