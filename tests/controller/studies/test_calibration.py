import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from controller.cli.main import app
from controller.site.load import load_site
from controller.site.reading.document import Scenario
from controller.studies.calibration.fitting import fit, followed_by
from controller.studies.calibration.parameters import Parameter, parameter, params_of, with_values
from controller.studies.calibration.results import Calibration, Estimate, Unsuitable
from controller.studies.calibration.study import Study, subjects
from controller.studies.calibration.summary import earlier_text, scenario_text
from controller.studies.calibration.whole_plant import fit_plant, named_parameters
from tests.support.logs import emulated_log, write_log

TIMES = np.linspace(0, 5, 240)
DECAY = 3 * np.exp(-TIMES) + np.random.default_rng(0).normal(0, 0.03, len(TIMES))
SIZE, LAG = Parameter.unknown("size", "W", 1, 0), Parameter.unknown("lag", "s", 3, 0)
TANKS = """
format: 1
name: tanks
timezone: UTC
repeat:
  tanks:
    each: {east: {}, west: {}}
    devices:
      panel: {points: {<name>_temp: {node: "ns=2;s=<name>", unit: degC}}}
    plant:
      components:
        <name>: {type: tank, volume: 100 l, loss: 4 Btu/h°F, initial: 70 degC}
        <name>_temp: {type: sensor, at: <name>.top_temp, noise: 0.1 K}
devices:
  panel: {protocol: opcua, url: "opc.tcp://127.0.0.1:4840", security: none}
plant:
  weather: {type: sine_day, mean: 5 degC}
simulate: {start: 2027-01-11, duration: 1 d, step: 10 min}
"""


def decay(values):
    return values[0] * np.exp(-TIMES / values[1])


@pytest.fixture
def tanks(tmp_path):
    (tmp_path / "site.yaml").write_text(TANKS, encoding="utf-8")
    true = "plant.components.east.loss=3 W/K", "plant.components.west.loss=6 W/K"
    return tmp_path / "site.yaml", emulated_log(tmp_path / "site.yaml", *true)


def test_wild_and_missing_readings_do_not_move_a_fit():
    spoilt = DECAY.copy()
    spoilt[5::20], spoilt[30:40] = 888.8, np.nan
    assert fit([SIZE, LAG], decay, spoilt).values == pytest.approx([3, 1], rel=0.03)


def test_held_out_rows_have_no_say():
    first = fit([SIZE, LAG], decay, DECAY)
    assert first.held_out.mean() == 0.25
    assert fit([SIZE, LAG], decay, DECAY + 5 * first.held_out).values == pytest.approx(first.values)


@pytest.mark.parametrize(
    ("third", "model", "reason"),
    [
        (replace(SIZE, name="other"), decay, "nothing that was measured responds"),
        (replace(SIZE, name="other"), lambda v: v[2] * decay(v), "cannot be told from size"),
        (Parameter.unknown("offset", "W", 0.7, 0.5, 1), lambda v: decay(v) + v[2], "ran to the limit of 0.5 W"),
        (Parameter.unknown("ripple", "W", 1), lambda v: decay(v) + 1e-3 * v[2] * np.sin(40 * TIMES), "too wide"),
    ],
)
def test_it_says_why_a_value_is_not_determined(third, model, reason):
    assert reason in fit([SIZE, LAG, third], model, DECAY).estimates[2].undetermined


def test_a_follower_can_stop_a_fit():
    def stop(done):
        raise InterruptedError

    with followed_by(stop), pytest.raises(InterruptedError):
        fit([SIZE, LAG], decay, DECAY)


def test_a_parameter_keeps_the_unit_that_the_site_wrote(tanks):
    site = load_site(tanks[0])
    loss, draw = (parameter(site, name) for name in ("plant.components.east.loss", "east.draw_off"))
    assert (loss.written(2 * loss.start), loss.low, draw.written(draw.start)) == ("8 Btu/h°F", 0, "0 l/d")
    changed = with_values(site, {loss: 7.0})
    assert (params_of(changed, "east").loss, params_of(site, "east").loss) == pytest.approx((7, loss.start))


@pytest.mark.parametrize(
    ("name", "told"),
    [("easst.loss", "did you mean 'east'"), ("east.los", "'east.loss'"), ("east.room_temp", "no value to start from")],
)
def test_a_wrong_name_is_refused_with_its_mend(tanks, name, told):
    with pytest.raises(ValueError, match=told):
        named_parameters(load_site(tanks[0]), [name])


def test_it_says_what_a_log_lacks(tanks):
    site, study = load_site(tanks[0]), Study()
    log = replace(tanks[1], traces={"east_temp": tanks[1].traces["east_temp"]})
    for name in subjects(site, [], None):
        study.calibrate(site, log, name)
    assert [each.subject for each in study.calibrations] == ["east"]
    assert "no logged point" in study.skipped["west"]
    with pytest.raises(Unsuitable, match=r"no logged sensor responds to west\.loss"):
        fit_plant(site, log, named_parameters(site, ["west.loss"]), [])


def test_the_general_method_finds_the_points_that_respond(tanks):
    site = load_site(tanks[0])
    found = fit_plant(site, tanks[1], named_parameters(site, ["west.loss"]), [])
    assert [each.name for each in found.comparisons] == ["west_temp"]
    assert found.estimates[0].value == pytest.approx(6, rel=0.02)
    assert "made-up weather" in found.notes[-1]


def test_an_undetermined_value_is_only_a_comment_and_leaves_an_earlier_one(tanks):
    loss = parameter(load_site(tanks[0]), "east.loss")
    good, bad = ([Calibration("east", "cooling", [Estimate(loss, 3, 2, 4, why)], [])] for why in ("", "no idea"))
    assert "\n    plant" not in scenario_text("fit", bad, "May")
    text = scenario_text("fit", bad, "June", scenario_text("fit", good, "May"))
    assert [line.split()[0] for line in text.splitlines()[3:]] == ["plant.components.east.loss:", "#"]
    with pytest.raises(ValueError, match="not written by"):
        earlier_text(tanks[0])


def test_the_site_includes_the_scenario_and_a_second_run_adds_to_it(tanks, tmp_path):
    site, log, output = tanks[0], write_log(tanks[1], tmp_path / "log.csv"), tmp_path / "calibrated.yaml"

    def calibrate(*flags):
        outcome = CliRunner().invoke(app, [*map(str, ("calibrate", site, log, "--output", output, *flags))])
        assert outcome.exit_code == 0, outcome.output
        return outcome.stdout

    assert "east.loss" in calibrate("--component", "east", "--report", tmp_path / "page.html")
    assert "held out" in (tmp_path / "page.html").read_text(encoding="utf-8")
    site.write_text(TANKS + "include: [calibrated.yaml]\n", encoding="utf-8")
    (west,) = json.loads(calibrate("--component", "west", "--scenario", "calibrated", "--json"))["calibrations"]
    assert west["errors"]["west_temp"]["held_out_after"] < 0.15 < west["errors"]["west_temp"]["held_out_before"]
    calibrated = load_site(site, [Scenario("calibrated")])
    assert [params_of(calibrated, name).loss for name in ("east", "west")] == pytest.approx([3, 6], rel=0.02)
