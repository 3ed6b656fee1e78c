"""How much Wodnik takes in. Each is far above real use, and docs/limits.md states it."""

MB = 1_000_000

MESSAGE_BYTES = 10 * MB
MESSAGE_READINGS = 200_000
MESSAGE_DEPTH = 32
SPARKPLUG_PUBLISHERS = 20_000
SPARKPLUG_METRICS = 1_000_000
SPARKPLUG_NAME = 1_000  # characters

SETTINGS_BYTES = 1 * MB  # site.toml, a scenario, a certificate
SETTINGS_DEPTH = 32
MODEL_BYTES = 200 * MB
MODEL_WORD = 128  # bytes; the toolkit quotes a bad one into a buffer of 255
MODEL_LINE = 1_000  # bytes; the toolkit cuts a line at 1,024, and reads on as if it were two
TABLE_BYTES = 50 * MB  # one that is read whole, such as the sensor table
TELEMETRY_BYTES = 20_000 * MB
LINE_LENGTH = 2 * MB  # characters
COLUMNS = 20_000
TELEMETRY_TAGS = 500_000  # in one table
WORKBOOK_BYTES = 2_000 * MB  # unpacked
SHEET_CELLS = 50_000_000  # from A1 to the last row and column that are in use
