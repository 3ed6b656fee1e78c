"""Panels and dashboards as Grafana's JSON. Colour is for what is wrong, as in ISA-101."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

Json = dict[str, Any]
Steps = Sequence[tuple[float, str]]  # each colour, from this value up

# Of Okabe and Ito's set, which colour-blind eyes tell apart.
RED, ORANGE, BLUE, SKY, PURPLE = "#D55E00", "#E69F00", "#0072B2", "#56B4E9", "#CC79A7"
GREY, PLAIN = "#8E8E8E", "text"
ANY_VALUE = -1e6  # a first step, under which there is only what is not known
FULL_WIDTH = 24

_UNKNOWN = "#8E8E8E30"
_SCHEMA_VERSION = 39
# Geomap must have a base map, and its own would be fetched from the internet.
_BLANK_TILE = (
    "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' width='1' height='1'/%3E"
)


class Row(NamedTuple):
    """A folded row, whose queries run only once it is opened."""

    title: str
    panels: Sequence[Json]


def query(influxql: str, *, alias: str | None = None, name: str | None = None) -> Json:
    """With an `alias`, such as `$col` or `$tag_id`, it gives time series, and else a table."""
    target = {"query": influxql, "rawQuery": True, "resultFormat": "table"}
    if alias:
        target |= {"resultFormat": "time_series", "alias": alias}
    return target | ({"refId": name} if name else {})


def style(names: Iterable[str], *, colour: str | None = None, dashed: bool = False) -> Json:
    properties: list[Json] = []
    if colour:
        properties.append({"id": "color", "value": {"mode": "fixed", "fixedColor": colour}})
    if dashed:
        properties.append({"id": "custom.lineStyle", "value": {"fill": "dash", "dash": [6, 6]}})
    return _override(names, properties)


def stat(
    title: str,
    target: Json,
    *,
    about: str,
    unit: str = "none",
    steps: Steps = (),
    missing: str = "Not known",
) -> Json:
    options = {
        "reduceOptions": {"calcs": ["last"], "values": False, "fields": "/^value$/"},
        "colorMode": "value",
        "graphMode": "none",
        "justifyMode": "auto",
        "textMode": "value",
        "orientation": "auto",
        "wideLayout": True,
        "showPercentChange": False,
        "percentChangeColorMode": "standard",
    }
    # The lowest step is the colour of `missing`, which must not look like all being well.
    colours = _by_steps(ORANGE, [(ANY_VALUE, PLAIN), *steps])
    defaults = colours | {"unit": unit, "noValue": missing}
    return _panel("stat", title, about, [target], (4, 4), options, defaults)


def chart(
    title: str,
    targets: Sequence[Json],
    *,
    about: str,
    unit: str,
    interval: int,
    limit: float | None = None,
    styles: Sequence[Json] = (),
    width: int = FULL_WIDTH // 2,
) -> Json:
    """`interval` is the seconds between points. A gap is drawn as a gap."""
    options = {
        "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []},
        "tooltip": {"mode": "multi", "sort": "none"},
    }
    # Without its dot, a reading between two gaps would not show at all.
    custom: Json = {"lineWidth": 1, "spanNulls": False, "showPoints": "always", "pointSize": 3}
    defaults: Json = {"unit": f"suffix: {unit}" if unit else "none", "custom": custom}
    if limit is not None:
        defaults["thresholds"] = _by_steps(GREY, [(limit, RED)])["thresholds"]
        custom |= {
            "thresholdsStyle": {"mode": "dashed"},
            "axisSoftMin": limit,
            "axisSoftMax": limit,
        }
    defaults["color"] = {"mode": "palette-classic"}
    panel = _panel("timeseries", title, about, targets, (width, 8), options, defaults, styles)
    return panel | {"interval": f"{interval}s"}


def table(
    title: str,
    target: Json,
    *,
    about: str,
    words: Mapping[str, Mapping[str, str]] | None = None,
    width: int = FULL_WIDTH,
    height: int = 8,
) -> Json:
    """`words` has, for some columns, the colour of each word that calls for one."""
    results = {
        word: {"color": colour} for own in (words or {}).values() for word, colour in own.items()
    }
    defaults = _by_steps(PLAIN, []) | {
        "mappings": [{"type": "value", "options": results}],
        "custom": {"align": "auto", "inspect": True},
    }
    coloured = [{"id": "custom.cellOptions", "value": {"type": "color-text"}}]
    overrides = [_override(words, coloured)] if words else []
    options = {"showHeader": True, "cellHeight": "sm"}
    return _panel("table", title, about, [target], (width, height), options, defaults, overrides)


def network_map(
    title: str, nodes: str, edges: str | None, *, about: str, field: str, unit: str, steps: Steps
) -> Json:
    """`nodes` selects `id`, `x`, `y` (0 to 1) and `field`; `edges` selects `source` and `target`.

    The unit square is drawn as one degree at the equator, where the projection is true to shape.
    """
    config: Json = {
        "showLegend": True,
        "style": {
            "color": {"field": field},
            "size": {"fixed": 4, "min": 2, "max": 8},
            "opacity": 1,
        },
    }
    targets = [query(nodes, name="nodes")]
    if edges:
        targets.append(query(edges, name="edges"))
        line = {"color": {"fixed": GREY}, "size": {"fixed": 1, "min": 1, "max": 1}, "opacity": 0.6}
        config |= {"edgeStyle": line, "arrow": 0}
    layer = {
        "type": "network" if edges else "markers",
        "name": title,
        "location": {"mode": "coords", "longitude": "x", "latitude": "y"},
        "config": config,
        "tooltip": True,
    }
    options = {
        "view": {"id": "fit", "allLayers": True, "padding": 5},
        "controls": {"showZoom": True, "mouseWheelZoom": False, "showAttribution": False},
        "basemap": {"type": "xyz", "name": "Blank", "config": {"url": _BLANK_TILE}},
        "layers": [layer],
        "tooltip": {"mode": "details"},
    }
    unknown = {"match": "null+nan", "result": {"text": "Not known", "color": _UNKNOWN}}
    defaults = _by_steps(_UNKNOWN, steps) | {"mappings": [{"type": "special", "options": unknown}]}
    return _panel("geomap", f"{title} ({unit})", about, targets, (12, 16), options, defaults)


def of_last(seconds: int, panel: Json) -> Json:
    """Look back only so far, so that an old value cannot pass for the present."""
    return panel | {"timeFrom": f"{seconds}s", "hideTimeOverride": True}


def annotations(name: str, tags: Sequence[str], *, colour: str, shown: bool) -> Json:
    return {
        "name": name,
        "datasource": {"type": "grafana", "uid": "-- Grafana --"},
        "enable": shown,
        "iconColor": colour,
        "target": {"type": "tags", "tags": list(tags), "matchAny": False, "limit": 500},
    }


def dashboard(
    *,
    uid: str,
    title: str,
    family: str,
    source: str,
    timezone: str,
    until: str,
    marks: Sequence[Json],
    content: Iterable[Json | Row],
) -> Json:
    """It links to the others of its `family`. Panels fill its width in their order."""
    siblings = {
        "title": "Dashboards",
        "type": "dashboards",
        "tags": [family],
        "icon": "external link",
        "tooltip": "",
        "asDropdown": False,
        "targetBlank": False,
        "includeVars": False,
        "keepTime": False,
    }
    return {
        "uid": uid,
        "title": title,
        "tags": ["wodnik", family],
        "schemaVersion": _SCHEMA_VERSION,
        "editable": False,
        "timezone": "utc" if timezone == "UTC" else timezone,
        "time": {"from": "now-24h", "to": until},
        "refresh": "1m",
        "graphTooltip": 1,
        "links": [siblings],
        "templating": {"list": []},
        "annotations": {"list": list(marks)},
        "panels": list(_laid_out(content, {"type": "influxdb", "uid": source}, count(1), top=0)),
    }


def _laid_out(
    content: Iterable[Json | Row], source: Json, ids: Iterator[int], *, top: int
) -> Iterator[Json]:
    left, bottom = 0, top
    for item in content:
        size = {"w": FULL_WIDTH, "h": 1} if isinstance(item, Row) else item["gridPos"]
        if left + size["w"] > FULL_WIDTH:
            left, top = 0, bottom
        place = {"id": next(ids), "gridPos": size | {"x": left, "y": top}}
        left, bottom = left + size["w"], max(bottom, top + size["h"])
        if isinstance(item, Row):
            inside = list(_laid_out(item.panels, source, ids, top=bottom))
            yield {"type": "row", "title": item.title, "collapsed": True, **place, "panels": inside}
        else:
            yield item | place | {"datasource": source}


def _panel(
    kind: str,
    title: str,
    about: str,
    targets: Sequence[Json],
    size: tuple[int, int],
    options: Json,
    defaults: Json,
    overrides: Sequence[Json] = (),
) -> Json:
    return {
        "type": kind,
        "title": title,
        "description": about,
        "gridPos": {"w": size[0], "h": size[1]},
        "targets": [{"refId": chr(ord("A") + n)} | target for n, target in enumerate(targets)],
        "options": options,
        "fieldConfig": {"defaults": defaults, "overrides": list(overrides)},
    }


def _by_steps(base: str, steps: Steps) -> Json:
    listed = [{"value": value, "color": colour} for value, colour in [(None, base), *steps]]
    return {"color": {"mode": "thresholds"}, "thresholds": {"mode": "absolute", "steps": listed}}


def _override(names: Iterable[str], properties: list[Json]) -> Json:
    matcher = {"id": "byNames", "options": {"mode": "include", "names": list(names)}}
    return {"matcher": matcher, "properties": properties}
