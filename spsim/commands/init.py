"""`spsweep init` writes a commented sweep to start from."""

from pathlib import Path

from spsim.commands.terminal import DEFAULT_STORE, command, print_result
from spsim.errors import SweepError
from spsim.files.bundled import bundled
from spsim.results.store.files import write_atomically
from spsim.sweep.schema import SCHEMA_FILE, json_schema

_TEMPLATE = """\
# Only `methods` is required. Any parameter can stand under `system` or under `grid`.
seed: 1

system:                     # parameters with one value
  placement: ring           # ring, uniform, or table (with gains: FILE)
  cells: 7                  # L
  users: 5                  # K, in each cell
  uplink_symbols: 100       # C_u
  snr_db: 10
  modulation: 4-qam         # 16-qam, 64-qam, 256-qam or gaussian
  # fading: scattering      # correlated channels; try estimator: mmse with them

grid:                       # every combination is run; the first axis is x in plots
  antennas: [50, 100, 300, 1000]   # or 50:50:500, or {from: 50, to: 1000, points: 8, log: true}
  # pilot_reuse: [1, 3]

methods:                    # one curve each
  - tp-ls
  - {method: tp-ls, pilot_reuse: 3, label: TP reuse 3}
  - sp-ls
  - sp-iterative
  - {method: hybrid, partition: max-rate}
  # - {method: tp-ls, combiner: mmse}
  # - {method: sp, data_fraction: {best: 0.2:0.2:0.8}}   # tuned for the first of `metrics`
  # - sp-joint

samples:
  drops: 1                  # placements of the users; for uniform ones, take hundreds
  blocks: 2000              # coherence blocks in each drop
  # until: {metric: ber, relative: 0.1}   # end a point early, once it is known this well
  prune: true               # candidates of `best` that are clearly behind stop early

# metrics: [rate_gmi, ber]  # what leads the table and the figures
# baseline: tp-ls           # compare every method with this one
# dashboard: my-panels.yaml
# plugins: [my_idea.py]
"""


def init(name: str) -> None:
    """Write a template and its schema. For a bundled sweep's name, write a copy of that sweep."""
    path = Path(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    if path.exists():
        raise SweepError(f"{path} exists already: give another name")
    source = bundled("sweeps").get(name)
    text = source.read_text(encoding="utf-8") if source else _TEMPLATE
    write_atomically(path, f"# yaml-language-server: $schema={SCHEMA_FILE}\n{text}".encode())
    write_atomically(path.with_name(SCHEMA_FILE), json_schema().encode())
    print_result(f"Wrote {path}, and {SCHEMA_FILE} for your editor. Edit it, then run:")
    print_result(f"  {command(DEFAULT_STORE, 'launch', str(path))}")
