"""From an MQTT topic to a tag, and from a plain or JSON payload to readings."""

from wodnik_connectors.payloads.decoded import Decoded, MalformedMessageError
from wodnik_connectors.payloads.reader import PayloadReader
from wodnik_connectors.payloads.shape import Shape
from wodnik_connectors.payloads.topics import TopicPattern

__all__ = ["Decoded", "MalformedMessageError", "PayloadReader", "Shape", "TopicPattern"]
