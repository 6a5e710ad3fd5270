"""Lists a sweep's keys that are not parameters, and the kinds of value that they take."""

from spsim.files.kinds import Number, Text

SEED = Number(0, 2.0**64, whole=True)
SAMPLES = Number(1, 1e9, whole=True)
LABEL = Text(200)

PARAMETERS_PAGE = "docs/parameters.md"

SECTIONS = (
    *("name", "seed", "system", "grid", "methods", "metrics", "samples", "skip_impossible"),
    *("baseline", "dashboard", "plugins"),
)
SAMPLE_KEYS = ("drops", "blocks", "until", "per_user_drops", "prune")
COUNT_KEYS = ("drops", "blocks", "per_user_drops")
