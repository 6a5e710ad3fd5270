"""A real Ray cluster on loopback. Reads 'add' and 'kill' from stdin, and answers each."""

import os
import signal
import sys

from ray.cluster_utils import Cluster

SMALL = {"object_store_memory": 100 << 20}
head = {"num_cpus": 0, "include_dashboard": True, "dashboard_port": int(sys.argv[1])}
head["dashboard_agent_listen_port"] = 0  # any free one: another Ray may hold the default
cluster = Cluster(initialize_head=True, head_node_args=head | SMALL)
try:
    nodes = [cluster.add_node(num_cpus=1, **SMALL) for _ in range(2)]
    print("address", cluster.address, flush=True)
    for line in sys.stdin:
        if line.strip() == "add":
            nodes.append(cluster.add_node(num_cpus=1, **SMALL))
        else:
            os.kill(nodes.pop(0).all_processes["raylet"][0].process.pid, signal.SIGKILL)
        print("done", line.strip(), flush=True)
finally:
    cluster.shutdown()
