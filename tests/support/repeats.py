"""Cases of a test that repeat what another shows, and so are left to `make test-slow`."""

import pytest


def repeat(*values):
    return pytest.param(*values, marks=pytest.mark.slow)
