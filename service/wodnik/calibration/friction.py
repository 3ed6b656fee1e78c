"""Roughness in any of EPANET's three formulas, as the friction factor at one velocity.

The fit moves the factor's logarithm. So a prior means the same in each formula, and head loss is
close to linear in it.
"""

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.hydraulics.conductance import MINOR_LOSS
from wodnik.network.model import Network

_VELOCITY = 0.5  # m/s
_SMOOTHEST = 1.5e-6  # m
_ROUGHEST = 0.6  # of the bore when new. Sand roughness stands for lost bore too.
_LEAST_ROOM = 0.05


class Friction:
    """Arrays are by link, or by those of `links`, and mean nothing for pumps and valves."""

    def __init__(self, network: Network, links: Ints | slice = slice(None)) -> None:
        self._formula, self._viscosity = network.head_loss_formula, network.chemistry.viscosity
        self._is_sand = self._formula == "Darcy-Weisbach"
        diameter = np.where(network.links.is_pipe[links], network.links.diameter[links], 1.0)
        self._diameter = diameter
        flow = _VELOCITY * np.pi / 4 * diameter**2
        self._smooth = self._smooth_term(flow, diameter)
        # For the two other formulas, the factor is `_scale` times roughness to the `_power`.
        gradient = 10.24 * flow**2 / diameter ** (16 / 3)
        self._power, self._bore_power = 2.0, 16 / 3
        if self._formula == "Hazen-Williams":
            gradient = 10.667 * flow**1.852 / diameter**4.871
            self._power, self._bore_power = -1.852, 4.871
        self._scale = gradient * diameter**5 / (MINOR_LOSS * flow**2)

    def from_sand(self, sand: Floats) -> Floats:
        """Return the model's kind of roughness that loses as much as this sand roughness."""
        return self.roughness(self._of_sand(sand))

    def factor(self, roughness: Floats) -> Floats:
        if self._is_sand:
            return self._of_sand(roughness)
        return np.asarray(self._scale * np.maximum(roughness, 1e-9) ** self._power)

    def roughness(self, factor: Floats) -> Floats:
        if self._is_sand:
            sand = 3.7 * self._diameter * (10 ** (-0.5 / np.sqrt(factor)) - self._smooth)
            return np.maximum(sand, _SMOOTHEST / 10)
        return np.asarray((factor / self._scale) ** (1 / self._power))

    def moved(self, roughness: Floats, change: Floats) -> tuple[Floats, Floats]:
        """Return the roughness after a change to the log factor, and how much of more would count.

        The change flattens out towards a smooth pipe and towards the roughest that there is.
        """
        factor = self.factor(roughness)
        limit = self._of_sand(np.where(change < 0, _SMOOTHEST, _ROUGHEST * self._diameter))
        room = np.log(limit / factor) * np.where(change < 0, -1, 1)
        room = np.maximum(room, 1e-9 if self._is_sand else _LEAST_ROOM)
        # Flatter than tanh near zero, so that a prior is not bent until a limit is close.
        bent = (1 + (np.abs(change) / room) ** 4) ** -0.25
        moved = self.roughness(factor * np.exp(change * bent))
        return np.where(change == 0, roughness, moved), bent**5

    def loss_by_factor(self, roughness: Floats, diameter: Floats, flow: Floats) -> Floats:
        """Return how the log of friction loss at this flow follows the log of the factor."""
        if not self._is_sand:
            return np.ones(len(flow))
        diameter = np.where(diameter > 0, diameter, 1.0)
        here = roughness / (3.7 * diameter) + self._smooth_term(flow, diameter)
        there = roughness / (3.7 * self._diameter) + self._smooth
        ratio = there * np.log(there) / (here * np.log(here)) * self._diameter / diameter
        return ratio * np.clip(self._reynolds(flow, diameter) / 2000 - 1, 0, 1)

    def loss_by_bore(self, roughness: Floats, diameter: Floats, flow: Floats) -> Floats:
        """Return how the log of friction loss at this flow follows the log of the diameter."""
        if not self._is_sand:
            return np.full(len(flow), -self._bore_power)
        diameter = np.where(diameter > 0, diameter, 1.0)
        rough, smooth = roughness / (3.7 * diameter), self._smooth_term(flow, diameter)
        both = rough + smooth
        return np.asarray(2 * (rough - 0.9 * smooth) / (both * np.log(both)) - 5)

    def _of_sand(self, sand: Floats) -> Floats:
        """Swamee and Jain's formula, as in EPANET."""
        rough = np.minimum(sand / (3.7 * self._diameter), 0.9)
        return np.asarray(0.25 / np.log10(rough + self._smooth) ** 2)

    def _smooth_term(self, flow: Floats, diameter: Floats) -> Floats:
        return np.asarray(5.74 / np.maximum(self._reynolds(flow, diameter), 4000) ** 0.9)

    def _reynolds(self, flow: Floats, diameter: Floats) -> Floats:
        return np.asarray(4 * np.abs(flow) / (np.pi * diameter * self._viscosity))
