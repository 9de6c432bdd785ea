import io
import os
import textwrap
from pathlib import Path

import pytest
from ruamel.yaml import YAML

ROOT = Path(__file__).resolve().parents[2]


def write_site(path, content):
    if isinstance(content, dict):
        yaml, text = YAML(), io.StringIO()
        yaml.dump(content, text)
        content = text.getvalue()
    path.write_text("format: 1\nname: test\n" + textwrap.dedent(content).lstrip("\n"), encoding="utf-8")
    return path


def shared(name):
    """A file of the reference material, which is no part of a checkout."""
    path = Path(os.environ.get("STOKER_REFERENCE_DATA") or ROOT.parent / "shared") / name
    if not path.exists():
        pytest.skip(f"there is no reference file {name}; see docs/validation/measurements.md")
    return path
