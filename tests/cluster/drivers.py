"""Programs that tests run on a node, as a user's script: python drivers.py NAME ARGUMENT…"""

import dataclasses
import importlib
import json
import sys
from pathlib import Path

import psutil
import ray

import spsim


def own_ray(address):
    """The user connects to Ray first."""
    ray.init(address=address)
    try:
        spsim.launch("my.yaml", address="node1:6379")
    except spsim.SweepError as error:
        print("refused:", error)
    spsim.launch("my.yaml", address=address)
    print("still connected:", ray.get(ray.remote(lambda: 6 * 7).remote()))


def demand(address):
    """The CPUs that an autoscaler would be asked for."""
    from ray._raylet import GcsClient

    request = GcsClient(address=address).internal_kv_get(b"autoscaler_resource_request", None)
    if request is None:
        from ray.autoscaler.v2.sdk import get_cluster_resource_state

        state = get_cluster_resource_state(GcsClient(address=address))
        print(sum(r.count for c in state.cluster_resource_constraints for r in c.resource_requests))
    else:
        print(len(json.loads(request)))


def parcel(address, path):
    """A launch whose plug-in is given a parcel as its parameter `data`."""
    from spsim.cluster.serialization import TaskSerializer
    from spsim.files.file_ref import FileRef

    # The launch would load MLflow as it runs, which is no part of the growth that is measured.
    for name in ("spsim.tracking.sync", "mlflow.store.tracking.sqlalchemy_store"):
        importlib.import_module(name)
    found = FileRef.of(path)
    serialize, sizes, memory = TaskSerializer.serialize, [], []

    def with_parcel(serializer, task):
        methods = tuple(
            dataclasses.replace(s, options=tuple((dict(s.options) | {"data": found}).items()))
            for s in task.shard.methods
        )
        shard = dataclasses.replace(task.shard, methods=methods)
        packed = serialize(serializer, dataclasses.replace(task, shard=shard))
        sizes.append(len(packed[0]))
        memory.append(psutil.Process().memory_info().rss)
        return packed

    TaskSerializer.serialize = with_parcel
    spsim.launch("my.yaml", address=address)
    Path("seen.json").write_text(
        json.dumps({"task": max(sizes), "growth": max(memory) - memory[0]})
    )


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
