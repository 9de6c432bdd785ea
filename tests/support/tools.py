import os
import shutil

import pytest


def missing(what):
    """Skip for want of a system package or, where CI has promised them all, fail."""
    if os.environ.get("STOKER_REQUIRE_TOOLS"):
        pytest.fail(f"{what} is not installed, and STOKER_REQUIRE_TOOLS is set")
    pytest.skip(f"{what} is not installed; .ci/run shows how to get it")


def tool(name):
    return shutil.which(name) or missing(name)
