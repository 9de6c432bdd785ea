import io
import os
import textwrap
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.support.tools import lacking

ROOT = Path(__file__).resolve().parents[2]


def write_site(path, content):
    if isinstance(content, dict):
        yaml, text = YAML(), io.StringIO()
        yaml.dump(content, text)
        content = text.getvalue()
    path.write_text("format: 1\nname: test\n" + textwrap.dedent(content).lstrip("\n"), encoding="utf-8")
    return path


def shared(name):
    """A file of the reference data, which is no part of a checkout. Without it the test skips, or in CI fails."""
    folder = os.environ.get("STOKER_REFERENCE_DATA") or ROOT.parent / "shared"
    if folder == "none":
        pytest.skip("STOKER_REFERENCE_DATA is `none`")
    if not (path := Path(folder, name)).exists():
        lacking(f"there is no reference file {name}; see docs/validation/measurements.md")
    return path
