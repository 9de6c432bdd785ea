"""The code in docs/guides/add-a-block.md, installed and tested as the page says."""

import importlib
import re
import sys
import tomllib

import pytest

from controller.site.sections.control import block_types
from tests.support.sites import ROOT

PAGE = (ROOT / "docs" / "guides" / "add-a-block.md").read_text(encoding="utf-8")


def listings(language):
    return "\n\n".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture
def my_blocks(tmp_path, monkeypatch):
    entries = tomllib.loads(listings("toml"))["project"]["entry-points"]["stoker.blocks"]
    (tmp_path / "my_blocks.py").write_text(listings("python"), encoding="utf-8")
    (about := tmp_path / "my_blocks-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: my_blocks\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[stoker.blocks]\n" + "".join(f"{n} = {c}\n" for n, c in entries.items()))
    monkeypatch.syspath_prepend(tmp_path)
    block_types.cache_clear()
    yield importlib.import_module("my_blocks")
    block_types.cache_clear()
    del sys.modules["my_blocks"]


@pytest.mark.parametrize("name", re.findall(r"def (test_\w+)", PAGE))
def test_the_pages_test_passes(my_blocks, stoker_rig, name):
    getattr(my_blocks, name)(stoker_rig)
