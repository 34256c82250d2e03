"""Fixtures that start labs. See harness/__init__.py for a tour."""

import contextlib
import tempfile
from pathlib import Path

import pytest

import link_exceptions
from harness import Lab, link_kinds
from harness.workspace import Workspace


def pytest_collection_modifyitems(config, items):
    if link_kinds.KIND:
        left_out = [item for item in items if not link_exceptions.can_run(item, link_kinds.KIND)]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]


def _starter():
    with contextlib.ExitStack() as labs:
        yield lambda plan: labs.enter_context(Lab(plan))


@pytest.fixture
def start_lab():
    """start_lab(PLAN or a shipped lab's name) gives a Lab that lasts for one test."""
    yield from _starter()


@pytest.fixture(scope="module")
def start_module_lab():
    """The same for a module's own fixtures, so that its tests share the lab."""
    yield from _starter()


@pytest.fixture
def workspace():
    # Not pytest's tmp_path, which other users cannot enter.
    with tempfile.TemporaryDirectory(prefix="srv6d-test-") as folder:
        yield Workspace(Path(folder))


@pytest.fixture(autouse=True)
def daemons_stay_healthy():
    """Blame a daemon's death on the test that caused it, even in a shared lab."""
    yield
    for lab in Lab.running:
        lab.check_health()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.failed and report.when == "call":
        for lab in Lab.running:
            report.sections.extend(lab.diagnosis())
