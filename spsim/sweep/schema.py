"""The JSON Schema of a sweep, and the parameter reference. `make docs` writes both to docs/."""

import json
import sys
from pathlib import Path

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.stats.metrics import METRICS
from spsim.files.kinds import FLAG, Choice, Number, Schema, show
from spsim.model.settings import DEFAULTS
from spsim.sweep.keys import LABEL, SAMPLE_KEYS, SAMPLES, SEED

PARAMETERS = Catalogue().parameters
METHOD = [name for name, each in PARAMETERS.items() if each.group == "Method"]
SCHEMA_FILE = "sweep.schema.json"


def _object(properties: Schema, *required: str, closed: bool = True) -> Schema:
    schema = {"type": "object", "properties": properties, "additionalProperties": not closed}
    return schema | ({"required": list(required)} if required else {})


def _one_or_more(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item, "minItems": 1}]}


def _sweep(plugins: bool) -> Schema:
    """With plug-ins, there are names that no schema can know."""

    def widened(schema: Schema) -> Schema:
        return {"anyOf": [schema, {"type": "string"}]} if plugins else schema

    values = {name: {"$ref": f"#/definitions/{name}"} for name in PARAMETERS}
    values |= {name: widened(values[name]) for name in ("partition", "fading")}
    axes = {
        name: _one_or_more({"anyOf": [value, {"$ref": "#/definitions/range"}]})
        | {"description": PARAMETERS[name].help}
        for name, value in values.items()
    }
    name = widened({"$ref": "#/definitions/method"})
    tunable = {
        key: {"anyOf": [values[key], _object({"best": axes[key]}, "best")]} for key in METHOD
    }
    own = {"method": name, "label": LABEL.schema()} | tunable
    metric = widened({"enum": list(METRICS)})
    number = Number().schema()
    until = _object({"metric": metric, "relative": number, "absolute": number}, "metric")
    samples = {key: SAMPLES.schema() for key in SAMPLE_KEYS} | {"until": until}
    steps = {"type": "array", "minItems": 1, "items": {"type": "array", "minItems": 2}}
    method = {"anyOf": [name, _object(own, "method", closed=not plugins)]}
    return {
        "properties": {
            "system": _object(values | tunable, closed=not plugins),
            "grid": _object(axes, closed=not plugins) | {"patternProperties": {",": steps}},
            "metrics": _one_or_more(metric),
            "samples": _object(samples),
            "methods": _one_or_more(method),
        }
    }


def json_schema() -> str:
    """For editors. spsweep itself also takes keys in any letter case, and checks more."""
    number, text = Number().schema(), {"type": "string"}
    spaced = dict.fromkeys(("from", "to", "step", "points"), number) | {"log": FLAG.schema()}
    matlab = {
        "type": "string",
        "pattern": "^[-+\u2212\\d.][-+\u2212\\d._eE]*[:,; ][-+\u2212\\d._eE:,; ]+$",
    }
    definitions = {
        name: each.kind.schema()
        | {"description": each.help}
        | ({"default": DEFAULTS[name]} if name in DEFAULTS else {})
        for name, each in PARAMETERS.items()
    } | {
        "range": {"anyOf": [matlab, _object(spaced, "from", "to")]},
        "method": Choice(tuple(Catalogue().receivers)).schema(),
    }
    top = {
        "$schema": text,
        "name": LABEL.schema() | {"description": "The MLflow experiment."},
        "seed": SEED.schema(),
        "plugins": _one_or_more(text) | {"description": "Python files or folders of your own."},
        "system": {"description": "Parameters with one value."},
        "grid": {"description": "Parameters to sweep. The first is x in plots."},
        "methods": {"description": "One curve each."},
        "metrics": {"description": "What the sweep is about. The first decides `best`."},
        "samples": {"description": "How many drops and blocks."},
        "skip_impossible": FLAG.schema()
        | {"description": "Leave a method out where it can't run."},
        "baseline": LABEL.schema() | {"description": "The label of a method to compare with."},
        "dashboard": {"type": ["string", "object"], "description": "A file or a bundled name."},
    }
    schema = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "spsweep sweep",
        **_object(top, "methods"),
        "if": {"required": ["plugins"]},
        "then": _sweep(plugins=True),
        "else": _sweep(plugins=False),
        "definitions": definitions,
    }
    return json.dumps(schema, indent=1) + "\n"


def _readers(name: str) -> str:
    catalogue = Catalogue()
    methods = [m for m in catalogue.receivers if name in catalogue.reads(m, "greedy")]
    strategies = [f"partition `{each}`" for each in PARAMETERS[name].partitions]
    return "all" if len(methods) == len(catalogue.receivers) else ", ".join(methods + strategies)


def reference_page() -> str:
    lines = [
        "# Parameters",
        "",
        "<!-- Written by `make docs` from spsim/model/settings.py. -->",
        "",
        "Any parameter can stand in `system` or in `grid` of a [sweep file](sweeps.md). Those",
        "under Method can also be set on one method, where they win over both. A method ignores",
        "those that it doesn't read. Equation numbers are [the paper's](model.md).",
    ]
    for title in dict.fromkeys(each.group for each in PARAMETERS.values()):
        group = {name: each for name, each in PARAMETERS.items() if each.group == title}
        columns = ["name", "default", "values", "meaning"] + (
            ["read by"] if title == "Method" else []
        )
        lines += ["", f"## {title}", "", f"| {' | '.join(columns)} |", "|" + "---|" * len(columns)]
        for name, each in group.items():
            default = each.derived or f"`{show(DEFAULTS[name])}`"
            cells = [f"`{name}`", default, each.kind.describe(), each.help, _readers(name)]
            lines.append(f"| {' | '.join(cells[: len(columns)])} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1], SCHEMA_FILE).write_text(json_schema(), encoding="utf-8")
    Path(sys.argv[1], "parameters.md").write_text(reference_page(), encoding="utf-8")
