import os
from contextlib import ExitStack

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")

from tests.support.processes import Stoker  # noqa: E402
from tests.support.sites import write_site  # noqa: E402

settings.register_profile("quick", derandomize=True, max_examples=100, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def own_environment(tmp_path, monkeypatch):
    """No test sees the user's state folders or tokens."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state-home"))
    for name in [name for name in os.environ if name.startswith("STOKER_") and name != "STOKER_REQUIRE_TOOLS"]:
        monkeypatch.delenv(name)


@pytest.fixture
def site_file(tmp_path):
    """Writes a site from YAML text or a dict, adding `format` and `name`, and gives its path."""
    return lambda content, name="site.yaml": write_site(tmp_path / name, content)


@pytest.fixture
def stoker(tmp_path):
    """Runs the `stoker` command in real processes, none of which outlives the test."""
    with ExitStack() as stack:
        yield Stoker(tmp_path, stack)
