"""The kinds of a sweep's keys that are not parameters."""

from spsim.reading.kinds import Number, Text

SEED = Number(0, 2.0**64, whole=True)
SAMPLES = Number(1, 1e9, whole=True)
LABEL = Text(200)
