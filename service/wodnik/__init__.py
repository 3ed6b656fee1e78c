"""A real-time digital twin for drinking-water networks. These names are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wodnik.alarms.alarm import Alarm
    from wodnik.scenarios.export import export_epanet, export_wntr
    from wodnik.scenarios.look_ahead import look_ahead
    from wodnik.scenarios.run import ScenarioError
    from wodnik.scenarios.scenario import load_scenario
    from wodnik.scenarios.searches.boosters import place_boosters
    from wodnik.scenarios.searches.criticality import rank_shutdowns
    from wodnik.scenarios.searches.outage import longest_outage
    from wodnik.scenarios.what_if import what_if
    from wodnik.site.load import Site, load_site
    from wodnik.twin.replay import read_telemetry, replay
    from wodnik.twin.results import Results
    from wodnik.twin.state import State, StateError
    from wodnik.twin.twin import Twin
    from wodnik_connectors.errors import InputError
    from wodnik_connectors.readings import Reading

__all__ = [
    "Alarm",
    "InputError",
    "Reading",
    "Results",
    "ScenarioError",
    "Site",
    "State",
    "StateError",
    "Twin",
    "export_epanet",
    "export_wntr",
    "load_scenario",
    "load_site",
    "longest_outage",
    "look_ahead",
    "place_boosters",
    "rank_shutdowns",
    "read_telemetry",
    "replay",
    "what_if",
]
_MODULES = (
    "wodnik_connectors.errors",
    "wodnik_connectors.readings",
    "wodnik.site.load",
    "wodnik.twin.results",
    "wodnik.twin.state",
    "wodnik.twin.replay",
    "wodnik.scenarios.scenario",
    "wodnik.scenarios.run",
    "wodnik.scenarios.what_if",
    "wodnik.scenarios.look_ahead",
    "wodnik.scenarios.searches.outage",
    "wodnik.scenarios.searches.criticality",
    "wodnik.scenarios.searches.boosters",
    "wodnik.scenarios.export",
)


def __getattr__(name: str) -> object:
    """Import on first use, so that a command which steps nothing does not wait for Numba."""
    if name in __all__:
        for module in map(import_module, _MODULES):
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'wodnik' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
