"""What a user installs holds all that it needs, and works from any folder."""

import os
import re
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.sites import ROOT


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_stoker_runs_the_demo_and_a_users_tests_from_any_folder(tmp_path, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    wheels, home = tmp_path / "wheels", tmp_path / "venv"
    origin = f"git+file://{ROOT}" if source == "git" else ROOT
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", wheels, origin)
    venv.create(home)
    run(sys.executable, "-m", "pip", "--python", home / "bin" / "python", "install", "--no-deps", *wheels.glob("*.whl"))
    # The dependencies are borrowed. A path in a .pth file brings no further .pth files, so the checkout stays unseen.
    packages = next(home.glob("lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    options = {"cwd": tmp_path, "env": {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}}
    assert str(packages) in run(
        home / "bin" / "python", "-c", "import controller; print(controller.__file__)", **options
    )
    assert "office_mode" in run(home / "bin" / "stoker", "demo", "--for", "3s", "--listen", "127.0.0.1:0", **options)
    run(home / "bin" / "stoker", "simulate", "district-tank", "--duration", "2h", "--report", "page.html", **options)
    assert "district-tank" in (tmp_path / "page.html").read_text(encoding="utf-8")
    console = "controller/web/console/static"
    assert sorted(os.listdir(packages / console)) == sorted(os.listdir(ROOT / console))  # noqa: PTH208

    guide = (ROOT / "docs" / "guides" / "testing-with-python.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", guide, re.DOTALL))
    code += f"\ndef test_its_own():\n    assert stoker.__file__.startswith({str(packages)!r})\n"
    (tmp_path / "test_boiler_house.py").write_text(code, encoding="utf-8")
    passed = run(home / "bin" / "python", "-m", "pytest", "test_boiler_house.py", **options)
    assert f"{code.count('def test_')} passed" in passed

    (tmp_path / "typed.py").write_text('import stoker\nreveal_type(stoker.simulate(stoker.load("a"), "1 h").kpi)\n')
    assert "dict[str, Any]" in run(home / "bin" / "python", "-m", "mypy", "typed.py", **options).replace(
        "builtins.", ""
    )
