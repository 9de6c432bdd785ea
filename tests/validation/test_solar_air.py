"""The table in docs/validation/solar-air.md, and what is claimed of it."""

import json
import re
from functools import cache

import pytest

from tests.support.sites import ROOT, shared
from tests.support.studies import result

SEASON = "120 d"  # January to April, which have most of the solar heat
PUBLISHED = {f"case-{n}": share for n, share in enumerate((0.15, 0.23, 0.24, 0.32, 0.32, 0.33, 0.45, 0.46), 1)}


@cache
def year(scenarios, weather="madison.tmy3.csv", **span):
    source = json.dumps({"type": "file", "path": str(shared(f"weather/{weather}"))})
    found = result("solar-air", *scenarios.split("+"), f"plant.weather={source}", **span)
    assert found["balance_error"] < 1e-6
    return found["kpi"]


def fraction(scenarios, **options):
    return year(scenarios, **options)["solar_fraction"]


@pytest.mark.parametrize("case", [*PUBLISHED, "case-3+two-sensor", "no-solar"])
def test_the_documented_figures_come_out(case):
    page = (ROOT / "docs" / "validation" / "solar-air.md").read_text(encoding="utf-8")
    cells = re.search(rf"^\| `{re.escape(case)}`.*", page, re.MULTILINE)[0].split("|")
    assert fraction(case) == pytest.approx(float(cells[3]), abs=0.003)
    assert year(case)["cost"] == pytest.approx(float(cells[-2]), rel=0.003)
    if case in PUBLISHED:
        assert fraction(case) == pytest.approx(PUBLISHED[case], abs=0.12 if case == "case-1" else 0.08)


@pytest.mark.parametrize(("before", "after", "gain"), [(1, 2, 0.03), (3, 4, 0.04), (6, 7, 0.08)])
def test_each_repair_gains_its_share(before, after, gain):
    assert fraction(f"case-{after}") - fraction(f"case-{before}") >= gain


def test_two_sensors_do_as_well_as_true_bed_temperatures():
    assert fraction("case-3+two-sensor") == pytest.approx(fraction("case-4"), abs=0.02)
    assert year("case-3+two-sensor")["cost"] < year("case-4")["cost"]
    new, old = (year(case, "montreal.epw", duration=SEASON)["cost"] for case in ("case-3+two-sensor", "case-3"))
    assert new < old


def test_steps_of_one_and_five_minutes_agree():
    fine, coarse = (fraction("case-4", step=step, duration=SEASON) for step in ("1 min", "5 min"))
    assert fine == pytest.approx(coarse, abs=0.01)
