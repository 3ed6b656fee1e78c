"""Where the model file draws its nodes."""

from contextlib import suppress

import numpy as np

from wodnik.arrays import Floats
from wodnik.network.model import Network
from wodnik.network.statements import statements


def coordinates(network: Network) -> Floats:
    """Return [node, x and y] in the drawing's own unit, and NaN for a node that has none."""
    places = np.full((len(network.nodes), 2), np.nan)
    for _, section, (name, *place) in statements(network.toolkit_text):
        if section == "COORDINATES":
            with suppress(KeyError, ValueError):
                places[network.nodes.index[name.strip('"')]] = [float(x) for x in place[:2]]
    return places
