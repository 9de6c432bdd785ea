"""A taste of the campaign that `make validate` runs, and proof that its judge can convict."""

import pytest

from controller.site.load import load_site
from controller.site.reading.document import Setting
from tests.support.campaign import SITE, run_sequence


def test_random_sequences_break_no_rule(site_file):
    site = load_site(site_file(SITE))
    assert sum(run_sequence(site, seed)["start"] for seed in range(1000, 1015)) > 15


@pytest.mark.parametrize(
    ("weakening", "breach"),
    [
        ("devices.panel.points.heater.output.min_on=0 s", "min_on"),
        ("devices.panel.points.heater.output.min_off=0 s", "min_off"),
        ("devices.panel.points.heater.output.max_starts_per_hour=null", "starts per hour"),
        ("devices.panel.points.heater.output.requires=[]", "requires|run_on"),
        ("devices.panel.points.pump.output.run_on=0 s", "run_on"),
        ("devices.panel.points.valve.output.ramp=null", "ramp"),
        ("devices.panel.points.valve.output.range=[0, 100]", "range"),
        ("devices.panel.points.valve.output.min_write_interval=0 s", "min_write_interval"),
        ("interlocks.overheat.on_bad=ignore", "interlock|ramp|min_"),
    ],
)
def test_the_judge_catches_a_site_that_lacks_a_guard(site_file, weakening, breach):
    site = load_site(site_file(SITE), [Setting(weakening)])
    with pytest.raises(AssertionError, match=breach):
        for seed in range(40):
            run_sequence(site, seed)
