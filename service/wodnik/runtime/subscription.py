"""The site's subscription at its broker."""

import hashlib

from wodnik.runtime.clock import SteadyClock
from wodnik.runtime.intake import Intake
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.store import Store
from wodnik.runtime.timetable import Clock
from wodnik.site.load import Site
from wodnik.site.mqtt_settings import MqttSettings
from wodnik_connectors.mqtt import Announcer, Subscriber, Tls
from wodnik_connectors.sparkplug import certificates_of


def subscription(
    site: Site, mqtt: MqttSettings, secrets: Secrets, store: Store, clock: Clock
) -> tuple[Intake, Subscriber]:
    """Return what stores the readings, and the client that feeds it once it is started."""
    intake = Intake(site, mqtt, store, clock)
    if isinstance(clock, SteadyClock):
        intake.on_stamp = clock.witness
    subscriber = Subscriber(
        mqtt.url,
        subscription=mqtt.subscriptions,
        if_allowed=[certificates_of(scope) for scope in mqtt.sparkplug],
        client_id=mqtt.client_id or default_client_id(site),
        username=mqtt.username,
        password=secrets.mqtt_password,
        tls=_tls(site, mqtt, secrets),
        version=mqtt.version,
        keep=intake.keep,
    )
    return intake, subscriber


def announcer(site: Site, secrets: Secrets) -> Announcer:
    """Return what publishes alarms, with the same login. The site must have [mqtt]."""
    mqtt = site.settings.mqtt
    assert mqtt is not None
    tls = _tls(site, mqtt, secrets)
    return Announcer(mqtt.url, username=mqtt.username, password=secrets.mqtt_password, tls=tls)


def _tls(site: Site, mqtt: MqttSettings, secrets: Secrets) -> Tls:
    names = mqtt.ca_file, mqtt.certificate_file, mqtt.key_file
    authority, certificate, key = (site.folder / name if name else None for name in names)
    return Tls(authority, certificate, key, secrets.mqtt_key_password)


def default_client_id(site: Site) -> str:
    """Return the same ID at each start, in the 23 letters and digits that any broker takes."""
    return f"wodnik{hashlib.sha256(site.name.encode()).hexdigest()[:16]}"
