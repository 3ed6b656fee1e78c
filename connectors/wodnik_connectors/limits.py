"""How much Wodnik takes in. Each is far above real use, and docs/limits.md states it."""

MB = 1_000_000

MESSAGE_BYTES = 10 * MB
MESSAGE_READINGS = 200_000
MESSAGE_DEPTH = 32
SPARKPLUG_PUBLISHERS = 20_000
SPARKPLUG_METRICS = 1_000_000
SPARKPLUG_NAME = 1_000  # characters
