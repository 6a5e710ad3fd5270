"""A laptop and three nodes on one switch, with no route out. It needs `sealed` around it.

Each host has its own network, name, process table, /run, /tmp and home, and is reached by SSH as
`researcher`. The rest of the disk is common, and tests use that to watch what the hosts do.
"""

import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import time
import venv
from contextlib import contextmanager
from pathlib import Path

import psutil

from spsim.kernels.cache import cache_home

from helpers import ROOT, wait_until

ADDRESSES = {"laptop": "192.0.2.1", "node0": "192.0.2.10", "node1": "192.0.2.11"}
ADDRESSES["node2"] = "192.0.2.12"
HOME = "/home/researcher"
WHEELS = Path(sys.prefix, "wheels")  # `make test-cluster` puts all dependencies there
LOWEST = Path(sys.prefix, "lowest")  # and an environment with the lowest versions there
PYTHON = Path(sys._base_executable)
# The hosts hide these folders of the real machine, where the clone or its Python may lie.
HIDDEN = ("tmp", "home", "run")
_numbers = itertools.count()


def sh(*words):
    subprocess.run(list(map(str, words)), check=True)


class Command:
    """A shell line on a host, with its output in a file."""

    def __init__(self, host, line):
        self.line, self.started = line, time.monotonic()
        self.path = host.bed.folder / f"output-{next(_numbers)}"
        with self.path.open("wb") as file:
            self.popen = subprocess.Popen(
                [*host.enter, "bash", "-ec", f"cd; . ~/.bashrc; {line}"],
                env=host.bed.variables,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
            )

    out = property(lambda self: self.path.read_text(errors="replace"))

    def until(self, condition, what, seconds=300):
        def met():
            ended = self.popen.poll() is not None
            found = condition()
            assert found or not ended, self.out
            return found

        try:
            return wait_until(met, what, seconds)
        except AssertionError as error:
            raise AssertionError(f"{error}\n$ {self.line}\n{self.out[-4000:]}") from None

    def finish(self, status=0, seconds=400):
        self.until(lambda: self.popen.poll() is not None, "the command's end", seconds)
        self.seconds = time.monotonic() - self.started
        assert status is None or self.popen.returncode == status, (
            f"$ {self.line}\n{self.out[-4000:]}\nstatus {self.popen.returncode}"
        )
        return self


class Host:
    def __init__(self, bed, name, home):
        self.bed, self.name, self.address = bed, name, ADDRESSES[name]
        self.home, self.disk = home, bed.folder / name
        (home / ".ssh").mkdir(parents=True, exist_ok=True)
        shutil.copy(bed.folder / "key", home / ".ssh/id_ed25519")
        (home / ".ssh/config").write_text("StrictHostKeyChecking no\nLogLevel ERROR\n")
        (home / ".bashrc").touch()
        (home / ".profile").write_text(f"PATH={bed.variables['PATH']}\n")  # a login resets it

    tmp = property(lambda self: self.disk / "tmp")

    def boot(self):
        """With an empty /tmp, and the home as it was."""
        shutil.rmtree(self.disk, ignore_errors=True)
        binds = {self.home: HOME}
        for path in (ROOT, Path(sys.prefix), Path(sys.base_prefix)):
            if path.parts[1] in HIDDEN:
                binds[path] = str(path)
        for folder in (*HIDDEN, "run/sshd", *binds.values()):
            (self.disk / folder.lstrip("/")).mkdir(parents=True, exist_ok=True)
        self.tmp.chmod(0o1777)
        steps = [("hostname", self.name), ("ip", "link", "set", "lo", "up")]
        steps += [("mount", "--bind", source, f"{self.disk}{to}") for source, to in binds.items()]
        steps += [("mount", "--rbind", self.disk / name, f"/{name}") for name in HIDDEN]
        for name in ("passwd", "hosts", "nsswitch.conf"):
            steps.append(("mount", "--bind", self.bed.folder / name, f"/etc/{name}"))
        steps.append(("/usr/sbin/sshd", "-f", self.bed.folder / "sshd_config"))
        script = "; ".join(shlex.join(map(str, step)) for step in steps)
        spaces = "--net", "--mount", "--uts", "--pid"
        # The shell stays as process 1, which collects the orphans.
        script += "; touch /run/booted; sleep infinity & wait"
        self._outer = subprocess.Popen(
            ["unshare", *spaces, "--fork", "--kill-child", "--mount-proc", "bash", "-ec", script],
            env=self.bed.variables,
            cwd="/",
        )
        wait_until((self.disk / "run/booted").exists, f"the start of {self.name}", 30)
        (self._first,) = psutil.Process(self._outer.pid).children()
        self.enter = ["nsenter", "--target", str(self._first.pid), *spaces]
        self._cable = f"cable{next(_numbers)}"
        ends = self._cable, "up", "master", "switch", "type", "veth", "peer", "name", "eth0"
        mac = f"02:00:00:00:00:{int(self.address.rpartition('.')[2]):02x}"
        sh("ip", "link", "add", *ends, "address", mac, "netns", self._first.pid)
        self.run(f"ip address add {self.address}/24 dev eth0; ip link set eth0 up")

    def power_off(self):
        if self._outer.poll() is None:
            self.unplug()
            self._first.kill()
            self._outer.wait()

    def unplug(self):
        """Packets vanish, and no connection is closed."""
        sh("ip", "link", "set", self._cable, "nomaster")

    def plug_in(self):
        sh("ip", "link", "set", self._cable, "master", "switch")

    def start(self, line):
        return Command(self, line)

    def run(self, line, status=0, seconds=400):
        return self.start(line).finish(status, seconds)

    def processes(self, name):
        """Those of this host that have this name."""
        own = os.readlink(f"/proc/{self._first.pid}/ns/pid")
        found = (each for each in psutil.process_iter(["name"]) if each.info["name"] == name)
        alive = (each for each in found if each.status() != psutil.STATUS_ZOMBIE)
        return [each for each in alive if os.readlink(f"/proc/{each.pid}/ns/pid") == own]

    def lend_libraries(self, *, package, prefix=sys.prefix):
        """Make ~/spsweep-env with another environment's libraries, to save installing them."""
        folder = self.home / "spsweep-env"
        venv.create(folder, symlinks=True)
        site = Path(sysconfig.get_path("purelib", vars={"base": folder}))
        for entry in Path(sysconfig.get_path("purelib", vars={"base": prefix})).iterdir():
            # Through a link to `spsim`, a host's pip would write into these tests' own libraries.
            if entry.name != "spsim" and (package or "spsweep" not in entry.name):
                (site / entry.name).symlink_to(entry)
        for name in ("ray", "pip", "mlflow", *(["spsweep"] if package else [])):
            body = Path(prefix, "bin", name).read_text()
            script = folder / "bin" / name
            script.write_text(f"#!{HOME}/spsweep-env/bin/python\n{body[body.index('import') :]}")
            script.chmod(0o755)

    def activate(self):
        (self.home / ".bashrc").write_text("export PATH=~/spsweep-env/bin:$PATH\n")


class Bed:
    def __init__(self, folder, shared_home):
        self.folder = folder
        self.variables = {k: v for k, v in os.environ.items() if k.startswith("OPENBLAS_")} | {
            "PATH": f"{PYTHON.parent}:/usr/sbin:/usr/bin:/sbin:/bin",
            "HOME": HOME,
            "USER": "researcher",
            "LANG": "C.UTF-8",
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_INDEX": "1",
            "PIP_FIND_LINKS": str(WHEELS),
            # One compilation, and one list of fonts, for all hosts.
            "SPSWEEP_CACHE_DIR": str(cache_home()),
            "MPLCONFIGDIR": str(cache_home() / "matplotlib"),
            "PYTHONPATH": str(ROOT / "tests/system/guard"),
            "GUARD_LOG": str(folder / "guard.log"),
            "GUARD_ALLOW": ",".join([*ADDRESSES, *ADDRESSES.values(), "", "0.0.0.0", "::"]),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "off",
            "MLFLOW_DISABLE_TELEMETRY": "true",
            "RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES": str(400 << 20),
        }
        sh("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key")
        settings = " ".join(f'"{name}={value}"' for name, value in self.variables.items())
        files = {
            "passwd": f"researcher:*:0:0::{HOME}:/bin/bash\n{Path('/etc/passwd').read_text()}",
            "hosts": "127.0.0.1 localhost\n" + "".join(f"{a} {n}\n" for n, a in ADDRESSES.items()),
            "nsswitch.conf": "".join(f"{kind}: files\n" for kind in ("passwd", "group", "hosts")),
            "sshd_config": f"HostKey {folder}/key\nAuthorizedKeysFile {folder}/key.pub\n"
            f"StrictModes no\nPasswordAuthentication no\nSetEnv {settings}\n",
        }
        for name, text in files.items():
            (folder / name).write_text(text)
        self.hosts = [
            Host(self, name, folder / ("home" if shared_home else f"home-{name}"))
            for name in ADDRESSES
        ]
        self.laptop, *self.nodes = self.hosts


@contextmanager
def running_bed(*, shared_home=False):
    """Fails if any Python on its hosts tried to reach another one."""
    folder = Path(os.environ["TEST_BED"], f"bed-{next(_numbers)}")
    folder.mkdir()
    bed, booted = Bed(folder, shared_home), []
    sh("ip", "link", "add", "switch", "up", "type", "bridge")
    try:
        for host in bed.hosts:
            host.boot()
            booted.append(host)
        yield bed
        assert not re.findall("(?m)^outside.*", (folder / "guard.log").read_text())
    finally:
        for host in booted:
            host.power_off()
        sh("ip", "link", "delete", "switch")
        shutil.rmtree(folder)


def nodes_in(bed):
    """As the head has it. `ray status` goes on counting the CPUs of a node that is gone."""
    code = (
        "from spsim.cluster.remote import Address, _list_nodes; "
        'print(sum(n.state == n.ALIVE for n in _list_nodes(Address.of("node0:6379"))), "alive")'
    )
    found = re.search(r"(\d+) alive", bed.nodes[0].run(f"python -c '{code}'", status=None).out)
    return int(found[1]) if found else 0
