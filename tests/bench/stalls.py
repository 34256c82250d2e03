"""The longest stall of a router's control loop, as a client of its socket sees it."""

import multiprocessing
import time

from harness.control import Controller
from results import limited

STALL_MAX_MS = 50
QUESTION, PAUSE = "show policies", 0.001


def _ask_until_told(router, pipe):
    longest = 0
    with Controller(router) as controller:
        controller.ask(QUESTION)
        pipe.send("ready")
        is_last = False
        while not is_last:
            is_last, start = pipe.poll(PAUSE), time.monotonic()
            _, last = controller.ask(QUESTION)
            longest = max(longest, time.monotonic() - start)
            assert last["status"] == "ok", last
    pipe.send(1000 * longest)


class Stalls:
    """`with Stalls(lab["pe"]) as stalls:`, and afterwards `stalls.ms` is the longest wait for an answer.

    The questions come from a process of their own, so that the work of the block does not delay them.
    """

    def __init__(self, router):
        self.router, self.ms = router, None

    def __enter__(self):
        self._pipe, far_end = multiprocessing.Pipe()
        self._asker = multiprocessing.get_context("fork").Process(
            target=_ask_until_told, args=(self.router, far_end), daemon=True)
        self._asker.start()
        far_end.close()
        self._pipe.recv()
        return self

    def __exit__(self, failure, *_):
        try:
            if not failure:
                self._pipe.send("stop")
                self.ms = self._pipe.recv()
        finally:
            self._asker.kill()
            self._asker.join()
            self._pipe.close()


def stall_row(work, samples):
    return limited(f"{work}: longest stall", "ms", samples, STALL_MAX_MS)
