"""The examples give the figures that they gave in release 68a81a1."""

import json

import pytest

from tests.release.survey import kpis
from tests.support.sites import ROOT

RELEASED = json.loads((ROOT / "tests" / "fixtures" / "offer-68a81a1" / "kpis.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", RELEASED)
def test_an_example_keeps_its_kpis_and_its_energy(name):
    then, now = RELEASED[name], kpis(name)
    assert now["steps"] == then["steps"]
    for part in ("kpi", "energy_kwh"):
        assert {key: now[part][key] for key in then[part]} == pytest.approx(then[part], rel=1e-6, abs=1e-6)
