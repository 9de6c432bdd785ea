import io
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
    """A file of the reference material, which lies beside a checkout and is no part of it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference file ../shared/{name} is not beside this checkout")
    return path
