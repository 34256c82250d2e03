"""A running lab."""

import os
import shutil
import tempfile
from pathlib import Path

from srv6lab.instance import Instance

from .link_kinds import Relinking
from .node import Node
from .plan import Plan
from .programs import SRV6LAB, run


class Lab:
    """`with Lab(plan) as lab`, or the start_lab fixtures. `plan` may be a shipped lab's name.

    lab["pe1"] is a Node, and so is each item of `for node in lab`. Commands run in `lab.folder`, a scratch
    folder that every node sees.
    """

    running = []

    def __init__(self, plan):
        self.relinking = Relinking(Plan.shipped(plan) if isinstance(plan, str) else plan)
        self.plan = self.relinking.plan

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="srv6d-test-"))
        try:
            self.file = self.plan.write(self.folder)
            run(SRV6LAB, "-t", self.file, "--owner", os.getpid(), "up", timeout=120)
        except BaseException:
            shutil.rmtree(self.folder)
            raise
        self.instance = Instance(self.file)
        self.nodes = {node["name"]: Node(self, node) for node in self.instance.request("status")["nodes"]}
        Lab.running.append(self)
        return self

    def __exit__(self, *_):
        Lab.running.remove(self)
        try:
            self.check_health()
            for node in self.routers:
                node.stop()
        finally:
            for node in self:
                node.close()
            self.instance.request("down")
            shutil.rmtree(self.folder)

    def __getitem__(self, name):
        return self.nodes[name]

    def __iter__(self):
        return iter(self.nodes.values())

    @property
    def routers(self):
        return [node for node in self if node.socket_path]

    def check_health(self):
        for node in self.routers:
            node.check_health()

    def diagnosis(self):
        """Titled texts for a failed test's report: each router's log and counters."""
        for node in self.routers:
            yield f"{node.name} log", node.log()[-3000:]
            if node.is_awake():
                yield f"{node.name} counters", node.ctl_text("show counters", check=False).stdout[-3000:]
