"""A bare ZeroMQ mesh, as a script: the least that a run of real processes could take.

It reads JSON from standard input: each node's neighbours, and the number of rounds. It forks a
process for each node, which publishes an empty frame a round and waits for its neighbours'. There
is no coordinator, no authentication and no arithmetic, and it imports nothing of boxloc.
"""

import json
import mmap
import os
import signal
import sys
import traceback
from collections import Counter
from collections.abc import Sequence
from multiprocessing import get_context
from multiprocessing.synchronize import Barrier

import zmq

_SILENCE_S = 120


def run_mesh(neighbours: Sequence[Sequence[int]], rounds: int) -> bool:
    """Whether every node heard every round."""
    ports = memoryview(mmap.mmap(-1, 2 * len(neighbours))).cast("H")
    together = get_context("fork").Barrier(len(neighbours), timeout=_SILENCE_S)
    children = set()
    try:
        for number, others in enumerate(neighbours):
            if pid := os.fork():
                children.add(pid)
                continue
            try:
                _play(number, others, rounds, ports, together)
                os._exit(0)
            except Exception:
                traceback.print_exc()
            finally:
                os._exit(1)
        while children:
            pid, status = os.wait()
            children.remove(pid)
            if status:
                return False
        return True
    finally:
        for pid in children:
            os.kill(pid, signal.SIGKILL)


def _play(
    number: int, others: Sequence[int], rounds: int, ports: memoryview, together: Barrier
) -> None:
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
    publisher, subscriber = context.socket(zmq.XPUB), context.socket(zmq.SUB)
    publisher.xpub_verbose = True
    publisher.rcvtimeo = subscriber.rcvtimeo = _SILENCE_S * 1000
    publisher.bind("tcp://127.0.0.1:*")
    ports[number] = int(publisher.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
    together.wait()
    subscriber.subscribe(b"")
    for other in others:
        subscriber.connect(f"tcp://127.0.0.1:{ports[other]}")
    for _ in others:
        publisher.recv()  # What is published before a neighbour has subscribed is lost.
    heard: Counter[bytes] = Counter()
    for round in range(rounds):
        publisher.send(frame := round.to_bytes(4))
        while heard[frame] < len(others):
            heard[subscriber.recv()] += 1
    together.wait()


if __name__ == "__main__":
    sys.exit(not run_mesh(**json.load(sys.stdin)))
