"""Loaded by every Python process of a system test. Records and stops any use of the network.

Each line of the file $GUARD_LOG is 'start' with a command line, or 'outside' with an address.
$GUARD_ALLOW lists the hosts of a test bed.
"""

import os
import sys

_LOG = os.environ["GUARD_LOG"]
_ALLOWED = {None, "localhost", "::1", *os.environ.get("GUARD_ALLOW", "localhost").split(",")}


def _record(kind, what):
    with open(_LOG, "a") as log:
        log.write(f"{kind} {what!r}\n")


def _audit(event, args):
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg", "socket.bind"):
        host = args[1][0] if isinstance(args[1], tuple) else None  # else it is a Unix socket
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = args[0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    if not (host in _ALLOWED or host.startswith("127.")):
        import traceback

        _record("outside", (event, host, "".join(traceback.format_stack(limit=8))))
        raise PermissionError(f"{event} to {host} was stopped")


_record("start", sys.orig_argv)
sys.addaudithook(_audit)

# For the nodes of a test cluster, which must not find the package by themselves.
if hidden := os.environ.get("GUARD_HIDE"):
    sys.path[:] = [path for path in sys.path if path != hidden]
