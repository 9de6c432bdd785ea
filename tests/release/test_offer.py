"""What release 68a81a1 offered is still there. `survey.py` recorded it from that release's own source."""

import pkgutil
import sys

import pytest

from tests.release import survey
from tests.support.sites import ROOT

OFFER = ROOT / "tests" / "fixtures" / "offer-68a81a1"


def released(title):
    return (OFFER / f"{title}.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("title", survey.SURVEYS)
def test_flags_scripts_state_keys_routes_and_metrics_are_kept(title):
    assert sorted(set(released(title)) - survey.SURVEYS[title]()) == []


def change_to(line):
    """How a released name, or a call of it that was right then, would fail today."""
    name, called, listed = line.removesuffix(")").partition("(")
    try:
        found = pkgutil.resolve_name(name if ":" in name else f"{name}:")
    except (ImportError, AttributeError) as error:
        return f"{name}: {error}"
    if not called:
        return None
    old, new = listed.split(), survey.parameters(found)
    was, now = ([each.rstrip("=") for each in names] for names in (old, new))
    positional = was[: was.index("*")] if "*" in was else was
    newly_required = [each for each in new if not each.endswith(("=", "*")) and each not in old]
    if now[: len(positional)] != positional or set(was) - {"*", *now} or newly_required:
        return f"{line} now takes ({' '.join(new)})"
    return None


def test_every_module_and_public_name_is_still_there_and_takes_the_same_arguments():
    assert [change for line in released("python-names") if (change := change_to(line))] == []


ADDED = '''
from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Tick, Wire
from plant_models.components.heat_load import HeatLoad


class Highest(Block):
    """The highest value that its input has had."""

    type_name = "highest"
    saved = ("peak",)

    class Params(BlockParams):
        input: Formula

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.needs = [wire.number(params.input, "input")]
        self.kind = self.needs[0].kind
        self.peak = None

    def step(self, tick: Tick, value: float) -> float:
        self.peak = value if self.peak is None else max(self.peak, value)
        return self.peak


class OwnLoad(HeatLoad):
    type_name = "own_load"
'''


def test_a_package_written_for_the_release_adds_its_block_and_its_component(stoker, tmp_path):
    (tmp_path / "added.py").write_text(ADDED)
    (about := tmp_path / "added-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: added\nVersion: 1\n")
    (about / "entry_points.txt").write_text(
        "[stoker.blocks]\nhighest = added:Highest\n[stoker.components]\nown_load = added:OwnLoad\n"
    )
    env = {"PYTHONPATH": f"{ROOT}:{tmp_path}"}
    peak = "--set=control.peak={type: highest, input: supply_temp}"
    stoker.process("simulate", "boiler-house", peak, "--duration=2h", "--csv=run.csv", env=env)
    assert "peak [degC]" in (tmp_path / "run.csv").read_text()
    assert "own_load" in stoker.process("schema", env=env).stdout


def test_the_pages_example_adds_a_section():
    from controller.studies.recording import Recorder
    from controller.studies.report.charts import label
    from controller.studies.report.page import Section, Tile, Tiles
    from controller.studies.report.run import run_page

    simulation = survey.Simulation(survey.load_site("heat-pump"))
    recorder = Recorder(simulation)
    simulation.run(recorder.record)
    page = run_page(simulation.result(), recorder.finish(), [], [])
    page.sections.append(Section("Payback", [Tiles([Tile("Simple payback", "7.5", "years")])]))
    assert "Simple payback" in page.html()
    assert "<b>" not in label("<b>")


def test_a_moved_module_is_one_module_under_both_names():
    from controller.studies import simulate

    assert simulate is sys.modules[simulate.Simulation.__module__]
