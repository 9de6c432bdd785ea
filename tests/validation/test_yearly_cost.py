import re

import pytest

from tests.support.sites import ROOT


def test_the_open_damper_is_found_in_a_noiseless_log_and_costs_what_whole_years_show(stoker):
    stoker.json("simulate", "solar-air", "--scenario", "md1-open", "--step", "5min", "--csv", "log.csv")
    findings = stoker.json("diagnose", "solar-air", "log.csv", "--ignore", "short_cycling")["findings"]
    page = (ROOT / "docs" / "validation" / "solar-air.md").read_text(encoding="utf-8")
    found, mended = (float(re.search(rf"^\| `case-{n}`.*", page, re.MULTILINE)[0].split("|")[-2]) for n in (1, 2))
    assert [finding["kind"] for finding in findings] == ["backflow"] * 2
    assert sum(finding["yearly_cost"] for finding in findings) == pytest.approx(found - mended, rel=0.35)
