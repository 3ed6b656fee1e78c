"""MQTT: receiving messages without losing any, and sending alarms and the demo's readings."""

from wodnik_connectors.mqtt.connection import Version
from wodnik_connectors.mqtt.publishers import Announcer, Publisher
from wodnik_connectors.mqtt.subscriber import Message, Subscriber
from wodnik_connectors.mqtt.tls import Tls

__all__ = ["Announcer", "Message", "Publisher", "Subscriber", "Tls", "Version"]
