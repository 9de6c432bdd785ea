"""Prints what `make lowest` installs: each dependency at its lower bound, and the tools that the tests need."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["dev"]]:
    if not re.search("stubs|types-|mypy|ruff", requirement):  # these would ask for a newer numpy, and run no test
        print(requirement.partition(",")[0].replace(">=", "=="))
