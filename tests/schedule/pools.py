"""A pool and a driver for the scheduler's tests."""

import random

from spsim.results.store.shards import ShardStore
from spsim.schedule.pool import execute
from spsim.schedule.scheduler import Failed, Finished, Scheduler
from spsim.sweep.load import load_sweep

BASE = {"system": {"cells": 3, "users": 2, "uplink_symbols": 16}, "grid": {"antennas": [8, 30]}}


class Shuffling:
    """Many workers, whose tasks finish in any order."""

    def __init__(self, workers, seed=0):
        self.workers, self.random = workers, random.Random(seed)
        self.running, self.seen, self.most = [], [], 0

    def has_room(self):
        return len(self.running) < self.workers

    def submit(self, task):
        self.running.append(task)
        self.seen.append(task.shard)
        self.most = max(self.most, len(self.running))

    def collect(self):
        task = self.running.pop(self.random.randrange(len(self.running)))
        return [(task, execute(task))]

    def blocks(self):
        """How many were computed, for each method."""
        found = {}
        for shard in self.seen:
            for s in shard.methods:
                count = len(shard.units) * (shard.blocks if shard.drop is None else 1)
                found[s.method] = found.get(s.method, 0) + count
        return found


def run(document, store=None, pool=None, shard_cost=None, steps=None):
    """Every number of every finished point, and the pool."""
    pool = pool or Shuffling(1)
    scheduler = Scheduler(load_sweep(BASE | document), pool, store and ShardStore(store))
    if shard_cost:
        scheduler._shard_cost = lambda *_: shard_cost
    found = {}
    for step, event in enumerate(scheduler):
        if step == steps:
            break
        if isinstance(event, Finished):
            for i, s in event.summaries.items():
                found[event.point.index, i] = s.drops, s.blocks, repr(s.estimates), s.details
        elif isinstance(event, Failed):
            found[event.point.index, event.method] = event.cause
    return found, pool
