"""Fixtures for the tests with scripted BGP peers."""

import pytest

from bgp_checks import await_equal, peers
from harness import Lab
from scripted_lab import Callers, scripted_plan


@pytest.fixture(scope="module")
def scripted_lab():
    with Lab(scripted_plan()) as lab:
        yield lab


@pytest.fixture
def pe(scripted_lab):
    return scripted_lab["pe"]


@pytest.fixture
def callers(scripted_lab, pe):
    """They hang up when the test ends, and the router must forget their routes."""
    with Callers(scripted_lab) as callers:
        yield callers
    await_equal(lambda: [each for each in peers(pe) if each["received"]], [])
    scripted_lab.check_health()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.failed:
        for lab in Lab.running:
            report.sections.extend(lab.diagnosis())
