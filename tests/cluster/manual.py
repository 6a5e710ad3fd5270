"""The commands of docs/cluster.md, which the tests run as they stand there."""

import re

from helpers import ROOT

TOKEN = "(umask 077; ray get-auth-token --generate > /dev/null)"
BUILD = "pip wheel --no-deps -w dist ."
UP = "ray up -y cluster.yaml"
NODES = "ray exec cluster.yaml 'ray status'"
DOWN = "ray exec cluster.yaml 'python -m spsim.cluster.service stop'"
FORWARD = "ray dashboard cluster.yaml"
DETACH = "spsweep launch my.yaml --detach --address http://127.0.0.1:8265"
STATUS = "spsweep status"
LOGS = "spsweep logs --follow"
STOP = "spsweep stop"
FETCH = "spsweep fetch --out table.mat"
ATTACH = "spsweep launch my.yaml --address 192.0.2.10:6379"
SBATCH = "sbatch --nodes=3 --time=4:00:00 slurm.sh my.yaml --out table.mat"


def documented():
    text = re.sub(r"(?s)## KubeRay.*?\n## ", "", (ROOT / "docs/cluster.md").read_text())
    lines = "".join(re.findall(r"(?s)```sh\n(.*?)```", text)).splitlines()
    return {line.partition("#")[0].strip(" &") for line in lines}
