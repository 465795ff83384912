"""A communicator over threads, with the few calls that the solver makes, for many ranks at once."""

import pickle
import threading
import time
from collections import deque
from types import SimpleNamespace

PATIENCE = 60


class ThreadComm:
    """A send is complete only once it has been received, as for a long message in MPI."""

    def __init__(self, rank, size, boxes):
        self.rank, self.size, self.boxes = rank, size, boxes

    def Get_rank(self):
        return self.rank

    def Get_size(self):
        return self.size

    def Dup(self):
        return self

    def Free(self):
        pass

    def isend(self, value, dest):
        received = []
        self.boxes[self.rank, dest].append((pickle.dumps(value), received))
        return SimpleNamespace(Test=lambda: bool(received) or _give_way())

    def iprobe(self, source):
        return bool(self.boxes[source, self.rank]) or _give_way()

    def recv(self, source):
        message, received = self.boxes[source, self.rank].popleft()
        received.append(True)
        return pickle.loads(message)


def _give_way():
    time.sleep(1e-5)
    return False


def on_threads(size, function):
    """What `function(comm)` returns or raises on each rank. No message may be left over."""
    boxes = {(a, b): deque() for a in range(size) for b in range(size)}
    answers = [None] * size

    def work(rank):
        try:
            answers[rank] = function(ThreadComm(rank, size, boxes))
        except BaseException as error:
            answers[rank] = error

    threads = [threading.Thread(target=work, args=(r,), daemon=True) for r in range(size)]
    for thread in threads:
        thread.start()
    deadline = time.monotonic() + PATIENCE
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    assert not any(thread.is_alive() for thread in threads), f"ranks hang: {answers}"
    assert not any(boxes.values())
    return answers


def succeeding(size, function):
    answers = on_threads(size, function)
    for answer in answers:
        if isinstance(answer, BaseException):
            raise answer
    return answers
