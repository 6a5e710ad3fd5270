"""Builds the JSON Schema of a sweep. `make docs` writes it, with the page of parameters."""

import json
import sys
from pathlib import Path

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.stats.metrics import METRICS
from spsim.files.kinds import FLAG, SCHEMA_DEFINITIONS, Choice, Number, Schema
from spsim.model.settings import DEFAULTS
from spsim.sweep.keys import COUNT_KEYS, LABEL, SAMPLES, SEED
from spsim.sweep.metric_names import percentile_schema
from spsim.sweep.parameter_page import reference_page

PARAMETERS = Catalogue().parameters
METHOD = [name for name, each in PARAMETERS.items() if each.group == "Method"]
SCHEMA_FILE = "sweep.schema.json"
_EXTENSIBLE = (
    "partition",
    "pilot_assignment",
    "powers",
    "impairment",
    "fading",
    "method",
    "metric",
)  # plug-ins add names to these
_TEXT = {"type": "string"}


def _object(properties: Schema, *required: str, closed: bool = True) -> Schema:
    schema = {"type": "object", "properties": properties, "additionalProperties": not closed}
    return schema | ({"required": list(required)} if required else {})


def _one_or_more(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item, "minItems": 1}]}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _definitions() -> dict[str, Schema]:
    """Return `$defs`. Parameter P has 'P', 'P-axis' and, if a method can tune it, 'P-tunable'.

    Where plug-ins add names, there is also 'any-P', which takes any text.
    """
    spaced = dict.fromkeys(("from", "to", "step", "points"), _ref("number"))
    matlab = _TEXT | {"pattern": "^[-+\u2212\\d.][-+\u2212\\d._eE]*[:,; ][-+\u2212\\d._eE:,; ]+$"}
    found: dict[str, Schema] = {
        **SCHEMA_DEFINITIONS,
        "number": Number().schema(),
        "count": SAMPLES.schema(),
        "range": {"anyOf": [matlab, _object(spaced | {"log": FLAG.schema()}, "from", "to")]},
        "method": Choice(tuple(Catalogue().receivers)).schema(),
        "metric": {"anyOf": [{"enum": list(METRICS)}, percentile_schema()]},
        **{f"any-{name}": {"anyOf": [_ref(name), _TEXT]} for name in _EXTENSIBLE},
    }
    for name, each in PARAMETERS.items():
        about = {"description": each.help}
        default = {"default": DEFAULTS[name]} if name in DEFAULTS else {}
        found[name] = each.kind.schema() | about | default
        for key in (name, f"any-{name}") if name in _EXTENSIBLE else (name,):
            found[f"{key}-axis"] = _one_or_more({"anyOf": [_ref(key), _ref("range")]}) | about
            if name in METHOD:
                best = _object({"best": _ref(f"{key}-axis")}, "best")
                found[f"{key}-tunable"] = {"anyOf": [_ref(key), best]}
    return found


def _sections(plugins: bool) -> Schema:
    """Return the rules for the sections. With plug-ins, they allow names that no schema knows."""

    def ref(name: str, suffix: str = "") -> Schema:
        return _ref(f"any-{name}{suffix}" if plugins and name in _EXTENSIBLE else name + suffix)

    axes = {name: ref(name, "-axis") for name in PARAMETERS}
    tunable = {name: ref(name, "-tunable") for name in METHOD}
    own = {"method": ref("method"), "label": LABEL.schema()} | tunable
    method = {"anyOf": [ref("method"), _object(own, "method", closed=not plugins)]}
    rule = {"metric": ref("metric"), "relative": ref("number"), "absolute": ref("number")}
    samples = dict.fromkeys(COUNT_KEYS, ref("count")) | {
        "until": _object(rule, "metric"),
        "prune": FLAG.schema() | {"description": "Stop candidates that are clearly behind."},
    }
    steps = {"type": "array", "minItems": 1, "items": {"type": "array", "minItems": 2}}
    sections = {
        "system": _object({name: ref(name) for name in PARAMETERS} | tunable, closed=not plugins),
        "grid": _object(axes, closed=not plugins) | {"patternProperties": {",": steps}},
        "metrics": _one_or_more(ref("metric")),
        "samples": _object(samples),
        "methods": _one_or_more(method),
    }
    return {"properties": sections}


def json_schema() -> str:
    """Return a sweep's JSON Schema, for editors.

    spsweep itself also takes keys in any letter case, and checks more than a schema can.
    """
    top = {
        "$schema": _TEXT,
        "name": LABEL.schema() | {"description": "The MLflow experiment."},
        "seed": SEED.schema(),
        "plugins": _one_or_more(_TEXT) | {"description": "Python files or folders of your own."},
        "system": {"description": "Parameters with one value."},
        "grid": {"description": "Parameters to sweep. The first is x in plots."},
        "methods": {"description": "One curve each."},
        "metrics": {"description": "What the sweep is about. The first decides `best`."},
        "samples": {"description": "How many drops and blocks."},
        "skip_impossible": FLAG.schema()
        | {"description": "Leave a method out where it can't run."},
        "baseline": LABEL.schema()
        | {"description": "What to compare with: a method's label, or AXIS=VALUE."},
        "dashboard": {"type": ["string", "object"], "description": "A file or a bundled name."},
    }
    schema = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "spsweep sweep",
        **_object(top, "methods"),
        "if": {"required": ["plugins"]},
        "then": _sections(plugins=True),
        "else": _sections(plugins=False),
        "$defs": _definitions(),
    }
    return json.dumps(schema, indent=1) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1], SCHEMA_FILE).write_text(json_schema(), encoding="utf-8")
    Path(sys.argv[1], "parameters.md").write_text(reference_page(), encoding="utf-8")
