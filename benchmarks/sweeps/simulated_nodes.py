"""The real driver against simulated nodes: python simulated_nodes.py CORES SECONDS_PER_TASK TASKS_PER_CORE.

One Ray actor plays every supervisor. It takes the driver's orders, and replies by a supervisor's rules with
rows in their real encoding, but its tasks only let time pass. Prints the share of the cores that were busy
from the first call to the last, and the share of one core that the driver took.
"""

import asyncio
import socket
import sys
import time
from collections import deque
from types import SimpleNamespace
from typing import Any
from unittest import mock

import ray
from workloads import trivial

import sweep
from sweep.engines.feed import Holding
from sweep.engines.on_ray.engine import RayEngine
from sweep.engines.on_ray.pool import Actor, Pool
from sweep.worker.encoding import encode
from sweep.worker.journal import plain_rows
from sweep.worker.messages import Order, Reply

SEATS = 64


class Node:
    def __init__(self, seconds: float) -> None:
        self.seconds, self.queue, self.nudged = seconds, deque[int](), False
        self.running: deque[tuple[int, float]] = deque()  # serial numbers, and when each ends
        self.done: list[tuple[int, float]] = []
        self.returned: list[range] = []

    def advance(self, now: float) -> None:
        while self.running and self.running[0][1] <= now:
            self.done.append(self.running.popleft())
            if self.queue:
                self.running.append((self.queue.popleft(), self.done[-1][1] + self.seconds))

    def take(self, order: Order, now: float) -> None:
        self.advance(now)
        if order.batch:
            self.queue += range(order.batch.first, order.batch.first + len(order.batch))
        while self.queue and len(self.running) < SEATS:
            self.running.append((self.queue.popleft(), now + self.seconds))

    def reply_is_due(self, order: Order, now: float) -> bool:
        hungry = len(self.queue) <= order.low and (bool(self.done) or len(self.running) < SEATS)
        waited = bool(self.done) and self.done[0][1] < now - order.every
        return self.nudged or hungry or waited or not self.running

    def reply(self) -> Reply:
        done, returned, self.done, self.returned, self.nudged = self.done, self.returned, [], [], False
        shape = '[["ended", "float"]]'
        rows = [plain_rows(serial, [("ok", None, self.seconds, shape, (end,))]) for serial, end in done]
        idle, busy = SEATS - len(self.running), self.seconds * len(rows)
        return Reply(encode(rows) if rows else None, returned, idle, len(self.queue), busy)


@ray.remote(num_cpus=0, max_concurrency=10_000)
class Cluster:
    def __init__(self, nodes: int, seconds: float) -> None:
        self.nodes = [Node(seconds) for _ in range(nodes)]

    async def work(self, number: int, order: Order) -> Reply:
        node = self.nodes[number]
        node.take(order, time.time())
        while not node.reply_is_due(order, time.time()):
            await asyncio.sleep(0.05)
            node.advance(time.time())
        return node.reply()

    async def nudge(self, number: int, share: bool) -> None:
        node = self.nodes[number]
        while share and node.queue:
            serial = node.queue.popleft()
            joins = node.returned and node.returned[-1].stop == serial
            node.returned.append(range(node.returned.pop().start if joins else serial, serial + 1))
        node.nudged = True

    async def close(self, number: int) -> Reply:
        return self.nodes[number].reply()


def handle(cluster: Any, number: int) -> SimpleNamespace:
    def method(name: str) -> SimpleNamespace:
        return SimpleNamespace(remote=lambda *arguments: getattr(cluster, name).remote(number, *arguments))

    return SimpleNamespace(**{name: method(name) for name in ("work", "nudge", "close")})


def main(cores: int, seconds: float, each: int) -> None:
    nodes, execute, load = -(-cores // SEATS), RayEngine.execute, []

    def hire(pool: Pool, tasks: int) -> None:
        if not pool.actors:
            cluster = Cluster.remote(nodes, seconds)  # type: ignore[attr-defined]
            ray.get(cluster.close.remote(0))
            pool.room = nodes * SEATS
            pool.actors = [
                Actor(handle(cluster, n), SEATS, Holding(SEATS, SEATS), 0, socket.gethostname(), ready=True)
                for n in range(nodes)
            ]

    def timed(*arguments: Any) -> None:
        began, cpu = time.perf_counter(), time.process_time()  # Of all threads, so Ray's count too.
        execute(*arguments)
        load.append((time.process_time() - cpu) / (time.perf_counter() - began))

    with mock.patch.object(Pool, "adjust", hire), mock.patch.object(RayEngine, "execute", timed):
        study = sweep.Study(solvers={"f": trivial}, factors={"i": range(nodes * SEATS * each)}, report=False)
        ended = sweep.run(study, out=f"simulated-{cores}").collect()["ended"].to_numpy()
    print(each * seconds / (ended.max() - ended.min() + seconds), load[0])


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
