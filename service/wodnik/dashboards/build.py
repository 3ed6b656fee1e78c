"""Put together all that a site has in Grafana."""

from urllib.parse import unquote

from wodnik.alarms.alarm import Severity
from wodnik.dashboards.health import health, rules
from wodnik.dashboards.maps import maps
from wodnik.dashboards.overview import overview
from wodnik.dashboards.quality import quality
from wodnik.dashboards.queries import Queries
from wodnik.dashboards.sensors import sensors
from wodnik.dashboards.status import SEVERITY_COLOURS
from wodnik.site.load import Site
from wodnik.site.settings import InfluxSettings
from wodnik.units import DAY, HOUR
from wodnik_connectors.grafana.bundle import Bundle, DataSource
from wodnik_connectors.grafana.names import as_title, site_uid
from wodnik_connectors.grafana.panels import annotations, dashboard
from wodnik_connectors.urls import bare, parse_influx_url


def build(site: Site, influx: InfluxSettings) -> Bundle:
    uid, name, queries = site_uid(site.name), as_title(site.name), Queries(site, influx)
    hours_ahead = min(site.settings.forecast.horizon, DAY) // HOUR
    ahead = f"now+{hours_ahead}h" if hours_ahead else "now"
    marks = [
        annotations(f"{s.title()} alarms", [uid, s], colour=colour, shown=s != Severity.LOW)
        for s, colour in SEVERITY_COLOURS.items()
    ]
    pages = [
        ("overview", "Overview", overview(queries), ahead),
        ("map", "Map", maps(queries), "now"),
        ("sensors", "Sensors", sensors(queries), "now"),
        ("quality", "Water quality", quality(queries), ahead),
        ("health", "Twin health", health(queries), "now"),
    ]
    dashboards = [
        dashboard(
            uid=f"{uid}-{key}",
            title=f"{name}: {title}",
            family=uid,
            source=uid,
            timezone=site.settings.timezone.key,
            until=until,
            marks=marks,
            content=content,
        )
        for key, title, content, until in pages
    ]
    return Bundle(
        uid=uid,
        folder=f"Wodnik {name}".replace("/", "-"),  # to a provisioned rule, a slash is a subfolder
        source=_source(site, influx, uid=uid, name=f"Wodnik {name}"),
        dashboards=dashboards,
        rules=list(rules(queries, uid=uid)),
    )


def _source(site: Site, influx: InfluxSettings, *, uid: str, name: str) -> DataSource:
    grafana = site.settings.grafana
    url = parse_influx_url((grafana and grafana.influx_url) or influx.url)
    return DataSource(
        uid=uid,
        name=name,
        url=bare(url),
        database=influx.bucket.partition("/")[0],
        username=unquote(url.username or "") or influx.username,
    )
