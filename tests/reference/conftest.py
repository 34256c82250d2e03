"""Checks against other people's files, which the repository does not hold. `make test` leaves them out."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """The folder that SRV6D_REFERENCE names, with data/clab.schema.json and data/captures/."""
    if "SRV6D_REFERENCE" not in os.environ:
        pytest.skip("SRV6D_REFERENCE is not set")
    return Path(os.environ["SRV6D_REFERENCE"])
