"""The order in which a lab's nodes start."""

import contextlib
import time
from collections.abc import Iterator

from .errors import LabError
from .node import Node


class Startup:
    """Nodes start in waves: each has all whose delay is over and whose awaited nodes have started."""

    def __init__(self, nodes: dict[str, Node]) -> None:
        self.nodes = nodes
        self.warnings: dict[str, None] = {}

    def run(self) -> list[str]:
        """Returns the failures that were let pass."""
        for node in self.nodes.values():
            node.wait_for_interfaces()
        began = time.monotonic()
        waiting = dict(self.nodes)
        while free := [node for node in waiting.values() if not node.spec.awaited & waiting.keys()]:
            delay = min(node.spec.delay for node in free)
            time.sleep(max(0, began + delay - time.monotonic()))
            self._start([waiting.pop(node.spec.name) for node in free if node.spec.delay == delay])
        for node in self.nodes.values():
            node.wait_for_interfaces()
            with self._blaming(node):
                node.wait_for_command()
        return list(self.warnings)

    def _start(self, wave: list[Node]) -> None:
        for name, stage in sorted({wait for node in wave for wait in node.spec.waits_for}):
            with self._blaming(self.nodes[name]):
                self.nodes[name].wait_for_stage(stage)
        for step in (Node.start, Node.wait_for_command):
            for node in wave:
                with self._blaming(node):
                    step(node)
        for node in wave:
            for words in node.spec.exec:
                with self._blaming(node):
                    node.run(words)

    @contextlib.contextmanager
    def _blaming(self, node: Node) -> Iterator[None]:
        """Commands that were written for another image may fail without ending the lab."""
        try:
            yield
        except LabError as error:
            if not node.spec.missing_image:
                raise
            problem, *log = str(error).splitlines()
            hint = f", see 'srv6lab log {node.spec.name}'" if log else ""
            self.warnings[f"{problem}; going on without it{hint}"] = None
