import importlib
import pickle
import pkgutil
import subprocess
import sys
import tomllib

import pytest

from tests.release.test_offer import released
from tests.support.sites import ROOT

TABLE = tomllib.loads((ROOT / "plant_models" / "foundation" / "moves.toml").read_text(encoding="utf-8"))


def test_every_row_leads_from_a_path_that_has_gone_to_one_that_exists():
    for old, new in TABLE["names"].items():
        assert pkgutil.resolve_name(old) == pkgutil.resolve_name(new)
    for old, new in TABLE["modules"].items():
        importlib.import_module(old)
        assert any((ROOT / f"{new.replace('.', '/')}{end}").exists() for end in (".py", "/__init__.py")), new
    assert [old for old in TABLE["modules"] if (ROOT / f"{old.replace('.', '/')}.py").exists()] == []


def test_an_old_path_does_not_replace_a_module_of_today():
    for old in (line for line in released("python-names") if ":" not in line):
        importlib.import_module(old)
    for name, module in list(sys.modules.items()):
        package, _, last = name.rpartition(".")
        if package and (ROOT / f"{name.replace('.', '/')}.py").exists():
            assert getattr(sys.modules[package], last) is module


def test_a_pickle_that_names_an_old_path_loads():
    from controller.site.reading.document import Scenario

    assert pickle.loads(b"ccontroller.site.document\nScenario\n(Vfrost\ntR.") == Scenario("frost")


@pytest.mark.parametrize("package", ["plant_models.units", "drivers.points", "controller.runtime.history.reader"])
def test_an_old_path_works_as_a_programs_first_import(package):
    subprocess.run([sys.executable, "-c", f"import {package} as old; old.__name__"], cwd=ROOT, check=True)


def test_a_module_that_never_was_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("controller.runtime.history.nothing")
