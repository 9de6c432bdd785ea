"""Lists what a version of Stoker offers, one fact to a line. It imports Stoker by the paths of release 68a81a1.

To record a release: `PYTHONPATH=ITS_CHECKOUT python tests/release/survey.py FOLDER`.
"""

import ast
import importlib
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from urllib import request

import typer.main
from controller.studies.simulate import Simulation
from pydantic import BaseModel

import controller
from controller.cli.main import app
from controller.site.examples import examples
from controller.site.load import load_site

SOURCE = Path(controller.__file__).parents[1]
_CONSOLE = ("/", "/console/site", "/console/live", "/console/plans", "/console/plotly.js", "/console/main.js")


def key_paths(data, path=""):
    if isinstance(data, list):
        return {inner for item in data for inner in key_paths(item, f"{path}[]")}
    if isinstance(data, dict):
        return {inner for key, item in data.items() for inner in (f"{path}/{key}", *key_paths(item, f"{path}/{key}"))}
    return set()


def flags(command=None, path="stoker"):
    command = command or typer.main.get_command(app)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    found = {path, *(f"{path} argument {number}" for number in range(1, len(arguments) + 1))}
    for option in (each for each in command.params if each.param_type_name == "option"):
        takes = "" if option.is_flag else " VALUE..." if option.multiple else " VALUE"
        found |= {f"{path} {flag}{takes} = {option.default}" for flag in (*option.opts, *option.secondary_opts)}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def scripts():
    project = tomllib.loads((SOURCE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return {f"{name} = {target}" for name, target in project["scripts"].items()} | {
        f"extra {name}" for name in project["optional-dependencies"]
    }


def state_keys():
    found = set()
    for name, path in examples().items():
        simulation = Simulation(load_site(path))
        for _ in range(3):
            simulation.step()
        found |= key_paths(simulation.scan.snapshot(), name)
    return found


def served():
    """The routes, the keys of the status and the metrics of a run that `python -m controller` starts."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["run", "heat-pump-tank", "--emulate", "--listen=127.0.0.1:0", f"--state-dir={folder}"]
        environment = os.environ | {"PYTHONPATH": str(SOURCE)}
        with subprocess.Popen([sys.executable, "-m", "controller", *arguments], cwd=folder, env=environment) as run:
            try:
                return _ask(Path(folder), run)
            finally:
                run.terminate()


def _ask(folder, run):
    def get(path):
        address = (folder / "address").read_text().strip()
        with request.build_opener(request.ProxyHandler({})).open(address + path, timeout=60) as reply:
            return reply.read().decode()

    while run.poll() is None:
        try:
            if not re.search(r"^stoker_scans_total 0", metrics := get("/metrics"), re.MULTILINE):
                break
        except (OSError, ValueError):
            pass
        time.sleep(0.1)
    description = json.loads(get("/openapi.json"))
    found = {f"GET {path}" for path in _CONSOLE if get(path)}
    for path, methods in description["paths"].items():
        for method, route in methods.items():
            found.add(line := f"{method.upper()} {path}")
            found |= {f"{line} ?{each['name']}" for each in route.get("parameters", ()) if each["in"] == "query"}
    for name, shape in description["components"]["schemas"].items():
        found |= {f"JSON {name}.{key}" for key in shape.get("properties", ())}
    found |= {f"metric {each}" for each in re.findall(r"^# TYPE (stoker_.*)", metrics, re.MULTILINE)}
    for name, labels in re.findall(
        r"^(stoker_(?:\w+_total|mode|\w+_info|device_up|point_good))\{(.*)\}", metrics, re.M
    ):
        found |= {f"metric {name} label {label}" for label in re.findall(r'(\w+)="', labels)}
    return found


def kpis(name):
    simulation = Simulation(load_site(name))
    simulation.run()
    result = simulation.result()
    return {key: result[key] for key in ("steps", "kpi", "energy_kwh")}


def parameters(function):
    """Their names in order: `*` stands before those that need a keyword, and `=` after those with a default."""
    if isinstance(function, type) and issubclass(function, BaseModel):  # it has no signature until its first use
        function.model_rebuild()
        fields = function.model_fields.items()
        return ["*", *((field.alias or name) + ("" if field.is_required() else "=") for name, field in fields)]
    found = []
    for each in inspect.signature(function).parameters.values():
        if each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL) and "*" not in found:
            found.append("*")
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found.append(each.name + ("" if each.default is each.empty else "="))
    return found


def _defined(body):
    for node in body:
        targets = getattr(node, "targets", None) or [getattr(node, "target", node)]
        for each in (part for target in targets for part in getattr(target, "elts", [target])):
            name = getattr(each, "id", None) or getattr(each, "name", None)
            if isinstance(name, str) and not name.startswith("_") and name != "log":
                yield name, node


def _names(prefix, owner, body):
    for name, node in _defined(body):
        if hasattr(owner, name):
            value = getattr(owner, name)
            is_called = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) and callable(value)
            try:
                yield f"{prefix}{name}({' '.join(parameters(value))})" if is_called else prefix + name
            except ValueError:  # it takes what a built-in type takes
                yield prefix + name
            if isinstance(node, ast.ClassDef):
                yield from _names(f"{prefix}{name}.", value, node.body)


def python_names():
    """Each module, and each public name that it defines, with the parameters of those that are called."""
    found = set()
    for path in (path for top in ("controller", "drivers", "plant_models") for path in (SOURCE / top).rglob("*.py")):
        module = ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")
        if path.stem != "__main__":
            body = ast.parse(path.read_text(encoding="utf-8")).body
            found |= {module, *_names(f"{module}:", importlib.import_module(module), body)}
    return found


SURVEYS = {"flags": flags, "scripts": scripts, "state-keys": state_keys, "served": served}

if __name__ == "__main__":
    into = Path(sys.argv[1])
    for title, survey in (SURVEYS | {"python-names": python_names}).items():
        (into / f"{title}.txt").write_text("".join(f"{line}\n" for line in sorted(survey())), encoding="utf-8")
    (into / "kpis.json").write_text(json.dumps({name: kpis(name) for name in examples()}, indent=1) + "\n")
